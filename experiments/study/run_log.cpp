#include <algorithm>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {
namespace {

/// Up to here a model has each replication's value, and not only each point's summary.
constexpr Index kMostValuesKept = 200'000;

}  // namespace

RunLog::RunLog(const StudySpec& spec)
    : spec_(spec), points_(spec.domain.dimension(), spec.points.rows()), values_(0, spec.responses.size()) {}

Index RunLog::add(const RunRequest& request, bool common) {
  blocks_.push_back({request, size(), common});
  const std::vector<double> missing(values_.columns(), kMissing);
  for (Index r = request.first; r < request.last; ++r) values_.append(missing);
  states_.resize(values_.rows(), State::pending);
  return blocks_.back().row;
}

void RunLog::record(const Block& block, const Delivery& delivery) {
  const Point x = points().row(block.point);
  std::vector<double> values;
  for (Index k = 0; k < delivery.count; ++k) {
    const Index row = block.row + delivery.first - block.first + k;
    if (const auto cause = delivery.runs.causes.find(delivery.row + k); cause != delivery.runs.causes.end()) {
      causes_[row] = cause->second;
      states_[row] = State::failed;
      continue;
    }
    spec_.responses.evaluate(x, delivery.runs.values.row(delivery.row + k), values);
    std::copy(values.begin() + std::ssize(x), values.end(), values_.row(row).begin());
    states_[row] = State::worked;
  }
}

void RunLog::each_run(const std::function<void(const Block&, Index, Index)>& visit) const {
  std::vector<Index> order = indices(std::ssize(blocks_));
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) {
    return std::pair(blocks_[a].point, blocks_[a].first) < std::pair(blocks_[b].point, blocks_[b].first);
  });
  for (const Index b : order)
    for (Index r = blocks_[b].first; r < blocks_[b].last; ++r)
      visit(blocks_[b], r, blocks_[b].row + r - blocks_[b].first);
}

std::shared_ptr<Observations> RunLog::observations(Index response) const {
  return observations(Term::of_response(response, spec_.responses));
}

std::shared_ptr<Observations> RunLog::observations(const Term& term) const {
  auto data = std::make_shared<Observations>();
  data->domain = spec_.domain;
  data->response = term.text;
  data->deterministic = spec_.deterministic;
  data->common_random_numbers = spec_.common_random_numbers && size() <= kMostValuesKept;
  std::vector<Index> kept, numbers, first_numbers;
  const bool any_common = std::ranges::any_of(blocks_, &Block::common);
  std::vector<double> values, streams, run;
  Index current = 0;
  const auto close_point = [&] {
    if (data->append_values(values, size() <= kMostValuesKept && (size() > points().rows() || any_common),
                            streams))
      kept.push_back(current);
    // Runs pair up only if every point has the same replications.
    if (first_numbers.empty()) first_numbers = numbers;
    if (!numbers.empty() && numbers != first_numbers) data->common_random_numbers = false;
    values.clear();
    streams.clear();
    numbers.clear();
  };
  each_run([&](const Block& block, Index replication, Index row) {
    if (block.point != current) close_point();
    current = block.point;
    run.assign(points().row(current).begin(), points().row(current).end());
    run.insert(run.end(), values_.row(row).begin(), values_.row(row).end());
    const double value = states_[row] == State::worked ? term.of_run(run) : kMissing;
    if (std::isnan(value)) return;
    values.push_back(value);
    if (any_common) streams.push_back(block.common ? double(replication) : kMissing);
    if (data->common_random_numbers) numbers.push_back(replication);
  });
  close_point();
  data->points = std::make_shared<Points>(points().select_rows(kept));
  return kept.empty() ? nullptr : data;
}

FailureMap RunLog::failure_map() const {
  if (causes_.empty()) return {};
  std::vector<double> runs(points().rows()), failures = runs;
  for (const Block& block : blocks_)
    for (Index row = block.row; row < block.row + block.last - block.first; ++row) {
      runs[block.point] += states_[row] != State::pending ? 1 : 0;
      failures[block.point] += states_[row] == State::failed ? 1 : 0;
    }
  return {spec_.domain, points(), runs, failures};
}

void RunLog::write_runs(const std::function<void(std::string_view)>& write) const {
  Strings columns = spec_.domain.names();
  columns.emplace_back("replication");
  columns.insert(columns.end(), spec_.responses.names().begin(), spec_.responses.names().end());
  std::string text = csv_line(columns), inputs;
  Index current = -1;
  each_run([&](const Block& block, Index replication, Index row) {
    const Index point = block.point;
    if (states_[row] != State::worked) return;
    if (std::exchange(current, point) != point)
      append_csv_point(inputs = "", spec_.domain, points().row(point));
    text.append(inputs).append(std::to_string(replication)) += ',';
    append_csv_numbers(text, values_.row(row));
    text.back() = '\n';
    if (text.size() > 1'000'000) {
      write(text);
      text.clear();
    }
  });
  write(text);
}

std::string RunLog::failures(const std::function<std::uint32_t(const Block&, Index)>& seed) const {
  Strings columns = spec_.domain.names();
  columns.insert(columns.end(), {"replication", "seed", "cause"});
  std::string text = csv_line(columns);
  if (causes_.empty()) return text;
  each_run([&](const Block& block, Index replication, Index row) {
    if (states_[row] != State::failed) return;
    append_csv_point(text, spec_.domain, points().row(block.point));
    text +=
        csv_line({std::to_string(replication), std::to_string(seed(block, replication)), causes_.at(row)});
  });
  return text;
}

}  // namespace simsurf
