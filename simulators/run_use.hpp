#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// What a spec will do with a simulator's runs.
struct RunUse {
  /// Their length, unless the spec leaves it at the default.
  std::optional<Index> length;
  /// About how many of them will stand behind an interval.
  Index replications = 1;
};

/// A simulator that chooses how long its runs must be, and says when a spec's own choice biases them.
class Adaptable {
 public:
  virtual ~Adaptable() = default;

  /// `self` is the component that holds this.
  virtual Component<Simulator> adapted(const Component<Simulator>& self, const RunUse& use) const = 0;
};

/// The simulator to run, and to name the stored runs by.
inline Component<Simulator> for_use(const Component<Simulator>& simulator, const RunUse& use) {
  const auto* adaptable = dynamic_cast<const Adaptable*>(simulator.object.get());
  return adaptable != nullptr ? adaptable->adapted(simulator, use) : simulator;
}

}  // namespace simsurf
