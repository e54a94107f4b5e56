#include <algorithm>

#include <simsurf/experiments/runs/sites.hpp>
#include <simsurf/experiments/study/run_log.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

/// Up to here a model has each replication's value, and not only each point's summary.
constexpr Index kMostValuesKept = 200'000;

const ResponseSet& worked_out(const StudySpec& spec) {
  return spec.uncertain ? spec.each_run : spec.responses;
}

}  // namespace

RunLog::RunLog(const StudySpec& spec)
    : spec_(spec),
      points_(spec.domain.dimension(), spec.points.rows()),
      values_(0, spec.responses.size()),
      draws_(0, spec.uncertain ? spec.uncertain->size() : 0),
      series_(spec.series.size()),
      given_(spec.simulator->responses()),
      named_(spec.responses.simulated(), true) {
  const Strings& names = worked_out(spec).names();
  for (Index k = 0; k < worked_out(spec).simulated() - draws_.columns(); ++k) {
    columns_.push_back(std::ranges::find(given_, names[k]) - given_.begin());
    named_[k] = false;
  }
  for (const std::string& name : spec.responses.names())
    places_.push_back(spec.domain.dimension() + (std::ranges::find(names, name) - names.begin()));
}

Index RunLog::add_point(Point x) {
  const Index point = points_.group_of(x);
  best_state_.resize(points_.size(), State::pending);
  return point;
}

Index RunLog::find(Point x) const {
  for (Index i = 0; i < points().rows(); ++i)
    if (std::ranges::equal(points().row(i), x)) return i;
  return -1;
}

void RunLog::add(const RunRequest& request, bool common, Origin origin) {
  const Index runs = request.last - request.first;
  blocks_.push_back({request, size(), common, origin});
  const std::vector<double> missing(values_.columns(), kMissing);
  for (Index r = 0; r < runs; ++r) values_.append(missing);
  if (spec_.uncertain) add_draws(blocks_.back());
  states_.resize(values_.rows(), State::pending);
  for (auto& rows : series_) rows.resize(states_.size());
  counts_[std::size_t(State::pending)] += runs;
  inherited_ += origin == Origin::inherited ? runs : 0;
  next_replication_ = std::max(next_replication_, request.last);
}

void RunLog::add_draws(const Block& block) {
  const RunSite site = SitesByValue(spec_.domain, spec_.seed, block.common)(points().row(block.point), 1);
  for (Index r = block.first; r < block.last; ++r) draws_.append(spec_.uncertain->draw({site.address, r}));
}

Index RunLog::row_of(const Place& place) const {
  return blocks_[place.block].row + place.replication - blocks_[place.block].first;
}

void RunLog::set_state(Index row, State state) {
  --counts_[std::size_t(states_[row])];
  ++counts_[std::size_t(states_[row] = state)];
}

void RunLog::note_point(Index point, State state) {
  State& best = best_state_[point];
  if (best == State::worked) return;
  points_tried_ += best == State::pending ? 1 : 0;
  points_working_ += state == State::worked ? 1 : 0;
  best = state;
}

void RunLog::record(const Delivery& delivery) {
  const Index point = blocks_[delivery.request].point, first_row = row_of({delivery.request, delivery.first});
  const Point x = points().row(point);
  std::vector<double> given(worked_out(spec_).simulated()), values;
  for (Index k = 0; k < delivery.count; ++k) {
    const Index row = first_row + k;
    const auto cause = delivery.runs.causes.find(delivery.row + k);
    set_state(row, cause == delivery.runs.causes.end() ? State::worked : State::failed);
    note_point(point, states_[row]);
    if (states_[row] == State::failed) {
      causes_[row] = cause->second;
      continue;
    }
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      given[c] = delivery.runs.values(delivery.row + k, columns_[c]);
      if (!named_[c] && !is_unnamed(given[c])) named_[c] = true;
    }
    std::ranges::copy(draws(row), given.begin() + std::ssize(columns_));
    worked_out(spec_).evaluate(x, given, values);
    for (Index c = 0; c < values_.columns(); ++c) values_(row, c) = values[places_[c]];
    latest_success_ = {delivery.request, delivery.first + k};
  }
  if (!series_.empty()) record_series(delivery, first_row);
}

void RunLog::record_series(const Delivery& delivery, Index first_row) {
  const auto record_from = [&](const Strings& names, const Table& table) {
    for (Index column = 0; column < std::ssize(names); ++column) {
      const auto item = item_of(names[column]);
      const auto which =
          item ? std::ranges::find(spec_.series, item->first, &SeriesSpec::name) : spec_.series.end();
      for (Index k = 0; k < delivery.count && which != spec_.series.end(); ++k) {
        const double value = table(delivery.row + k, column);
        std::vector<double>& values = series_[which - spec_.series.begin()][first_row + k];
        if (std::isnan(value)) continue;
        if (item->second >= std::ssize(values)) values.resize(item->second + 1, kMissing);
        values[item->second] = value;
      }
    }
  };
  record_from(given_, delivery.runs.values);
  record_from(delivery.runs.undeclared_names, delivery.runs.undeclared);
}

void RunLog::reset(const Place& place, State state) {
  causes_.erase(row_of(place));
  set_state(row_of(place), state);
}

RunLog RunLog::prefixes() const {
  RunLog seen(spec_);
  seen.points_ = points_;
  seen.best_state_.resize(points_.size(), State::pending);
  seen.named_ = named_;
  for (const Block& block : blocks_) {
    const auto states = std::span(states_).subspan(block.row, block.last - block.first);
    const Index runs =
        std::ranges::find_if(states,
                             [](State state) { return state == State::pending || state == State::shelved; }) -
        states.begin();
    if (runs == 0) continue;
    seen.add({block.point, block.first, block.first + runs}, block.common, block.origin);
    for (Index k = 0, row = seen.blocks_.back().row; k < runs; ++k, ++row) {
      seen.set_state(row, states[k]);
      seen.note_point(block.point, states[k]);
      std::ranges::copy(values(block.row + k), seen.values_.row(row).begin());
      if (states[k] == State::failed) seen.causes_[row] = cause(block.row + k);
      for (std::size_t s = 0; s < series_.size(); ++s) seen.series_[s][row] = series_[s][block.row + k];
    }
  }
  return seen;
}

Table RunLog::pending_points() const {
  Table pending(0, points().columns());
  for (const Block& block : blocks_)
    if (std::ranges::count(std::span(states_).subspan(block.row, block.last - block.first), State::pending) >
        0)
      pending.append(points().row(block.point));
  return pending;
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
      runs[block.point] += states_[row] == State::worked || states_[row] == State::failed ? 1 : 0;
      failures[block.point] += states_[row] == State::failed ? 1 : 0;
    }
  return {spec_.domain, points(), runs, failures};
}

}  // namespace simsurf
