#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/settings/registry.hpp>

namespace simsurf::kriging {

/// A correlation function of coordinates that have been multiplied by theta. Rows are points.
/// To add one, derive from RadialKernel or StationaryProductKernel, and register it.
class Kernel {
 public:
  /// A kernel may declare the options smoothness, form and order, which `kriging` passes on.
  static Registry<Kernel>& registry();
  virtual ~Kernel() = default;

  /// k(a_i, b) for each row. `centre` is the domain's, where every kernel is 1; `first_input` is that of
  /// column 0.
  virtual Array column(const MatrixView& a, const Vector& b, const Vector& centre,
                       Index first_input = 0) const = 0;
  /// The derivatives of k(a_i, b) in each coordinate of a_i, given the column's values.
  virtual Matrix slopes(const MatrixView& a, const Vector& b, const Array& values) const = 0;

  virtual bool is_stationary() const { return true; }
  virtual bool is_product() const = 0;
  /// Whether its sample paths have derivatives.
  virtual bool is_smooth() const = 0;
};

/// A function of the squared Euclidean distance.
class RadialKernel : public Kernel {
 public:
  virtual Array profile(const Array& squared_distance) const = 0;
  /// The derivative of the profile's logarithm.
  virtual Array log_slope(const Array& squared_distance) const = 0;

  Array column(const MatrixView& a, const Vector& b, const Vector& centre, Index first_input) const override;
  Matrix slopes(const MatrixView& a, const Vector& b, const Array& values) const override;
  bool is_product() const override { return false; }
};

/// A product over the inputs of factor(r) exp(-r), where r is the distance times `rate`.
class StationaryProductKernel : public Kernel {
 public:
  virtual double rate() const = 0;
  virtual void multiply_by_factor(Array& product, const Array& r) const = 0;
  /// Minus the derivative of log(factor(r) exp(-r)), over r.
  virtual Array decay(const Array& r) const = 0;

  Array column(const MatrixView& a, const Vector& b, const Vector& centre, Index first_input) const override;
  Matrix slopes(const MatrixView& a, const Vector& b, const Array& values) const override;
  bool is_product() const override { return true; }
};

/// The kernel that the options of `kriging` name.
Component<Kernel> choose_kernel(const Options& options);

}  // namespace simsurf::kriging
