#pragma once

#include <functional>

#include <simsurf/core/table.hpp>

namespace simsurf {

struct SearchOptions {
  std::vector<double> lower;
  std::vector<double> upper;
  int most_evaluations = 200;
  double value_tolerance = 1e-6;  // absolute
  double step_tolerance = 1e-8;
  double first_step = 0.1;  // Nelder-Mead only
};

struct Minimum {
  std::vector<double> x;
  double value = kInfinity;
  int evaluations = 0;
};

/// L-BFGS within bounds. The objective fills in its gradient, and may return infinity where it is undefined.
Minimum minimise_smooth(const std::function<double(Point, std::span<double>)>& objective,
                        std::vector<double> start, const SearchOptions& options);

/// Nelder-Mead on subspaces (Rowan 1990), within bounds.
Minimum minimise_direct(const std::function<double(Point)>& objective, std::vector<double> start,
                        const SearchOptions& options);

}  // namespace simsurf
