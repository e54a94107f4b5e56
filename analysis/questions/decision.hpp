#pragma once

#include <simsurf/analysis/inference/estimate.hpp>
#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/domain.hpp>

namespace simsurf {

/// What a study's goal came to.
struct Decision {
  enum class Status { met, too_close, infeasible, fails_too_often };

  /// "met", "too close to call", "nothing feasible found" or "fails too often".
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
  /// The goal's terms, such as `probability(wait > 20)`, and their estimates from the fresh runs.
  Strings terms{};
  std::vector<Estimate> term_estimates{};
  double failed_share = kMissing;  // of the fresh runs
};

/// "nurses = 3, triage = fast", with numbers rounded for reading.
std::string spoken_point(const Domain& domain, Point x);

}  // namespace simsurf
