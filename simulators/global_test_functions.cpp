#include <numbers>

#include <simsurf/simulators/noisy_function.hpp>

namespace simsurf {
namespace {

class Griewank : public NoisyFunction {
 public:
  explicit Griewank(const Options& options)
      : NoisyFunction(options),
        domain_(
            Domain::cube(options.integer("dimension"), -options.number("bound"), options.number("bound"))) {}

  Domain domain() const override { return domain_; }

  double value(Point x) const override {
    double squares = 0;
    for (const double coordinate : x) squares += square(coordinate);
    return squares / 4000 - cosines(x) + 1;
  }

  std::vector<double> second_derivatives(Point x) const override {
    std::vector<double> result(x.size(), cosines(x));
    for (std::size_t j = 0; j < x.size(); ++j) result[j] = 1.0 / 2000 + result[j] / double(j + 1);
    return result;
  }

 private:
  static double cosines(Point x) {
    double product = 1;
    for (std::size_t j = 0; j < x.size(); ++j) product *= std::cos(x[j] / std::sqrt(double(j + 1)));
    return product;
  }

  Domain domain_;
};

/// A bowl with ten ripples along each input.
class Rastrigin : public NoisyFunction {
 public:
  explicit Rastrigin(const Options& options)
      : NoisyFunction(options), domain_(Domain::cube(options.integer("dimension"), -kBound, kBound)) {}

  Domain domain() const override { return domain_; }

  double value(Point x) const override {
    double total = 0;
    for (const double coordinate : x)
      total += square(coordinate) + 10 * (1 - std::cos(2 * std::numbers::pi * coordinate));
    return total;
  }

 private:
  static constexpr double kBound = 5.12;

  Domain domain_;
};

const Registration<Rastrigin> rastrigin_entry{
    {"rastrigin", "Rastrigin's oscillating test function, with added noise.",
     NoisyFunction::options({Option::integer("dimension", "5", "The number of inputs.").range(1, 10'000)},
                            "1", "0")}};

const Registration<Griewank> griewank_entry{
    {"griewank", "Griewank's test function, with added noise.",
     NoisyFunction::options(
         {Option::integer("dimension", "10", "The number of inputs.").range(1, 10'000),
          Option::number("bound", "4", "Each input runs from -bound to bound.").positive(1e6)},
         "0.1", "0")}};

}  // namespace
}  // namespace simsurf
