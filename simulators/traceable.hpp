#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// A simulator that can list the events of a run.
class Traceable {
 public:
  virtual ~Traceable() = default;

  /// As CSV, in pieces.
  virtual void trace(Point x, const Replication& replication,
                     const std::function<void(std::string_view)>& write) const = 0;
};

}  // namespace simsurf
