#pragma once

#include <simsurf/analysis/questions/criterion.hpp>
#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

/// The inputs and then every response's predicted mean, a row for each point. Responses that no criterion
/// reads are left missing.
Table expected_values(const ModelSet& models, const std::vector<Criterion>& criteria, const Table& x);

/// From NAME=VALUE texts: each input's value, or missing if it is free.
std::vector<double> fixed_inputs(const Domain& domain, const Strings& assignments);

/// Whether it is continuous although the data has only a few whole numbers.
bool looks_whole(const Observations& data, Index input);

struct OptimumQuestion {
  std::string response{};
  bool maximise = false;
  Strings limits{}, fixed{};
  /// Also where the data is not.
  bool anywhere = false;
  Index samples = 1024, starts = 8;
  std::uint64_t seed = 1;
  /// A shorter search, with no check of the fit.
  bool rough = false;
};

struct ModelOptimum : Answer {
  std::vector<double> x;
  bool feasible = true;
};

/// One row: the inputs, the prediction with its sd and interval, and with limits the responses in them and a
/// status.
ModelOptimum optimise(const ModelSet& models, const OptimumQuestion& question);

}  // namespace simsurf
