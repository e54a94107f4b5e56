#pragma once

#include <simsurf/analysis/decision.hpp>
#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf::search {

/// Some runs at one point, as the criteria see them.
struct Sample {
  Index point = 0;
  /// Samples with the same one shared their random numbers; -1 if this shared none.
  Index block = -1;
  /// Each run's replication if its numbers are common, and otherwise -1.
  std::vector<Index> seeds;
  /// For each criterion, a value for each run, missing if the run did not give one. Their mean is the
  /// criterion at the responses' means, and their scatter is its own by the delta method.
  std::vector<std::vector<double>> values;

  std::vector<double> known(Index criterion) const;
};

/// The log, read through a goal. After the goal's own criteria comes one that steers away from failed runs.
class Evidence {
 public:
  Evidence(const StudySpec& spec, const Goal& goal, const RunLog& log)
      : spec_(spec), goal_(goal), log_(log) {}

  const Domain& domain() const { return spec_.domain; }
  const RunLog& log() const { return log_; }
  Point x(Index point) const { return log_.points().row(point); }
  Index criteria() const { return std::ssize(goal_.criteria) + 1; }
  bool is_exact(Index criterion) const;
  /// Only of an exact criterion.
  double exact(Index criterion, Point x) const;
  /// Whether replications at a point have differed in it.
  bool is_random(Index criterion) const;

  /// One for each point of each batch.
  std::vector<Sample> samples() const;
  /// The point's runs from this replication on.
  Sample at(Index point, Index first = 0) const;
  /// The first replication that no point has had.
  Index next_replication() const;

 private:
  Sample sample_of(const std::vector<const RunLog::Block*>& blocks, Index first) const;

  const StudySpec& spec_;
  const Goal& goal_;
  const RunLog& log_;
};

/// The difference of two expected values: paired, where the samples share enough random numbers.
struct Difference {
  Difference(const Sample& a, const Sample& b, Index criterion);

  double mean = kMissing, standard_error = kInfinity, freedom = 1;
};

}  // namespace simsurf::search
