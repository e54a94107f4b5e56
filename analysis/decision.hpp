#pragma once

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/domain.hpp>

namespace simsurf {

/// An estimate of an expected value.
struct Estimate {
  /// Student's interval, with the end that the values' skewness points to moved out (Willink 2005).
  static Estimate of(Point values, double confidence);

  double mean = kMissing, lower = kMissing, upper = kMissing;
};

/// What a study's goal came to.
struct Decision {
  enum class Status { met, too_close, infeasible };

  /// "met", "too close to call" or "nothing feasible found".
  std::string status_text() const;
  /// The content of best.csv.
  Sheet best(const Strings& inputs, const Strings& responses) const;

  Archive archive() const;
  static Decision from_archive(const Archive& archive);

  std::string objective;
  bool maximise = false;
  Strings limits;

  std::vector<double> x;
  Strings values;  // of the inputs, as text
  /// For each response, from fresh runs.
  std::vector<Estimate> estimates;
  Status status = Status::met;
  /// The recommendation and what stands behind it, a paragraph each.
  Strings sentences;
  Sheet alternatives;
  /// After each batch: the runs so far, and the objective as then estimated at the best point.
  Table progress{0, 2};
};

/// "nurses = 3, triage = fast", with numbers rounded for reading.
std::string spoken_point(const Domain& domain, Point x);
/// "22.4 (21.0 to 23.9)".
std::string spoken(const Estimate& estimate);

}  // namespace simsurf
