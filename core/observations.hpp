#pragma once

#include <memory>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/domain.hpp>
#include <simsurf/core/points.hpp>

namespace simsurf {

/// One regime's part in one replication.
struct RegimeOutcome {
  std::string label;
  double share = 0;
  double y = kMissing;  // missing if the regime was too rare to measure
};

/// What one replication gives. Most simulators return a plain number.
struct Outcome {
  Outcome(double response = kMissing) : y(response) {}
  /// The response is the mean of the regimes' values, weighted by their shares.
  static Outcome mixture(std::vector<RegimeOutcome> regimes);

  /// Several responses, in the order of Simulator::responses. One that this run lacks is kMissing.
  static Outcome of(Point responses);
  static Outcome of(std::initializer_list<double> responses) {
    return of(Point(responses.begin(), responses.size()));
  }

  double response(Index k) const {
    if (k == 0) return y;
    return k <= std::ssize(others) ? others[k - 1] : kMissing;
  }

  double y;
  std::vector<RegimeOutcome> regimes;
  /// The derivative of y in each input.
  std::vector<double> gradient;
  /// For inputs that are rates: a count and a time for each, so that the likelihood is rate^count exp(-rate
  /// time).
  std::vector<double> statistics;
  /// The responses after the first.
  std::vector<double> others;
};

struct RegimeSummary {
  std::string label;
  double share = 0;
  double mean = kMissing;
  double variance = kMissing;
  Index replications = 0;  // those in which it had a value
};

/// What is known of a point beyond its mean and variance. Any part may be empty.
struct PointDetail {
  std::vector<double> values;      // each replication's response
  std::vector<double> statistics;  // each replication's, one after another
  std::vector<double> gradient;
  std::vector<double> gradient_variance;
  std::vector<RegimeSummary> regimes;
  /// Under common random numbers, each value's replication number: runs with the same number shared their
  /// random numbers. Missing for a run that had its own.
  std::vector<double> streams{};
};

/// The responses at a run of points.
struct Responses {
  std::vector<double> mean;
  std::vector<double> variance;  // of one replication; missing where there is only one
  std::vector<Index> replications;
  std::vector<PointDetail> details;  // empty, or one for each point

  Index size() const { return std::ssize(mean); }
  void append(std::span<const Outcome> outcomes, bool keep_values);
  /// A point from the values that are not missing; false, and nothing added, if all are. `streams` is
  /// empty, or has an entry for each value (see PointDetail).
  bool append_values(Point values, bool keep_values, Point streams = {});
  void append(const Responses& more);
  Responses select(std::span<const Index> chosen) const;

  bool has_values() const;
  bool has_gradients() const;
  bool has_statistics() const;
  /// In the order of first appearance.
  Strings regime_labels() const;

  Archive archive() const;
  static Responses from_archive(const Archive& archive);
};

/// All that a metamodel may know: where the simulation ran, and what came out.
struct Observations : Responses {
  Domain domain;
  std::string response = "y";
  std::shared_ptr<const Points> points;  // natural units
  bool uniform = false;                  // the design is known to fill its box evenly
  bool common_random_numbers = false;    // replication r used the same numbers at every point
  bool deterministic = false;            // the model has no noise, so a fit's misfit is its own error
  bool even_noise = false;               // one run's variance is to be taken as the same everywhere

  Index dimension() const { return domain.dimension(); }
  Table unit_points() const { return domain.to_unit(points->table()); }
  Observations select(std::span<const Index> chosen) const;

  Archive archive() const;
  static Observations from_archive(const Archive& archive);
};

}  // namespace simsurf
