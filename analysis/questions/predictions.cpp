#include <algorithm>

#include <simsurf/analysis/questions/predictions.hpp>

namespace simsurf {

Predictor::Predictor(const ModelSet& models, const Strings& responses, bool mean_only)
    : models_(models), mean_only_(mean_only), support_(models.domain, *models.data().points) {
  for (const std::string& name : responses) chosen_.push_back(models.choose(name));
  if (responses.empty()) chosen_ = models.available();
  needed_ = models.needed_inputs(chosen_);
}

void Predictor::flag(const Table& points, const std::function<std::string(Index)>& places) {
  for (Index i = 0; i < points.rows(); ++i) {
    const Point x = points.row(i);
    if (!models_.domain.contains(x))
      outside_.add(places, i);
    else if (support_.remoteness(x) > 1)
      remote_.add(places, i);
    // A rule about an input that was not given has no answer, and forbids nothing.
    if (std::any_of(models_.domain.where.begin(), models_.domain.where.end(),
                    [&](const Expression& rule) { return rule(x) == 0; }))
      forbidden_.add(places, i);
    if (models_.failures.flags(x)) failing_.add(places, i);
  }
}

void Predictor::add_columns(Index response, const Table& points, std::vector<Prediction::Column>& columns) {
  const SurfacePtr surface = models_.surface(response);
  Prediction prediction =
      mean_only_ ? Prediction{surface->mean(points), {}, {}, {}, {}} : surface->predict(points);
  const bool alone = chosen_.size() == 1;
  const std::string& name = models_.responses.names()[response];
  const auto add = [&](const std::string& part, std::vector<double>& values) {
    if (!values.empty()) columns.push_back({alone ? part : name + "_" + part, std::move(values)});
  };
  columns.push_back({alone ? "prediction" : name, std::move(prediction.mean)});
  if (!alone && models_.responses.is_exact(response)) return;
  add("sd", prediction.sd);
  if (alone) add("noise_sd", prediction.noise_sd);
  for (Prediction::Column& column : prediction.extra) add(column.name, column.values);
  add("lower_95", prediction.lower);
  add("upper_95", prediction.upper);
  for (const std::string& warning : prediction.warnings)
    if (std::count(warnings_.begin(), warnings_.end(), warning) == 0) warnings_.push_back(warning);
}

std::vector<Prediction::Column> Predictor::operator()(Table points,
                                                      const std::function<std::string(Index)>& places) {
  if (places) flag(points, places);
  std::vector<double> risks;
  for (Index i = 0; i < points.rows() && !models_.failures.empty(); ++i)
    risks.push_back(models_.failures.risk(points.row(i)));
  const std::vector<double> centre = models_.domain.centre();
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = 0; j < points.columns(); ++j)
      if (std::isnan(points(i, j))) points(i, j) = centre[j];
  std::vector<Prediction::Column> columns;
  for (const Index response : chosen_) add_columns(response, points, columns);
  if (!risks.empty() && !mean_only_) columns.push_back({"failure_risk", std::move(risks)});
  return columns;
}

Strings Predictor::warnings() const {
  Strings all = warnings_;
  const auto add = [&](const Flagged& flagged, std::string_view before, std::string_view after) {
    if (flagged.count > 0)
      all.push_back(fmt::format("{}{} {} (first on {})", before, counted(flagged.count, "point"), after,
                                flagged.first));
  };
  add(outside_, "extrapolation at ", "outside the range of the fitted data");
  add(forbidden_, "extrapolation at ", "that the study's 'where' does not allow");
  add(remote_, "extrapolation at ", "far from the data, which does not fill its box");
  add(failing_, "do not trust the predictions at ", "where many runs failed");
  return all;
}

}  // namespace simsurf
