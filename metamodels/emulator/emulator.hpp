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
    /// The values have no noise. What is too rough to follow is still taken as noise, and the bowl may be
    /// turned.
    bool exact = false;
    /// The Gaussian kernel in place of Matern's. It learns a very smooth surface from fewer values.
    bool gaussian = false;
  };
  /// A quick fit only adjusts the parameters that it is given.
  enum class Effort { quick, thorough };

  /// `parameters` are those of an earlier fit, or empty.
  Emulator(Data data, const std::vector<double>& parameters, Effort effort = Effort::thorough);

  const std::vector<double>& parameters() const { return parameters_; }
  /// One run's variance: its own part, and with the part that common numbers share.
  double own_noise() const;
  double total_noise() const;
  /// The whole variance of one run at each row.
  Vector noises(const Matrix& x) const;
  /// The variance that common numbers leave in one run's difference between the first row and each row.
  Vector path_noise(const Matrix& x) const;

  /// Minus the logarithm of the values' density and the parameters', up to a constant. It compares fits to
  /// the same single runs.
  double misfit() const { return misfit_; }
  /// Each value less what the others predict of it, in standard deviations.
  Vector held_out_errors() const;
  /// Those standard deviations, with the value's own noise.
  Vector held_out_sds() const;
  /// The share of the values' variance that those predictions explain.
  double held_out_skill() const;
  /// The share of the values' standard deviation that is taken as noise.
  double roughness() const { return std::sqrt(own_noise()) / scale_; }

  Vector mean(const Matrix& x) const;
  Vector sd(const Matrix& x) const;
  /// Both, in less time.
  std::pair<Vector, Vector> mean_and_sd(const Matrix& x) const;
  /// With V, the posterior covariance of x and x' is `prior`(x, x') - V'V'. Both are in the values' units.
  Matrix explained(const Matrix& x) const;
  Matrix prior(const Matrix& a, const Matrix& b) const;
  Vector prior_variances(const Matrix& x) const;

  /// What the fit minimises, and its gradient. The emulator is left factorised at these parameters.
  double loss(Point parameters, std::span<double> gradient);

 private:
  struct Parts;

  void fit_values(Effort effort);
  void fit_events();
  void search(bool thorough, int evaluations);
  /// Sets the factor and the weights.
  Parts factorise(Point parameters);

  Data data_;
  double centre_ = 0, scale_ = 1, misfit_ = 0;
  Matrix sharing_;
  Vector known_noise_;
  std::vector<double> parameters_;
  Cholesky factor_;
  Vector weights_;
};

}  // namespace simsurf
