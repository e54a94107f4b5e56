#pragma once

#include <array>

#include <simsurf/analysis/report/axes.hpp>

namespace simsurf {

/// Red, green and blue, from 0 to 255.
using Colour = std::array<int, 3>;

/// A relief as filled contours.
struct ReliefPicture {
  explicit ReliefPicture(const Relief& relief);

  std::string address;        // a PNG image, as a data URL
  std::vector<Colour> bands;  // from the lowest; they divide `scale` evenly
  Axis scale;
};

}  // namespace simsurf
