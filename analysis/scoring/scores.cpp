#include <simsurf/analysis/scoring/scores.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {

Archive Score::archive() const {
  Archive archive;
  Strings names;
  std::vector<double> values;
  for (const auto& [name, value] : measures) {
    names.push_back(name);
    values.push_back(value);
  }
  archive.put("status", status);
  archive.put("measures.names", names);
  archive.put("measures", values);
  archive.put("summary", summary.archive());
  archive.put("view", view);
  archive.put("lacked_memory", double(lacked_memory));
  return archive;
}

Score Score::from_archive(const Archive& archive) {
  Score score{
      archive.text("status"), {}, Summary::from_archive(archive.nested("summary")), archive.text("view")};
  // Format 1 says so only in words.
  score.lacked_memory = archive.has("lacked_memory") ? archive.number("lacked_memory") != 0
                                                     : score.status.find("of memory") != std::string::npos;
  const Strings names = archive.texts("measures.names");
  const std::vector<double> values = archive.numbers("measures", std::ssize(names));
  for (std::size_t k = 0; k < names.size(); ++k) score.measures[names[k]] = values[k];
  return score;
}

bool covers(const Prediction& prediction, Index i, double value, double variance) {
  const double error = value - prediction.mean[i];
  double reach = kZ95 * prediction.sd[i];
  if (!prediction.lower.empty())
    reach = (error > 0 ? prediction.upper[i] : prediction.lower[i]) - prediction.mean[i];
  return square(error) <= square(reach) + square(kZ95) * variance;
}

Measures prediction_errors(const Prediction& prediction, Point truth, Point truth_variances) {
  Tally absolute, relative, covered;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    if (std::isnan(truth[i])) continue;
    const double error = prediction.mean[i] - truth[i];
    absolute.add(square(error));
    relative.add(truth[i] != 0 ? square(error / truth[i]) : kMissing);
    if (!prediction.sd.empty())
      covered.add(
          covers(prediction, Index(i), truth[i], truth_variances.empty() ? 0 : truth_variances[i]) ? 1 : 0);
  }
  return {{"mse", absolute.mean()}, {"relative_mse", relative.mean()}, {"coverage", covered.mean()}};
}

Measures surface_errors(Point predicted, Point truth, const Domain& domain) {
  Tally squares;
  double worst = 0, volume = 1;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    if (std::isnan(truth[i])) continue;
    squares.add(square(predicted[i] - truth[i]));
    worst = std::max(worst, std::abs(predicted[i] - truth[i]));
  }
  for (const Input& input : domain.inputs)
    volume *= input.is_discrete() ? input.count() * input.step : input.width();
  return {{"ise", squares.mean() * volume}, {"worst_error", worst}};
}

Measures noise_levels(const Responses& responses, Point truth) {
  Tally relative, absolute;
  for (Index i = 0; i < responses.size(); ++i) {
    const auto count = double(responses.replications[i]);
    const double level = truth.empty() ? responses.mean[i] : truth[i];
    if (count == 1 && truth.empty()) continue;
    const double variance = count > 1 ? responses.variance[i] : square(responses.mean[i] - level);
    absolute.add(variance);
    if (level != 0) relative.add(variance / count / square(level));
  }
  return {{"relative_variance", relative.mean()}, {"noise_variance", absolute.mean()}};
}

}  // namespace simsurf
