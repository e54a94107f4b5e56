#include <simsurf/experiments/comparison/cell_data.hpp>
#include <simsurf/simulators/gaussian_noise.hpp>

namespace simsurf {

SamplingPlan plan_runs(const Cell& cell, std::shared_ptr<const Points> points, Index pilot_streams,
                       const std::string& pilot_key, Ledger& ledger, SamplingMonitor& monitor) {
  SamplingPlan plan{cell.simulator.object, std::move(points),
                    [&cell](Index, Point x) { return cell.run_length_at(x); }, cell.replications, cell.seed};
  if (cell.gaussian_noise) {
    plan.simulator =
        with_gaussian_noise(plan.simulator, cell.run_length.rsd * std::sqrt(double(cell.replications)));
  } else if (cell.run_length.rule == RunLength::Rule::pilot) {
    SamplingPlan pilot = plan;
    pilot.activity = Activity::pilot;
    pilot.macro_replication = pilot_streams;
    pilot.replications = cell.run_length.pilot_replications;
    const auto seen = std::make_shared<Responses>(sample_responses(pilot, ledger, pilot_key, monitor));
    plan.run_length = [&cell, seen](Index i, Point) {
      return cell.run_length.for_variance(seen->variance[i] * double(cell.run_length.length), seen->mean[i],
                                          cell.replications);
    };
  }
  return plan;
}

CellData::CellData(const Cell& cell, Ledger& ledger, SamplingMonitor& monitor)
    : cell_(cell), ledger_(ledger), monitor_(monitor) {
  if (!cell.design->is_redrawn()) shared_ = plan_afresh(0);
}

SamplingPlan CellData::plan_afresh(Index macro_replication) const {
  auto points = std::make_shared<Points>(cell_.design->generate(
      cell_.domain, StreamAddress(cell_.seed, Activity::design, macro_replication).stream()));
  if (points->size() != cell_.points || points->dimension() != cell_.domain.dimension())
    throw WorkError("the design {} gave {} points of {} inputs, not the {} of {} that it promised",
                    cell_.design.type, points->size(), points->dimension(), cell_.points,
                    cell_.domain.dimension());
  return plan_runs(cell_, points, macro_replication,
                   fmt::format("{}/{}", cell_.pilot_key(), macro_replication), ledger_, monitor_);
}

SamplingPlan CellData::plan(Index macro_replication) const {
  SamplingPlan result = shared_.points ? shared_ : plan_afresh(macro_replication);
  result.macro_replication = macro_replication;
  result.common_random_numbers = cell_.common_random_numbers;
  result.keep_values = cell_.keeps_values;
  return result;
}

std::shared_ptr<const Observations> CellData::observe(Index macro_replication,
                                                      const std::function<void(Index)>& on_points) const {
  const SamplingPlan runs = plan(macro_replication);
  return std::make_shared<Observations>(
      Observations{sample_responses(runs, ledger_, key(macro_replication), monitor_, on_points), cell_.domain,
                   "y", runs.points, cell_.design->is_uniform(), cell_.common_random_numbers});
}

}  // namespace simsurf
