#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// A spec's `scenarios`, as they are written. Each is a map from inputs to values, and its key is its name.
class ScenarioList {
 public:
  /// Empty if the spec has none.
  explicit ScenarioList(const Value& root);

  bool empty() const { return scenarios_.items.empty(); }
  /// Makes the simulator, in which a fixed input varies if the scenarios give it several values.
  Component<Simulator> make_simulator(Value settings);
  /// After that, each scenario has a value for every input that varies.
  const Value& resolved() const { return scenarios_; }
  /// A row for each scenario.
  Table points(const Domain& domain) const;

 private:
  void read_file(const Value& given);
  void check_inputs(const Strings& known);
  Value varied(const Value& fixed, const Value& settings);
  Component<Simulator> make_network(Value settings) const;

  Value scenarios_;
};

}  // namespace simsurf
