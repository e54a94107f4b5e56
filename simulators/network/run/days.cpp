#include <simsurf/simulators/network/run/flow_line.hpp>
#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {
namespace {

/// The first day is the run's own. The others only add customers to the measures that are pooled.
RunResult run_days(const Model& model, const Replication& replication, const RunOptions& options) {
  Run first(model, replication, options);
  RunResult result = first.result();
  if (model.days == 1 || options.trace) return result;
  result.daily.resize(result.responses.size());
  const auto count = [&](const std::vector<double>& responses) {
    for (std::size_t k = 0; k < responses.size(); ++k)
      if (!std::isnan(responses[k])) result.daily[k].add(responses[k]);
  };
  count(result.responses);
  const RunOptions unwatched{.checkpoints = 0, .general = options.general};
  for (Index day = 1; day < model.days; ++day) {
    Run other(model, replication, unwatched, day);
    count(other.result().responses);
    first.meter().absorb(other.meter());
  }
  result.responses = first.meter().responses(first.end());
  return result;
}

/// A series includes the warm-up, and is of one day. Where the measures are not, the day is run again for it.
RunResult run_with_series(Model model, const Replication& replication, const RunOptions& options) {
  if (model.warmup_time == 0 && model.days == 1) {
    model.measures = measures_of(model);
    model.measures.insert(model.measures.end(), model.series.begin(), model.series.end());
    return run_days(model, replication, options);
  }
  RunResult result = run_days(model, replication, options);
  model.measures = model.series;
  model.warmup_time = 0;
  const RunOptions unwatched{.checkpoints = 0, .general = options.general};
  const std::vector<double> values = Run(model, replication, unwatched).result().responses;
  result.responses.insert(result.responses.end(), values.begin(), values.end());
  return result;
}

}  // namespace

/// A stable queue's steps cancel, and those of a critical one wander; only an overloaded one's keep their
/// sign.
bool drifts(const std::vector<double>& levels) {
  constexpr Index kFewestSteps = 8;
  constexpr double kLeastGrowth = 30, kStandardErrors = 3.5;
  Tally steps;
  for (std::size_t k = 1; k < levels.size(); ++k) steps.add(levels[k] - levels[k - 1]);
  return steps.count() >= kFewestSteps && levels.back() - levels.front() >= kLeastGrowth &&
         steps.mean() > kStandardErrors * steps.standard_error();
}

RunResult run_network(const Model& model, const Replication& replication, const RunOptions& options) {
  RunResult result;
  if (!model.series.empty())
    result = run_with_series(model, replication, options);
  else if (!options.trace && !options.general && is_flow_line(model))
    result = run_flow_line(model, replication, options.checkpoints);
  else
    result = run_days(model, replication, options);
  result.drifts = drifts(result.levels);
  return result;
}

double simulate(const Model& model, const Replication& replication) {
  return run_network(model, replication).responses[0];
}

}  // namespace simsurf::network
