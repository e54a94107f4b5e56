#pragma once

#include <optional>

#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf {

/// A Gaussian process that is cheap to fit again and again: a radial Matern 5/2 kernel plus a random bowl,
/// with a random shift and tilt for each set of runs that share their random numbers.
class Emulator {
 public:
  struct Data {
    Matrix x;  // about from -1/2 to 1/2
    Vector y;
    Vector counts;    // runs behind each value
    Vector shapes;    // each run's variance, as a multiple of the one that is estimated
    Vector scatters;  // each value's sample variance; missing for a single run
    std::vector<Index> blocks;
    /// If set, `y` is the share of the runs that had an event, and the emulator is of the probit of its
    /// chance. Its noises are then those of a run at this chance.
    std::optional<double> events_near{};
  };

  /// `parameters` are those of an earlier fit, or empty.
  Emulator(Data data, const std::vector<double>& parameters);

  const std::vector<double>& parameters() const { return parameters_; }
  /// One run's variance: its own part, and with the part that common numbers share.
  double own_noise() const;
  double total_noise() const;
  /// The variance that common numbers leave in one run's difference between the first row and each row.
  Vector path_noise(const Matrix& x) const;

  Vector mean(const Matrix& x) const;
  Vector sd(const Matrix& x) const;
  /// With V, the posterior covariance of x and x' is `prior`(x, x') - V'V'. Both are in the values' units.
  Matrix explained(const Matrix& x) const;
  Matrix prior(const Matrix& a, const Matrix& b) const;
  Vector prior_variances(const Matrix& x) const;

  /// What the fit minimises, and its gradient. The emulator is left factorised at these parameters.
  double loss(Point parameters, std::span<double> gradient);

 private:
  struct Parts;

  void fit_values();
  void fit_events();
  void search(bool thorough, int evaluations);
  /// Sets the factor and the weights.
  Parts factorise(Point parameters);

  Data data_;
  double centre_ = 0, scale_ = 1;
  Matrix sharing_;
  Vector known_noise_;
  std::vector<double> parameters_;
  Cholesky factor_;
  Vector weights_;
};

}  // namespace simsurf
