#include <simsurf/metamodels/kriging/kernel.hpp>
#include <simsurf/metamodels/kriging/wide_loops.hpp>

namespace simsurf::kriging {

Registry<Kernel>& Kernel::registry() {
  static Registry<Kernel> instance("kernel");
  return instance;
}

Array RadialKernel::column(const MatrixView& a, const Vector& b, const Vector& /*centre*/,
                           Index /*first_input*/) const {
  return flushed(profile(squared_distances(a, b.transpose())));
}

Matrix RadialKernel::slopes(const MatrixView& a, const Vector& b, const Array& values) const {
  const Vector scale = 2 * values * log_slope(squared_distances(a, b.transpose()));
  return scale.asDiagonal() * (a.rowwise() - b.transpose());
}

Array StationaryProductKernel::column(const MatrixView& a, const Vector& b, const Vector& /*centre*/,
                                      Index /*first_input*/) const {
  Array product = Array::Ones(a.rows()), exponent = Array::Zero(a.rows()), r(a.rows());
  for (Index j = 0; j < a.cols(); ++j) {
    r = ((a.col(j).array() - b(j)).abs() * rate()).min(1e3);
    multiply_by_factor(product, r);
    exponent += r;
    // One exponential serves many inputs, but must come before the factors can overflow.
    if (j % 16 != 15 && j + 1 < a.cols()) continue;
    product = flushed(product * exp_of_minus(exponent));
    exponent.setZero();
  }
  return product;
}

Matrix StationaryProductKernel::slopes(const MatrixView& a, const Vector& b, const Array& values) const {
  Matrix result(a.rows(), a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    const auto gap = a.col(j).array() - b(j);
    result.col(j) = -square(rate()) * values * gap * decay(gap.abs() * rate());
  }
  return result;
}

Component<Kernel> choose_kernel(const Options& options) {
  Value settings;
  settings.where = options.where("kernel");
  settings.set("type", options.value("kernel"));
  for (const char* key : {"smoothness", "form", "order"})
    if (options.has(key)) settings.set(key, options.value(key));
  return Kernel::registry().make(settings);
}

}  // namespace simsurf::kriging
