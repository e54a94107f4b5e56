#pragma once

#include <simsurf/analysis/questions/mixed_search.hpp>
#include <simsurf/experiments/strategies/evidence.hpp>
#include <simsurf/metamodels/emulator/emulator.hpp>

namespace simsurf::search {

/// A part of the unit cube.
struct Box {
  static Box whole(Index dimension) { return {std::vector(dimension, 0.0), std::vector(dimension, 1.0)}; }
  std::vector<double> lower, upper;
};

/// What some samples say of every criterion at any point. Values far from those that matter are compressed
/// first, so that an overloaded queue does not set the scale; near a limit, and near the best, the scale is
/// the true one.
class Surrogates {
 public:
  /// `parameters` start each criterion's fit, and are replaced by its result. In a `local` one the noise is
  /// taken as even, and a chance is still fitted to `all` the samples, since those nearby hold few events.
  Surrogates(const Evidence& evidence, const std::vector<Sample>& samples, const std::vector<Sample>& all,
             std::vector<std::vector<double>>& parameters, bool local);

  Index criteria() const { return std::ssize(emulators_); }
  bool is_failure_rate(Index criterion) const { return evidence_.is_failure_rate(criterion); }
  /// Null for a criterion that is exact, or has shown only one value.
  const Emulator* emulator(Index criterion) const { return emulators_[criterion].get(); }
  /// What the criterion's emulator takes for these points.
  Matrix features(const Table& x, Index criterion) const;

  /// A column for each criterion.
  Matrix means(const Table& x) const;
  Matrix sds(const Table& x) const;
  /// Whether there is a region in which runs fail.
  bool has_failures() const { return working_.minCoeff() < 1 && !evidence_.fails_by_chance(); }
  /// The chance that a run works, from the nearest samples. An emulator smooths over the edge of a failing
  /// region.
  Vector survivals(const Table& x) const;
  /// The objective's own value, for a mean on the compressed scale.
  double objective(double compressed) const;

  /// The objective, and each limit with a margin for the doubt in it and for the noise of a check by `checks`
  /// runs.
  Table cautious(const Table& x, double checks) const;

 private:
  struct Compression {
    double operator()(double value) const;
    double slope(double value) const;
    double centre = 0, scale = 1;
    bool one_sided = false;
  };

  std::unique_ptr<Emulator> fit(Index criterion, const std::vector<Sample>& samples,
                                const std::vector<double>& parameters);

  void set_threshold(Index criterion, double allowed, const std::vector<Sample>& samples);

  const Evidence& evidence_;
  bool local_;
  Array lowest_, widths_;
  std::vector<std::unique_ptr<Emulator>> emulators_;
  std::vector<Compression> compressions_;
  std::vector<double> constants_;
  /// For a limit on a chance: the probit that it allows, and the least that can be asked of a point. That is
  /// the safest sample's, or the riskiest's if they cannot be told apart.
  std::vector<double> thresholds_, attainable_;
  Matrix sampled_;  // features
  Array working_;   // the share of each sample's runs
};

}  // namespace simsurf::search
