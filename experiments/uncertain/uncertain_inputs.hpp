#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/experiments/uncertain/law.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// The inputs that nobody chooses, which are drawn anew for each replication.
class UncertainInputs {
 public:
  static Option option();
  /// From a spec's `uncertain`.
  explicit UncertainInputs(const Value& given);

  const std::vector<UncertainLaw>& laws() const { return laws_; }
  const Domain& domain() const { return domain_; }
  Index size() const { return domain_.dimension(); }
  /// Whatever decides the draws.
  std::string identity() const;
  /// Whether some come from the same rows of a file, and so may move together.
  bool are_linked() const;

  /// They follow from the run's address and number alone, so they need not be stored.
  std::vector<double> draw(const Replication& run) const;

  /// A simulator's settings, with these among its inputs if it takes any.
  Value added_to(Value settings) const;
  /// The reverse, for a simulator's resolved settings.
  Value removed_from(Value settings) const;
  /// Fails at the first key of this map that is an uncertain input. `setter` is who gives it a value.
  void refuse_among(const Value& settings, const std::string& setter) const;
  /// Fails at the first expression under this value that names one.
  void refuse_in_expressions(const Value& given, const std::string& reader) const;
  /// The responses without the draws, which are the last of those simulated. A derived value that reads a
  /// draw becomes a simulated one.
  ResponseSet hidden_from(const ResponseSet& responses, const Domain& chosen) const;

 private:
  std::vector<UncertainLaw> laws_;
  std::vector<Index> purposes_;
  Domain domain_;
};

/// The simulator without the uncertain inputs, which it draws for each run.
Component<Simulator> with_draws(const Component<Simulator>& simulator,
                                std::shared_ptr<const UncertainInputs> uncertain);

}  // namespace simsurf
