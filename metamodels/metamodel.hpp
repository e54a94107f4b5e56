#pragma once

#include <optional>

#include <simsurf/core/observations.hpp>
#include <simsurf/core/settings/registry.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

struct Prediction {
  struct Column {
    std::string name;
    std::vector<double> values;
  };

  std::vector<double> mean;
  std::vector<double> sd;        // of the predicted mean; empty if the model has none
  std::vector<double> noise_sd;  // of one replication; empty if the model has none
  std::vector<Column> extra;
  Strings warnings;
  /// A 95% interval for the mean. A model that leaves them empty gets the mean plus and minus 1.96 sd.
  std::vector<double> lower{}, upper{};
};

struct Parameter {
  std::string name;
  double value = kMissing;
  double standard_error = kMissing;
  /// The 95% interval is the value plus or minus this many standard errors.
  double multiplier = kMissing;
};

/// What a fit found, for people to read.
struct Summary {
  std::vector<Parameter> parameters;
  Strings notes;
  Strings warnings;

  /// Appends a part's summary, with its name before each entry.
  void include(const std::string& name, const Summary& part);
  Archive archive() const;
  static Summary from_archive(const Archive& archive);
};

/// A fitted metamodel: immutable, and safe to call from many threads. Points are rows in natural units.
class Surface {
 public:
  virtual ~Surface() = default;

  virtual std::vector<double> mean(const Table& x) const = 0;
  /// The mean with whatever else the model offers.
  virtual Prediction predict(const Table& x) const { return {mean(x), {}, {}, {}, {}}; }
  virtual Summary summary() const { return {}; }
  /// What Metamodel::restore needs besides the observations.
  virtual Archive state() const { return {}; }
  /// The posterior covariance of the mean between the rows of a and those of b, for Gaussian-process models.
  virtual std::optional<Table> covariance(const Table& /*a*/, const Table& /*b*/) const {
    return std::nullopt;
  }
  /// Each design point predicted from all the others, where that has a closed form.
  virtual std::optional<Prediction> leave_one_out() const { return std::nullopt; }
  /// Each design point as predicted without it, if the fit cross-validated itself. A point that was never
  /// held out is missing.
  virtual std::optional<Prediction> held_out() const { return std::nullopt; }
  /// Reasons why its intervals cannot be trusted anywhere.
  virtual Strings cautions() const { return {}; }
  /// Whether its sd allows for noise that the points share under common random numbers.
  virtual bool counts_shared_error() const { return false; }
};

using SurfacePtr = std::shared_ptr<const Surface>;

/// What a metamodel needs beyond each point's mean, variance and replications.
struct Needs {
  bool second_derivatives = false;
  bool values = false;  // asks a run to keep each replication's value; a data file may still lack them
  bool gradients = false;
  bool statistics = false;
  /// Under common random numbers, variances that leave out what the points share (see SharedError).
  bool own_noise = false;
};

/// The size of a fit, known before any data is.
struct Problem {
  Index points = 0;
  Index dimension = 0;

  bool lattice = false;  // every combination of some values of each input
  bool coarse = false;   // a factorial or the like: few points, and no input with over three values

  static Problem of(const Observations& data);
  double cells() const { return double(points) * double(dimension); }
};

/// The values that a response can take.
enum class Range {
  unstated,   // no model is held to a range, as in the papers; `auto` still recognises one for itself
  recognise,  // FittedModel puts one of the following in its place
  any,
  positive,
  non_negative,
  count,
  share,
  binary
};

struct FitContext {
  std::uint64_t seed = 1;
  /// The truth's, in natural units. Set only for a metamodel that needs them.
  std::function<std::vector<double>(Point)> second_derivatives{};
  Range range = Range::unstated;

  Stream stream(Index purpose = 0) const { return StreamAddress(seed, Activity::fitting).stream(0, purpose); }
};

/// A way of fitting: observations in, a surface out. Only `fit` is required.
class Metamodel {
 public:
  static Registry<Metamodel>& registry();
  virtual ~Metamodel() = default;

  /// Throws InputError for data that this model cannot take.
  virtual SurfacePtr fit(const Observations& data, const FitContext& context) const = 0;
  /// Rebuilds a saved surface. Fitting again with the same seed serves any model.
  virtual SurfacePtr restore(const Observations& data, const FitContext& context,
                             const Archive& /*state*/) const {
    return fit(data, context);
  }

  virtual Needs needs() const { return {}; }
  /// Raise it when a correction changes fits: stored scores are then made again, from the stored runs.
  virtual int revision() const { return 1; }
  virtual Index fewest_points(Index /*dimension*/) const { return 1; }
  /// Whether, on a coarse design, it leaves out what cannot be estimated instead of needing those points.
  virtual bool adapts_to_coarse_designs() const { return false; }
  /// Throws InputError if the options do not suit a problem of this shape.
  virtual void check(const Problem& /*problem*/) const {}
  /// Peak bytes of a fit, and what to do if they are too many.
  virtual double memory(const Problem& problem) const { return 16 * problem.cells(); }
  virtual std::string memory_remedy() const { return "use fewer points"; }
  /// A rough count of a fit's arithmetic operations, for estimates of time.
  virtual double cost(const Problem& problem) const { return 20 * problem.cells(); }
};

/// A metamodel to serve inside another, which can hand it only means and variances.
Component<Metamodel> plain_metamodel(const Value& settings);

/// Throws InputError if there are too few points or the options do not suit.
void check_problem(const Component<Metamodel>& metamodel, const Problem& problem);
/// Why the fit would not go into `available` bytes; empty if it would.
std::string memory_refusal(const Component<Metamodel>& metamodel, const Problem& problem, double available);

}  // namespace simsurf
