#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>

#include <nlopt.h>

#include <simsurf/core/numerics/minimise.hpp>

namespace simsurf {
namespace {

using Objective = std::function<double(Point, std::span<double>)>;

struct Search {
  const Objective& objective;
  nlopt_opt solver;
  int most_evaluations;
  Minimum best;
  std::exception_ptr error;
};

double evaluate(unsigned size, const double* x, double* gradient, void* data) {
  Search& search = *static_cast<Search*>(data);
  const std::span<double> slope(gradient, gradient != nullptr ? size : 0);
  double value = kInfinity;
  try {
    // NLopt looks at its limit only between line searches.
    if (search.best.evaluations++ < search.most_evaluations)
      value = search.objective({x, size}, slope);
    else
      nlopt_force_stop(search.solver);
  } catch (...) {
    search.error = std::current_exception();
    nlopt_force_stop(search.solver);
  }
  if (value < search.best.value) {
    search.best.value = value;
    search.best.x.assign(x, x + size);
  }
  if (std::isfinite(value)) return value;
  // A finite wall lets the line search back off.
  std::fill(slope.begin(), slope.end(), 0);
  return std::isfinite(search.best.value) ? search.best.value + 1e3 * (1 + std::abs(search.best.value))
                                          : 1e100;
}

Minimum run(nlopt_algorithm algorithm, const Objective& objective, std::vector<double> start,
            const SearchOptions& options) {
  if (start.empty()) return {{}, objective({}, {}), 1};
  for (std::size_t j = 0; j < start.size(); ++j)
    start[j] = std::clamp(start[j], options.lower[j], options.upper[j]);
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> solver(nlopt_create(algorithm, start.size()),
                                                                      nlopt_destroy);
  Search search{objective, solver.get(), options.most_evaluations, {start}, nullptr};
  nlopt_set_min_objective(solver.get(), evaluate, &search);
  nlopt_set_lower_bounds(solver.get(), options.lower.data());
  nlopt_set_upper_bounds(solver.get(), options.upper.data());
  nlopt_set_ftol_abs(solver.get(), options.value_tolerance);
  nlopt_set_xtol_abs1(solver.get(), options.step_tolerance);
  nlopt_set_maxeval(solver.get(), options.most_evaluations);
  nlopt_set_initial_step1(solver.get(), options.first_step);
  nlopt_set_vector_storage(solver.get(), 20);
  double value = 0;
  // However it ends, the best point seen is the answer.
  nlopt_optimize(solver.get(), start.data(), &value);
  if (search.error) std::rethrow_exception(search.error);
  return search.best;
}

}  // namespace

Minimum minimise_smooth(const Objective& objective, std::vector<double> start, const SearchOptions& options) {
  return run(NLOPT_LD_LBFGS, objective, std::move(start), options);
}

Minimum minimise_direct(const std::function<double(Point)>& objective, std::vector<double> start,
                        const SearchOptions& options) {
  return run(
      NLOPT_LN_SBPLX, [&](Point x, std::span<double>) { return objective(x); }, std::move(start), options);
}

}  // namespace simsurf
