#include <simsurf/metamodels/kriging/kernel.hpp>
#include <simsurf/metamodels/kriging/wide_loops.hpp>

namespace simsurf::kriging {
namespace {

class Gaussian : public RadialKernel {
 public:
  explicit Gaussian(const Options& /*options*/) {}
  Array profile(const Array& squared_distance) const override { return exp_of_minus(squared_distance); }
  Array log_slope(const Array& squared_distance) const override {
    return Array::Constant(squared_distance.size(), -1);
  }
  bool is_product() const override { return true; }
  bool is_smooth() const override { return true; }
};

/// Matern's kernel of smoothness order + 1/2 is a polynomial of that order times an exponential.
class ProductMatern : public StationaryProductKernel {
 public:
  explicit ProductMatern(int order) : order_(order) {}
  double rate() const override { return std::sqrt(2.0 * order_ + 1); }
  bool is_smooth() const override { return order_ > 0; }

  void multiply_by_factor(Array& product, const Array& r) const override {
    if (order_ == 1) product *= 1 + r;
    if (order_ == 2) product *= 1 + r * (1 + r * (1.0 / 3));
  }

  Array decay(const Array& r) const override {
    if (order_ == 2) return (1 + r) / (3 + r * (3 + r));
    return order_ == 1 ? Array((1 + r).inverse()) : Array(r.max(1e-100).inverse());
  }

 private:
  int order_;
};

class RadialMatern : public RadialKernel {
 public:
  explicit RadialMatern(int order) : line_(order) {}
  bool is_smooth() const override { return line_.is_smooth(); }

  Array profile(const Array& squared_distance) const override {
    const Array r = (square_roots(squared_distance) * line_.rate()).min(kLargestDecay);
    Array values = exp_of_minus(r);
    line_.multiply_by_factor(values, r);
    return values;
  }

  Array log_slope(const Array& squared_distance) const override {
    return -square(line_.rate()) / 2 * line_.decay(square_roots(squared_distance) * line_.rate());
  }

 private:
  ProductMatern line_;
};

/// In each input, a random polynomial of some order plus Brownian motion integrated that many times from the
/// lower bound (Salemi, Staum and Nelson 2019). Order 0 is 1 + min(a, b).
class IntegratedBrownian : public Kernel {
 public:
  explicit IntegratedBrownian(const Options& options)
      : orders_(options.has("order") ? options.numbers("order") : std::vector{0.0}) {
    for (const double order : orders_)
      if (order != std::floor(order)) options.where("order").fail("'order' has {}; use whole numbers", order);
  }

  Array column(const MatrixView& a, const Vector& b, const Vector& centre, Index first_input) const override {
    Array product = Array::Ones(a.rows());
    for (Index j = 0; j < a.cols(); ++j) {
      const int order = order_of(first_input + j);
      product *= factor(a.col(j), b(j), order).first /
                 factor(Array::Constant(1, centre(j)), centre(j), order).first(0);
    }
    return product;
  }

  Matrix slopes(const MatrixView& a, const Vector& b, const Array& values) const override {
    Matrix result(a.rows(), a.cols());
    for (Index j = 0; j < a.cols(); ++j) {
      const auto [value, slope] = factor(a.col(j), b(j), order_of(j));
      result.col(j) = values * slope / value;
    }
    return result;
  }

  bool is_stationary() const override { return false; }
  bool is_product() const override { return true; }
  bool is_smooth() const override { return view(orders_).minCoeff() > 0; }

 private:
  int order_of(Index input) const { return int(orders_[orders_.size() > 1 ? input : 0]); }

  static Array power(const Array& x, int exponent) {
    Array result = Array::Ones(x.size());
    for (int k = 0; k < exponent; ++k) result *= x;
    return result;
  }

  /// The factor and its derivative in a.
  static std::pair<Array, Array> factor(const Array& a, double b, int order) {
    const Array least = a.min(b).max(0), gap = (a - b).abs(), side = (a - b).sign();
    Array value = Array::Zero(a.size()), slope = value;
    double binomial = 1;
    for (int k = 0; k <= order; binomial *= double(order - k) / (k + 1), ++k) {
      const double term = std::pow(b, k) / square(std::tgamma(k + 1)),
                   weight = binomial / square(std::tgamma(order + 1));
      const Array integral = power(least, order + k + 1) / (order + k + 1);
      value += term * power(a, k) + weight * power(gap, order - k) * integral;
      slope += term * k * power(a, k - 1) +
               weight * ((1 - side) / 2 * power(gap, order - k) * power(least, order + k) +
                         (order - k) * side * power(gap, order - k - 1) * integral);
    }
    return {value, slope};
  }

  std::vector<double> orders_;
};

const Registration<Gaussian> gaussian{{"gaussian", "exp(-|theta (x - x')|^2).", {}}};
const Registration<IntegratedBrownian> brownian{
    {"brownian", "The product of 1 + theta min(x, x'), from the lower bounds.", {}}};
const Registration<IntegratedBrownian> integrated{
    {"gibf", "The generalised integrated Brownian field.", {Option::numbers("order", "1", "").range(0, 4)}}};

const bool matern_family = [] {
  Kernel::registry().add({"laplace", "exp(-sum theta |x - x'|).", {}},
                         [](const Options&) { return std::make_shared<const ProductMatern>(0); });
  Kernel::registry().add({"matern",
                          "Matern's kernel.",
                          {Option::choice("smoothness", {"5/2", "3/2", "1/2", "2.5", "1.5", "0.5"}, ""),
                           Option::choice("form", {"product", "radial"}, "")}},
                         [](const Options& options) -> std::shared_ptr<const Kernel> {
                           const std::string& text = options.text("smoothness");
                           const int order = (text[0] - '0') / (text[1] == '/' ? 2 : 1);
                           if (options.text("form") == "radial") return std::make_shared<RadialMatern>(order);
                           return std::make_shared<ProductMatern>(order);
                         });
  return true;
}();

}  // namespace
}  // namespace simsurf::kriging
