#pragma once

#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/report/json.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

/// A fit, with all that is to be said of it.
struct Appraisal {
  static Appraisal of(std::shared_ptr<const FittedModel> model, const FitContext& context);
  Json json() const;

  std::shared_ptr<const FittedModel> model;
  Verdict verdict;
  Summary summary;
  std::optional<Sheet> effects;
  /// The verdict's, the summary's and the data's.
  Strings warnings;
  /// Why the roles of the data's columns are a guess; empty if they are certain.
  std::string roles_doubt{};
};

/// Fits each response of a file.
std::vector<Appraisal> fit_file(const DataFile& file, const Component<Metamodel>& metamodel,
                                const FitContext& context);
ModelSet models_of(const std::vector<Appraisal>& fits);

/// The settings of `auto` with this one candidate, which gives it calibrated intervals.
Value with_intervals(const Value& settings);

Sheet parameter_sheet(const Summary& summary, int digits);

}  // namespace simsurf
