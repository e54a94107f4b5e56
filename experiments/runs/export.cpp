#include <algorithm>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/comparison/cell_data.hpp>
#include <simsurf/experiments/runs/export.hpp>

namespace simsurf {
namespace {

Strings header(const Domain& domain, const Extras& extras) {
  Strings columns = domain.names();
  columns.emplace_back("replication");
  for (const Input& input : domain.inputs)
    if (extras.gradient) columns.push_back("gradient_" + input.name);
  for (const Input& input : domain.inputs)
    if (extras.statistics) columns.insert(columns.end(), {"count_" + input.name, "time_" + input.name});
  if (extras.regimes) columns.insert(columns.end(), {"regime", "share"});
  columns.emplace_back("y");
  return columns;
}

std::string point_rows(Point x, const std::vector<Outcome>& outcomes, const Extras& extras) {
  std::string inputs, text;
  append_csv_numbers(inputs, x);
  for (std::size_t r = 0; r < outcomes.size(); ++r) {
    std::string start = inputs + std::to_string(r) + ",";
    if (extras.gradient) append_csv_numbers(start, outcomes[r].gradient);
    if (extras.statistics) append_csv_numbers(start, outcomes[r].statistics);
    if (!extras.regimes) text += start + exact_text(outcomes[r].y) + "\n";
    for (const RegimeOutcome& regime : outcomes[r].regimes)
      text += start + csv_line({regime.label, exact_text(regime.share), exact_text(regime.y)});
  }
  return text;
}

}  // namespace

void export_replications(const Cell& cell, Index macro_replication,
                         const std::function<void(std::string_view)>& write) {
  NoLedger ledger;
  SamplingMonitor monitor;
  const SamplingPlan plan = CellData(cell, ledger, monitor).plan(macro_replication);
  Extras extras = plan.simulator->extras();
  // About a million numbers at a time keep the threads busy and the memory small.
  const Index block = std::clamp<Index>(1'000'000 / (cell.replications * (cell.domain.dimension() + 2)),
                                        thread_count(), 4096);
  for (Index first = 0; first < cell.points; first += block) {
    std::vector<std::vector<Outcome>> outcomes(std::min(block, cell.points - first));
    parallel_for(std::ssize(outcomes), [&](Index k) { plan.run_point(first + k, outcomes[k]); });
    if (first == 0) {
      // A program need not say beforehand that it has regimes.
      extras.regimes = !outcomes[0][0].regimes.empty();
      write(csv_line(header(cell.domain, extras)));
    }
    Strings rows(outcomes.size());
    parallel_for(std::ssize(outcomes), [&](Index k) {
      std::vector<double> buffer;
      for (const Outcome& outcome : outcomes[k])
        if (outcome.regimes.empty() == extras.regimes)
          throw WorkError("the simulator gave regimes in some replications only; give them in all");
      rows[k] = point_rows(plan.points->row(first + k, buffer), outcomes[k], extras);
    });
    write(join(rows, ""));
  }
}

}  // namespace simsurf
