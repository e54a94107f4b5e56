#include <algorithm>

#include <simsurf/analysis/scoring/results.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

/// Averages scores over macro-replications.
class Averager {
 public:
  void add(const Score& score) {
    for (const auto& [name, value] : score.measures) measures_[name].add(value);
    for (const Parameter& parameter : score.summary.parameters) {
      if (!estimates_.contains(parameter.name)) parameters_.push_back(parameter);
      estimates_[parameter.name].first.add(parameter.value);
      estimates_[parameter.name].second.add(parameter.standard_error);
    }
  }

  std::vector<Parameter> parameters() {
    for (Parameter& parameter : parameters_) {
      parameter.value = estimates_[parameter.name].first.mean();
      parameter.standard_error = estimates_[parameter.name].second.mean();
    }
    return parameters_;
  }

  Measures values(double nominal) {
    Measures result;
    for (const char* name : {"coverage", "ise", "worst_error", "regret", "noise_variance", "simulate_seconds",
                             "fit_seconds", "predict_seconds", "seconds_per_prediction"})
      result[name] = measures_[name].mean();
    for (const auto& [name, squared] : {std::pair("rmse", "mse"),
                                        {"rermse", "relative_mse"},
                                        {"rsd_achieved", "relative_variance"},
                                        {"reference_error", "reference_variance"},
                                        {"optimizer_error", "optimizer_square"},
                                        {"optimum_error", "optimum_square"}})
      result[name] = std::sqrt(measures_[squared].mean());
    const double rermse = result["rermse"], achieved = result["rsd_achieved"];
    result["rsd_nominal"] = nominal;
    result["relative_difference"] = 100 * (rermse / nominal - 1);
    result["relative_difference_se"] = 100 * root_error("relative_mse") / nominal;
    result["relative_difference_achieved"] = achieved > 0 ? 100 * (rermse / achieved - 1) : kMissing;
    result["relative_difference_achieved_se"] =
        achieved > 0 ? 100 * root_error("relative_mse") / achieved : kMissing;
    result["rmse_se"] = root_error("mse");
    return result;
  }

 private:
  /// The standard error of the root of a mean, by the delta method.
  double root_error(const std::string& name) {
    const Tally& tally = measures_[name];
    return tally.mean() > 0 ? tally.standard_error() / (2 * std::sqrt(tally.mean())) : tally.standard_error();
  }

  std::map<std::string, Tally> measures_;
  std::vector<Parameter> parameters_;
  std::map<std::string, std::pair<Tally, Tally>> estimates_;
};

ResultRow gather_row(const Manifest::Cell& cell, const Manifest::Row& row, const Results::Lookup& lookup) {
  ResultRow result;
  result.row = row;
  result.status = row.refusal;
  Averager averager;
  for (Index m = 0; m < cell.macro_replications && row.refusal.empty(); ++m) {
    const std::optional<Score> score = lookup(row.key, m);
    if (!score) continue;
    if (result.finished++ == 0) result.summary = score->summary;
    if (result.status.empty() && score->status != "ok") result.status = score->status;
    if (!score->view.empty()) result.view = View::from_archive(Archive::from_bytes(score->view));
    averager.add(*score);
  }
  // An average over only the fits that happened to succeed would flatter the metamodel.
  if (!result.status.empty())
    averager = {};
  else if (result.finished == cell.macro_replications)
    result.status = "ok";
  else
    result.status =
        fmt::format("partial: {} of {} macro-replications", result.finished, cell.macro_replications);
  result.values = averager.values(cell.rsd);
  result.summary.parameters = averager.parameters();
  return result;
}

}  // namespace

const Strings& result_measures() {
  static const Strings names{"rmse",
                             "rermse",
                             "rsd_nominal",
                             "rsd_achieved",
                             "relative_difference",
                             "relative_difference_se",
                             "relative_difference_achieved",
                             "relative_difference_achieved_se",
                             "rmse_se",
                             "coverage",
                             "noise_variance",
                             "reference_error",
                             "ise",
                             "worst_error",
                             "optimizer_error",
                             "optimum_error",
                             "regret"};
  return names;
}

Results Results::gather(Manifest manifest, const Lookup& lookup) {
  Results results{std::move(manifest), {}, true};
  for (Index c = 0; c < std::ssize(results.manifest.cells); ++c) {
    const Manifest::Cell& cell = results.manifest.cells[c];
    for (const Manifest::Row& row : cell.rows) {
      ResultRow& gathered = results.rows.emplace_back(gather_row(cell, row, lookup));
      gathered.cell = c;
      if (row.refusal.empty() && gathered.finished < cell.macro_replications) results.complete = false;
    }
  }
  return results;
}

}  // namespace simsurf
