#pragma once

#include <simsurf/core/stream.hpp>
#include <simsurf/metamodels/kriging/posterior.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf::kriging {

/// One replication's variance over the unit cube: a level times the exponential of a second Gaussian process.
class NoiseProcess {
 public:
  explicit NoiseProcess(double level = 0) : level_(level) {}
  /// Constant, unless the evidence supports more.
  NoiseProcess(const Matrix& unit, const VarianceEvidence& evidence, Stream stream);
  /// The same, and its values at those points, which in large data cost more than the fit.
  static std::pair<NoiseProcess, Vector> with_values(const Matrix& unit, const VarianceEvidence& evidence,
                                                     Stream stream);

  /// Refits by the variances' own gamma likelihood. The logarithm of one squared residual keeps under half of
  /// what it says.
  void sharpen(const Matrix& unit, const VarianceEvidence& evidence, Stream stream);

  bool is_constant() const { return !posterior_; }
  Vector operator()(const Matrix& unit) const;
  void rescale(double factor) {
    level_ *= factor;
    floor_ *= factor;
  }

  Archive archive() const;
  static NoiseProcess from_archive(const Archive& archive);

 private:
  void fit_logs(const Matrix& unit, const VarianceEvidence& evidence, Stream stream);
  /// Returns the values at the points.
  Vector calibrate(const Matrix& unit, const VarianceEvidence& evidence);

  /// The exponential of the second process.
  Vector shape(const Matrix& unit) const;

  double level_;
  double floor_ = 0;  // added everywhere, for rare large runs
  Training training_;
  std::shared_ptr<const DensePosterior> posterior_;
};

}  // namespace simsurf::kriging
