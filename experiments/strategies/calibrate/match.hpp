#pragma once

#include <simsurf/experiments/strategies/calibrate/target_fit.hpp>

namespace simsurf::calibrate {

/// How well any point agrees with all the targets, by the runs so far.
class Match {
 public:
  /// For each target, and then for the chance of an admitted run, what starts its fit.
  using Memory = std::vector<std::vector<double>>;

  /// Some run must have been admitted.
  Match(const Domain& domain, const Calibration& calibration, const TargetRuns& runs, bool has_noise,
        Memory& memory);

  Index targets() const { return std::ssize(fits_); }
  const TargetFit& fit(Index target) const { return *fits_[target]; }
  TargetFit::Forecast forecast(Index target, const Table& x) const { return fit(target).at(features(x)); }

  /// A point is ruled out if some target is further off than this, in standard deviations.
  double cutoff() const;
  /// How far beyond the cutoff the worst of these targets is; not positive if the point is not ruled out.
  Array excesses(const Table& x, const std::vector<Index>& chosen) const;
  /// Of the observations, allowing for what their errors share. `misfits` gets the sum of their squared
  /// deviations.
  Vector log_likelihoods(const Table& x, Vector* misfits = nullptr) const;

 private:
  Matrix features(const Table& x) const;
  /// That a run works, and is of the observation's kind.
  Array chances(const Table& x) const;

  const Domain& domain_;
  std::vector<std::unique_ptr<const TargetFit>> fits_;
  std::unique_ptr<const Emulator> admission_;  // null if every run was admitted
  Matrix correlations_;
};

}  // namespace simsurf::calibrate
