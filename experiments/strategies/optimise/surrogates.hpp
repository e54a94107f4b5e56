#pragma once

#include <simsurf/analysis/questions/mixed_search.hpp>
#include <simsurf/experiments/strategies/evidence.hpp>
#include <simsurf/experiments/strategies/optimise/warped_fit.hpp>

namespace simsurf::search {

/// A part of the unit cube.
struct Box {
  static Box whole(Index dimension) { return {std::vector(dimension, 0.0), std::vector(dimension, 1.0)}; }
  std::vector<double> lower, upper;
};

/// What an emulator takes for these points: a column for each level, and each other input's place, from -1/2
/// to 1/2, in a box that starts at `lowest` on the unit scale and has these `widths`.
Matrix features_in(const Domain& domain, const Table& x, const Array& lowest, const Array& widths);

/// What some samples say of every criterion at any point. Values far from those that matter are compressed
/// first, so that an overloaded queue does not set the scale; near a limit, and near the best, the scale is
/// the true one. A penalty, which dwarfs all other values, marks a region as failures do.
class Surrogates {
 public:
  /// `parameters` start each criterion's fit, and are replaced by its result. In a `local` one the noise is
  /// taken as even, and a chance is still fitted to `all` the samples, since those nearby hold few events.
  Surrogates(const Evidence& evidence, const std::vector<Sample>& samples, const std::vector<Sample>& all,
             std::vector<std::vector<double>>& parameters, bool local);

  Index criteria() const { return std::ssize(fits_); }
  bool is_failure_rate(Index criterion) const { return evidence_.is_failure_rate(criterion); }
  /// Null for a criterion that is exact, or has shown only one value.
  const Emulator* emulator(Index criterion) const { return fits_[criterion].emulator.get(); }
  /// What the criterion's emulator takes for these points.
  Matrix features(const Table& x, Index criterion) const;

  /// A column for each criterion.
  Matrix means(const Table& x) const;
  Matrix sds(const Table& x) const;
  /// Whether there is a region in which runs fail, or give a penalty.
  bool has_failures() const { return working_.minCoeff() < 1; }
  /// The chance that a run works, from the nearest samples. An emulator smooths over the edge of a failing
  /// region.
  Vector survivals(const Table& x) const;
  /// The objective's own value, for a mean on the compressed scale.
  double objective(double compressed) const { return fits_[0].warp.inverse(compressed); }
  double compressed(double objective) const { return fits_[0].warp(objective); }
  /// The point of each value that the criterion's emulator was fitted to.
  const std::vector<Index>& fitted_points(Index criterion) const { return fitted_points_[criterion]; }

  /// The objective, and each limit with a margin for the doubt in it and for the noise of a check by `checks`
  /// runs.
  Table cautious(const Table& x, double checks) const;

 private:
  /// A mean that a criterion should bring to a target. It is fitted less its value in the best sample.
  struct Ingredient {
    WarpedFit fit;
    double origin;
  };

  void fit(Index criterion, const std::vector<Sample>& samples, std::vector<double>& memory);
  void fit_ingredients(Index criterion, const std::vector<Sample>& samples,
                       std::span<std::vector<double>> memories);
  Matrix features_at(const std::vector<Index>& points, Index criterion) const;
  /// The criterion at its ingredients' means, or how far their doubt moves it.
  Vector of_ingredients(const Table& x, Index criterion, bool gives_sd) const;
  void set_threshold(Index criterion, double allowed, const std::vector<Sample>& samples);

  const Evidence& evidence_;
  bool local_;
  Array lowest_, widths_;
  std::vector<WarpedFit> fits_;
  std::vector<std::vector<Ingredient>> ingredients_;  // of each criterion that aims at a target
  std::vector<std::vector<Index>> fitted_points_;
  std::vector<double> constants_;
  /// For a limit on a chance: the probit that it allows, and the least that can be asked of a point. That is
  /// the safest sample's, or the riskiest's if they cannot be told apart.
  std::vector<double> thresholds_, attainable_;
  Matrix sampled_;  // features
  Array working_;   // the share of each sample's runs
};

}  // namespace simsurf::search
