#pragma once

#include <simsurf/experiments/comparison/cell.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {

/// Makes a cell's observations. The design and any pilot runs are shared by its macro-replications.
class CellData {
 public:
  CellData(const Cell& cell, Ledger& ledger, SamplingMonitor& monitor);

  SamplingPlan plan(Index macro_replication) const;
  std::shared_ptr<const Observations> observe(Index macro_replication,
                                              const std::function<void(Index)>& on_points = {}) const;
  std::string key(Index macro_replication) const {
    return fmt::format("{}/{}", cell_.data_key(), macro_replication);
  }

 private:
  SamplingPlan plan_afresh(Index macro_replication) const;

  const Cell& cell_;
  Ledger& ledger_;
  SamplingMonitor& monitor_;
  SamplingPlan shared_;
};

/// A plan for the cell's simulator at these points, with run lengths by its rule. The pilot rule runs its
/// pilots here, on streams of their own (numbered `pilot_streams`), so that a run's length says nothing of
/// its result.
SamplingPlan plan_runs(const Cell& cell, std::shared_ptr<const Points> points, Index pilot_streams,
                       const std::string& pilot_key, Ledger& ledger, SamplingMonitor& monitor);

}  // namespace simsurf
