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
  /// Where a run may make folders; null for the system's temporary folder.
  const Path* workspace = nullptr;

  /// For a model with a generator of its own: 31 bits, which every language accepts.
  std::uint32_t seed() const { return stream()() >> 1; }

  /// Give each source of randomness a purpose of its own, and common random numbers stay in step.
  Stream stream(Index purpose = 0) const { return address.stream(index, purpose); }
};

/// One run has failed, and others may yet work. Any other WorkError from a run is taken in the same way.
class RunFailure : public WorkError {
 public:
  /// `brief` is one line, for tables.
  RunFailure(std::string brief, const std::string& message)
      : WorkError("{}", message), cause(std::move(brief)) {}

  std::string cause;
  /// The model answered, but with none of the declared responses: if it always does, the spec is wrong.
  bool answered = false;
};

/// Results that were already given may be wrong, and must not be used again.
class DoubtfulRuns : public WorkError {
 public:
  using WorkError::WorkError;
};

/// Consecutive replications at one point, among several that a thread runs in turn.
struct RunTask {
  Point x;
  Replication first;
  std::span<Outcome> outcomes;
  std::exception_ptr failure{};
};

/// The files that decide what a program computes.
struct ModelFiles {
  Path folder{};                // watched whole
  std::vector<Path> named{};    // the program, and files that its command names
  std::vector<Path> depends{};  // files or folders, never taken for the model's output
  Strings ignored{};            // patterns, relative to the folder
};

/// Stands for a response that an answer does not even name. It is missing, like any NaN.
inline const double kUnnamed = -kMissing;
inline bool is_unnamed(double response) { return std::isnan(response) && std::signbit(response); }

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

  /// The names of what a run measures; see Outcome::of. The closed forms below are of the first.
  virtual Strings responses() const { return {"y"}; }

  /// Runs the tasks in turn. A WorkError is left in its task.
  virtual void replicate_each(std::span<RunTask> tasks) const;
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
  /// What to watch for changes, if the model is made of files.
  virtual std::optional<ModelFiles> files() const { return std::nullopt; }
  /// Options that cannot change a run at a given point, so that a study keeps its runs when they change.
  virtual Strings neutral_options() const { return {}; }
  /// What a run's length counts, if it is known: "customers" for a queue.
  virtual std::string length_unit() const { return ""; }
  /// What the user should know of these settings.
  virtual Strings warnings() const { return {}; }
  /// Frees what is kept between replications, such as idle processes.
  virtual void rest() const {}
  /// Rests once all runs are done. Throws DoubtfulRuns if that shows them to be wrong.
  virtual void audit() const { rest(); }
};

/// Reads an input's range, written [lower, upper].
Input read_input(const std::string& name, const Value& range);
/// Reads {name: INPUT, ...}, where each is a range, a fixed value, or {type, range, scale, levels}.
Domain read_domain(const Value& inputs);
/// The option that read_domain reads.
Option inputs_option();
/// Checks that a name suits a response or a derived value, and is not among `taken`, which it joins.
void claim_name(const std::string& name, const Location& where, const Domain& domain, Strings& taken);

}  // namespace simsurf
