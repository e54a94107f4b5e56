#include <algorithm>

#include <simsurf/experiments/comparison/cell_data.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/simulators/gaussian_noise.hpp>

namespace simsurf {

SamplingPlan plan_runs(const Cell& cell, std::shared_ptr<const Points> points, Index pilot_streams,
                       const std::string& pilot_key, Ledger& ledger, SamplingMonitor& monitor) {
  SamplingPlan plan{cell.simulator.object, std::move(points),
                    [&cell](Index, Point x) { return cell.run_length_at(x); }, cell.replications, cell.seed};
  plan.keeps_runs = cell.keeps_runs();
  plan.kind = cell.simulator->files() ? Ledger::Kind::result : Ledger::Kind::data;
  plan.workspace = cell.workspace;
  // Cells of other responses or sizes may be running beside this one.
  plan.cooperative = plan.keeps_runs && (cell.simulator->files() || cell.responses.size() > 1);
  if (cell.gaussian_noise) {
    plan.simulator =
        with_gaussian_noise(plan.simulator, cell.run_length.rsd * std::sqrt(double(cell.replications)));
  } else if (cell.run_length.rule == RunLength::Rule::pilot) {
    SamplingPlan pilot = plan;
    pilot.activity = Activity::pilot;
    pilot.macro_replication = pilot_streams;
    pilot.replications = cell.run_length.pilot_replications;
    pilot.shared_key = plan.keeps_runs ? cell.runs_key(Activity::pilot, pilot_streams) : pilot_key;
    pilot.cooperative = plan.cooperative || Cluster::instance().size() > 1;
    const auto seen = std::make_shared<Responses>(sample_responses(pilot, ledger, pilot_key, monitor));
    plan.run_length = [&cell, seen](Index i, Point) {
      return cell.run_length.for_variance(seen->variance[i] * double(cell.run_length.length), seen->mean[i],
                                          cell.replications);
    };
  }
  if (cell.response > 0)
    plan.project = [&cell](Point x, Point responses) {
      std::vector<double> values;
      cell.responses.evaluate(x, responses, values);
      return values[x.size() + cell.response];
    };
  return plan;
}

CellData::CellData(const Cell& cell, Ledger& ledger, SamplingMonitor& monitor)
    : cell_(cell), ledger_(ledger), monitor_(monitor) {
  if (!cell.design->is_redrawn()) shared_ = plan_afresh(0);
}

SamplingPlan CellData::plan_afresh(Index macro_replication) const {
  auto points = std::make_shared<Points>(
      checked_layout(cell_.design, cell_.domain, cell_.seed, macro_replication).points);
  return plan_runs(cell_, points, macro_replication,
                   fmt::format("{}/{}", cell_.pilot_key(), macro_replication), ledger_, monitor_);
}

SamplingPlan CellData::plan(Index macro_replication) const {
  SamplingPlan result = shared_.points ? shared_ : plan_afresh(macro_replication);
  result.macro_replication = macro_replication;
  result.common_random_numbers = cell_.common_random_numbers;
  result.keep_values = cell_.keeps_values;
  result.own_replications = cell_.own_replications;
  result.shared_key = cell_.runs_key(Activity::simulation, macro_replication);
  return result;
}

std::shared_ptr<const Observations> CellData::observe(Index macro_replication,
                                                      const std::function<void(Index)>& on_points) const {
  const SamplingPlan runs = plan(macro_replication);
  auto data = std::make_shared<Observations>(
      Observations{sample_responses(runs, ledger_, key(macro_replication), monitor_, on_points), cell_.domain,
                   cell_.responses.names()[cell_.response], runs.points, cell_.design->is_uniform(),
                   cell_.common_random_numbers});
  // Runs pair up only if every point has them all.
  if (std::count(data->replications.begin(), data->replications.end(), data->replications[0]) < data->size())
    data->common_random_numbers = false;
  std::vector<Index> measured = indices(data->size());
  std::erase_if(measured, [&](Index i) { return data->replications[i] == 0; });
  if (measured.empty())
    cell_.simulator.options.where("responses")
        .fail("no run gave the response '{}'; check its name in the model's answer", data->response);
  return std::ssize(measured) == data->size() ? data : std::make_shared<Observations>(data->select(measured));
}

}  // namespace simsurf
