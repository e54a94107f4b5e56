#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

struct Candidate {
  std::string label;
  Component<Metamodel> final;
  Component<Metamodel> quick;  // the same with a shorter search, for the folds
  /// A Gaussian process, whose intervals and noise can give their shape to a blend's.
  bool guides = false;
  /// Serves only for that.
  bool only_guides = false;
  /// It can bend sharply around a few high points.
  bool pliant = false;
};

/// The general-purpose metamodels that suit the data's size and range, each with its settings for that size.
std::vector<Candidate> candidates_for(const Observations& data, Range range);
/// Those of them that can guide intervals, for candidates that a user names.
std::vector<Candidate> guides_for(const Observations& data, Range range);
/// Those whose fit would cost at most `budget` operations. Says in `notes` what was left out.
std::vector<Candidate> default_candidates(const Observations& data, double budget, Strings& notes);

/// The same candidate, with the settings for a part of the data.
Candidate resized(const Candidate& candidate, const Observations& part, Range range);

}  // namespace simsurf::ensemble
