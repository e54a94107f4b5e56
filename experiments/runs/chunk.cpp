#include <algorithm>
#include <cstring>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/runs/chunk.hpp>

namespace simsurf {
namespace {

constexpr double kChunkSeconds = 2e-3;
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

bool has_a_response(const Outcome& outcome) {
  return std::isfinite(outcome.y) || std::any_of(outcome.others.begin(), outcome.others.end(),
                                                 [](double value) { return std::isfinite(value); });
}

}  // namespace

Index Chunk::size() const {
  Index total = 0;
  for (const Part& part : parts) total += part.count;
  return total;
}

Index Chunk::next_size(double stretch) const {
  return Index(std::clamp(double(size()) * std::min(stretch * kChunkSeconds / (seconds + 1e-9), 4.0), 1.0,
                          double(kLargestChunk)));
}

void Chunk::simulate(const Simulator& simulator, Index responses, bool tolerant, const Path* workspace) {
  const Stopwatch watch;
  std::vector<Outcome> outcomes(size());
  std::vector<RunTask> tasks;
  const Index batch = std::max<Index>(simulator.batch_size(), 1);
  for (Index p = 0, row = 0; p < std::ssize(parts); row += parts[p++].count)
    for (Index done = 0; done < parts[p].count; done += batch) {
      tasks.push_back({points.row(p), parts[p].first,
                       std::span(outcomes).subspan(row + done, std::min(batch, parts[p].count - done))});
      tasks.back().first.index += done;
      tasks.back().first.workspace = workspace;
    }
  simulator.replicate_each(tasks);

  results.runs = Runs(responses);
  for (const RunTask& task : tasks)
    for (Index k = 0; k < std::ssize(task.outcomes) && (tolerant || !first_failure); ++k) {
      if (!task.failure && has_a_response(task.outcomes[k])) {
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
      if (!single.failure && has_a_response(task.outcomes[k])) {
        results.runs.append(task.outcomes[k]);
        continue;
      }
      const RunFailure failure = explain(single.failure, simulator, task.x, single.first);
      if (!first_failure) first_failure.emplace(failure);
      if (tolerant) results.runs.append_failure(failure.cause);
    }
  Index left = results.runs.size();
  for (auto part = parts.begin(); left > 0; left -= results.spans.back().count, ++part)
    results.spans.push_back({part->site, part->first.index, std::min(left, part->count)});
  seconds = watch.seconds();
}

Archive Chunk::archive(const Strings& responses) const {
  static_assert(std::is_trivially_copyable_v<Part>);
  Archive archive;
  archive.put("parts", std::string(reinterpret_cast<const char*>(parts.data()), parts.size() * sizeof(Part)));
  archive.put("points", points);
  archive.put("results", results.bytes(responses));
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
  chunk.points = archive.table("points");
  chunk.results = RunRecord::from_bytes(archive.text("results"), responses).value();
  chunk.seconds = archive.number("seconds");
  if (archive.has("failure")) {
    const Strings texts = archive.texts("failure");
    chunk.first_failure.emplace(texts.at(0), texts.at(1)).answered = !texts.at(2).empty();
  }
  return chunk;
}

}  // namespace simsurf
