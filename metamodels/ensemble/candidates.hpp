#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

struct Candidate {
  std::string label;
  Component<Metamodel> final;
  Component<Metamodel> quick;  // the same with a shorter search, for the folds
};

/// The general-purpose metamodels, each with settings that suit the data's size, less those whose fit would
/// cost over `budget` operations. Says in `notes` what was left out.
std::vector<Candidate> default_candidates(const Observations& data, double budget, Strings& notes);

}  // namespace simsurf::ensemble
