#pragma once

#include <simsurf/analysis/report/figure.hpp>

namespace simsurf {

/// 1, 2 or 5 times a power of ten, which divides the width into more than `parts` / 2.5 and at most `parts`.
double round_step(double width, double parts);

/// Gnuplot's settings for a relief, its parts of the plot command, and their data.
struct ReliefScript {
  explicit ReliefScript(const Relief& relief);

  std::string settings, data;
  Strings plots;
};

}  // namespace simsurf
