#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// A simulator that a report can draw.
class Drawable {
 public:
  virtual ~Drawable() = default;

  /// The model at a point, from some runs of its own. Each box has a place in "kinds", "names", "loads" and
  /// "waits", and each arrow in "from" and "to". Pools and stocks come last. "point" describes the point.
  /// Empty if the runs fail.
  virtual Archive drawing(Point x) const = 0;
};

/// Adds the drawing to a study's findings, if the simulator has one.
inline void add_drawing(const Simulator& simulator, Point x, Archive& findings) {
  if (const auto* drawable = dynamic_cast<const Drawable*>(&simulator); drawable != nullptr)
    if (const Archive drawing = drawable->drawing(x); drawing.has("kinds")) findings.put("drawing", drawing);
}

}  // namespace simsurf
