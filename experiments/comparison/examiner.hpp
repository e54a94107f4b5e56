#pragma once

#include <simsurf/analysis/questions/view.hpp>
#include <simsurf/analysis/scoring/scores.hpp>
#include <simsurf/experiments/comparison/cell_data.hpp>

namespace simsurf {

/// The cell's prediction points, then its integration points.
Table scoring_points(const Cell& cell);
/// The closed form at many points, in parallel.
std::vector<double> truth_at(const Simulator& simulator, const Points& points);
/// What the cell gives a metamodel besides the observations.
FitContext fit_context(const Cell& cell, const Cell::Entry& entry, Index macro_replication);

/// Holds the right answers of a cell (the closed form, or reference runs), and scores metamodels against
/// them.
class Examiner {
 public:
  Examiner(const Cell& cell, Ledger& ledger, SamplingMonitor& monitor);

  /// The noise in a macro-replication's data, the same for all its metamodels.
  Measures noise(const Observations& data) const;
  /// Fits and scores. A failure becomes the score's status.
  Score score(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
              Index macro_replication) const;

 private:
  void make_reference_runs(const std::shared_ptr<const Points>& points, Ledger& ledger,
                           SamplingMonitor& monitor);
  Score cross_validated(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
                        Index macro_replication) const;
  Score against_answers(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
                        Index macro_replication) const;
  Measures optimum_errors(const Surface& surface, const Observations& data) const;

  const Cell& cell_;
  Table prediction_points_, integration_points_;
  std::vector<double> answers_;           // at both, in that order
  std::vector<double> answer_variances_;  // of reference runs' means
  double reference_variance_ = kMissing;
  KnownTruth truth_;
  Optimum optimum_;
};

}  // namespace simsurf
