#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/metamodels/failure_map.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {

/// What a model file holds: a model for each response over one domain.
struct ModelSet {
  /// One model for each response, all on the domain of the first.
  static ModelSet of(std::vector<std::shared_ptr<const FittedModel>> models);
  static ModelSet from_archive(const Archive& archive);
  Archive archive() const;

  /// The responses that can be predicted: those with a model, and the exact ones.
  std::vector<Index> available() const;
  /// The response of this name; with none given, the only one. Otherwise InputError.
  Index choose(const std::string& name) const;
  /// The response's model, or its formula if that is exact.
  SurfacePtr surface(Index response) const;
  /// The inputs on which these responses' predictions depend.
  std::vector<Index> needed_inputs(const std::vector<Index>& chosen) const;
  /// The design points, from the model that has most.
  const Observations& data() const;

  Domain domain;
  ResponseSet responses;
  /// Null for an exact response, and for one that could not be fitted.
  std::vector<std::shared_ptr<const FittedModel>> models;
  FailureMap failures{};
  /// What else a report should say, such as a study's decision.
  Archive findings{};
};

}  // namespace simsurf
