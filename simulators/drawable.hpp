#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// A simulator that a report can draw.
class Drawable {
 public:
  virtual ~Drawable() = default;

  /// The model at a point, from some runs of its own. Each box has a place in "kinds", "names", "loads" and
  /// "waits", and each arrow in "from" and "to". "point" describes the point. Empty if the runs fail.
  virtual Archive drawing(Point x) const = 0;
};

}  // namespace simsurf
