#include <algorithm>
#include <cstring>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

/// A chunk is sized to take the first time, and is cut short after the second.
constexpr double kChunkSeconds = 2e-3, kLongestChunkSeconds = 0.02;
constexpr Index kLargestChunk = 16'384;

std::string place_of(const Simulator& simulator, Point x, const Replication& run) {
  return fmt::format("{} (seed {}, replication {})", simulator.domain().describe(x), run.seed(), run.index);
}

RunFailure explain(const std::exception_ptr& failure, const Simulator& simulator, Point x,
                   const Replication& run) {
  try {
    if (failure) std::rethrow_exception(failure);
  } catch (const RunFailure& error) {
    return error;
  } catch (const WorkError& error) {
    return {excerpt(error.what(), 300), error.what()};
  }
  return {"it gave no finite response",
          fmt::format("the simulator gave no finite response at {}; lengthen the run or mend the model",
                      place_of(simulator, x, run))};
}

bool has_a_response(const Outcome& outcome, Index responses) {
  const auto declared = std::span(outcome.others).first(std::min(std::ssize(outcome.others), responses - 1));
  return std::isfinite(outcome.y) ||
         std::ranges::any_of(declared, [](double value) { return std::isfinite(value); });
}

Table undeclared_in(std::span<const Outcome> outcomes, const Runs& runs) {
  Table table(runs.size(), std::ssize(runs.undeclared_names), kUnnamed);
  const Index first = runs.values.columns() - 1;
  for (Index row = 0; row < table.rows() && table.columns() > 0; ++row)
    if (const std::vector<double>& others = outcomes[row].others;
        std::ssize(others) > first && !runs.causes.contains(row))
      std::copy_n(others.begin() + first, std::min(std::ssize(others) - first, table.columns()),
                  table.row(row).begin());
  return table;
}

}  // namespace

void Chunk::add(const RunQueue::Gap& gap, Point x, const RunSite& site) {
  if (parts.empty()) points = Table(0, std::ssize(x));
  parts.push_back({gap.request, {site.address, gap.first, site.run_length}, gap.last - gap.first, site.id});
  points.append(x);
}

void Chunk::deliver(const std::function<void(const Delivery&)>& receive) const {
  Index row = 0;
  for (std::size_t p = 0; p < results.spans.size(); row += results.spans[p++].count)
    receive({parts[p].request, results.spans[p].first, results.spans[p].count, results.runs, row, false});
}

Chunk Chunk::rest() const {
  Chunk left;
  for (Index p = std::max<Index>(std::ssize(results.spans) - 1, 0); p < std::ssize(parts); ++p) {
    const Part& part = parts[p];
    const Index done = p < std::ssize(results.spans) ? results.spans[p].count : 0;
    if (done < part.count)
      left.add({part.request, part.first.index + done, part.first.index + part.count}, points.row(p),
               {part.first.address, part.first.run_length, part.site});
  }
  return left;
}

void Chunk::return_rest(RunQueue& queue) const {
  const Chunk left = rest();
  for (auto part = left.parts.rbegin(); part != left.parts.rend(); ++part)
    queue.push_front({part->request, part->first.index, part->first.index + part->count});
}

Index Chunk::size() const {
  Index total = 0;
  for (const Part& part : parts) total += part.count;
  return total;
}

Index Chunk::next_size(double stretch) const {
  return Index(
      std::clamp(double(results.runs.size()) * std::min(stretch * kChunkSeconds / (seconds + 1e-9), 4.0), 1.0,
                 double(kLargestChunk)));
}

void Chunk::simulate(const Simulator& simulator, Index responses, const Manner& manner) {
  const Stopwatch watch;
  const bool tolerant = manner.tolerant;
  std::vector<Outcome> outcomes(size());
  std::vector<RunTask> tasks;
  const Index batch = std::max<Index>(simulator.batch_size(), 1);
  for (Index p = 0, row = 0; p < std::ssize(parts); row += parts[p++].count)
    for (Index done = 0; done < parts[p].count; done += batch) {
      tasks.push_back({points.row(p), parts[p].first,
                       std::span(outcomes).subspan(row + done, std::min(batch, parts[p].count - done))});
      tasks.back().first.index += done;
      tasks.back().first.workspace = manner.workspace;
    }
  const ChunkScope scope(responses, manner.stretch * kLongestChunkSeconds, manner.keeps_undeclared);
  simulator.replicate_each(tasks);
  if (const Outcome* left = scope.first_left())
    std::erase_if(tasks, [&](const RunTask& task) { return task.outcomes.data() >= left; });

  results.runs = Runs(responses);
  for (const RunTask& task : tasks)
    for (Index k = 0; k < std::ssize(task.outcomes) && (tolerant || !first_failure); ++k) {
      if (!task.failure && has_a_response(task.outcomes[k], responses)) {
        results.runs.append(task.outcomes[k]);
        continue;
      }
      RunTask single{task.x, task.first, task.outcomes.subspan(k, 1), task.failure};
      single.first.index += k;
      // A batch fails as a whole, and its other runs may be sound.
      if (task.failure && task.outcomes.size() > 1 && tolerant) {
        single.failure = nullptr;
        simulator.replicate_each({&single, 1});
      }
      if (!single.failure && has_a_response(task.outcomes[k], responses)) {
        results.runs.append(task.outcomes[k]);
        continue;
      }
      const RunFailure failure = explain(single.failure, simulator, task.x, single.first);
      if (!first_failure) first_failure.emplace(failure);
      if (tolerant) results.runs.append_failure(failure.cause);
    }
  results.runs.undeclared_names = scope.undeclared();
  results.runs.undeclared = undeclared_in(outcomes, results.runs);
  Index left = results.runs.size();
  for (auto part = parts.begin(); left > 0; left -= results.spans.back().count, ++part)
    results.spans.push_back({part->site, part->first.index, std::min(left, part->count)});
  seconds = watch.seconds();
}

Archive Chunk::archive(const Strings& responses) const {
  static_assert(std::is_trivially_copyable_v<Part>);
  Archive archive;
  archive.put("parts", std::string(reinterpret_cast<const char*>(parts.data()), parts.size() * sizeof(Part)));
  archive.put("points", points.values());
  archive.put("dimension", double(points.columns()));
  if (!results.spans.empty()) archive.put("results", results.bytes(responses));
  archive.put("seconds", seconds);
  if (first_failure)
    archive.put("failure", Strings{first_failure->cause, first_failure->what(),
                                   first_failure->answered ? "answered" : ""});
  return archive;
}

Chunk Chunk::from_archive(const Archive& archive, const Strings& responses) {
  const std::string& parts = archive.text("parts");
  Chunk chunk;
  chunk.parts.assign(parts.size() / sizeof(Part), {0, {StreamAddress(0)}, 0, {}});
  std::memcpy(chunk.parts.data(), parts.data(), chunk.parts.size() * sizeof(Part));
  chunk.points = Table(std::ssize(chunk.parts), archive.integer("dimension"));
  std::ranges::copy(archive.numbers("points", std::ssize(chunk.points.values())), chunk.points.data());
  if (archive.has("results"))
    chunk.results = RunRecord::from_bytes(archive.text("results"), responses, [](std::string_view) {
                      return true;
                    }).value();
  chunk.seconds = archive.number("seconds");
  if (archive.has("failure")) {
    const Strings texts = archive.texts("failure");
    chunk.first_failure.emplace(texts.at(0), texts.at(1)).answered = !texts.at(2).empty();
  }
  return chunk;
}

}  // namespace simsurf
