#pragma once

#include <simsurf/experiments/strategies/calibrate/target_runs.hpp>
#include <simsurf/experiments/strategies/optimise/warped_fit.hpp>

namespace simsurf::calibrate {

/// What the runs say of one target's response at any point, on a scale on which a bell curve suits its noise.
class TargetFit {
 public:
  struct Forecast {
    Array means;
    /// Variances: of the emulator's doubt about the mean, and of one run about it.
    Array doubts, noises;
  };

  /// `features` are those of the runs' points. `memory` starts the fit, and is replaced by its result.
  TargetFit(const Target& target, Index number, const TargetRuns& runs, const Matrix& features,
            bool has_noise, std::vector<double>& memory);

  Forecast at(const Matrix& features) const;
  /// The target on the fit's scale. Its error is never zero.
  const Target& target() const { return target_; }
  const search::Warp& warp() const { return warp_; }
  /// The variance of the target about a forecast's means, without the observation's error.
  Array variances(const Forecast& forecast) const;
  /// How many standard deviations, of all kinds, each mean is from the target.
  Array implausibilities(const Forecast& forecast) const;

  /// For each admitted run: how far it is from what the other points predict, in standard deviations; and how
  /// much it counts, which is less far from the target.
  const Array& held_out_errors() const { return errors_; }
  const Array& weights() const { return weights_; }
  /// The log's number of the point whose runs are furthest off, among those that `allows` accepts; -1 if none
  /// is far.
  Index outlier(const std::function<bool(Index)>& allows) const;

 private:
  void learn_spread(const TargetRuns& runs, Index number, const Matrix& features);
  Matrix spread_terms(const Matrix& features, const Array& means) const;

  Target target_;
  bool has_noise_;
  search::Warp warp_;
  std::unique_ptr<Emulator> emulator_;  // null if the runs have one value, which is then the constant
  double constant_ = 0;
  /// The logarithm of the factor by which the emulator's variances are off is linear in these terms.
  Vector spread_;
  Array term_centres_, term_scales_;
  Array errors_, weights_;
  std::vector<Index> points_;  // of each admitted run
};

}  // namespace simsurf::calibrate
