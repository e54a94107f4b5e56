#pragma once

#include <optional>

#include <simsurf/core/observations.hpp>
#include <simsurf/core/settings/registry.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

/// One run of a simulator.
struct Replication {
  StreamAddress address;
  Index index = 0;
  Index run_length = 1;

  /// Give each source of randomness a purpose of its own, and common random numbers stay in step.
  Stream stream(Index purpose = 0) const { return address.stream(index, purpose); }
};

/// What a simulator's outcomes hold besides the response.
struct Extras {
  bool regimes = false;
  bool gradient = false;
  bool statistics = false;
};

/// Inputs and a stream in, a response out. One object serves many threads at once, so keep a run's state in
/// local variables. Only the first two methods are required.
class Simulator {
 public:
  static Registry<Simulator>& registry();
  virtual ~Simulator() = default;

  virtual Domain domain() const = 0;
  virtual Outcome replicate(Point x, const Replication& replication) const = 0;

  /// A faster way to run consecutive replications, starting with `first`, and how many it likes at a time.
  virtual void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const;
  virtual Index batch_size() const { return 1; }

  /// The expected response. Without it, metamodels are scored against reference runs.
  virtual std::optional<double> truth(Point /*x*/) const { return std::nullopt; }
  virtual std::vector<RegimeOutcome> regime_truth(Point /*x*/) const { return {}; }
  /// The run length times a replication's variance, in the limit. The whitt rule needs it.
  virtual std::optional<double> asymptotic_variance(Point /*x*/) const { return std::nullopt; }
  /// The diagonal of the truth's Hessian; empty if unknown.
  virtual std::vector<double> second_derivatives(Point /*x*/) const { return {}; }

  virtual Extras extras() const { return {}; }
  virtual Index default_run_length() const { return 10'000; }
  /// Whatever decides the results besides the options, such as a script's content.
  virtual std::string fingerprint() const { return ""; }
  /// Frees what is kept between replications, such as idle processes.
  virtual void rest() const {}
};

/// Reads an input's range, written [lower, upper].
Input read_input(const std::string& name, const Value& range);
/// Reads {name: [lower, upper], ...}.
Domain read_domain(const Value& inputs);

}  // namespace simsurf
