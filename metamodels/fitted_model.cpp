#include <algorithm>

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
#include <simsurf/metamodels/noise/shared_error.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf {
namespace {

void check_needs(const Component<Metamodel>& metamodel, const Observations& data, const FitContext& context) {
  const Needs needs = metamodel->needs();
  const auto refuse = [&](std::string_view what) { throw InputError("{} needs {}", metamodel.type, what); };
  if (needs.second_derivatives && !context.second_derivatives)
    refuse("a simulator's true second derivatives, so it works only in a spec; use mls");

  if (needs.gradients && !data.has_gradients())
    refuse("gradients; add a column gradient_NAME for each input");
  if (needs.statistics && !data.has_statistics())
    refuse("likelihood statistics; add columns count_NAME and time_NAME for each input");
}

/// Why no model's intervals could be trusted on this data.
Strings cautions_about(const Observations& data) {
  if (hides_shared_error(data))
    return {
        "the intervals cannot be trusted: every point has one run, with the same random numbers, so the "
        "error "
        "that they share is unknown; add replications, or use independent random numbers"};
  const auto runs = replication_counts(data).sum();
  if (data.deterministic || data.size() < 2 || Tally(data.mean).variance() > 0 ||
      (view(data.variance).array() > 0).any())
    return {};
  // The exact 95% bound on the chance of what never happened.
  return {fmt::format(
      "the intervals cannot be trusted if the model is random: all {} runs gave {}, but an event with "
      "a chance of up to {} could have been missed",
      runs, rounded_text(data.mean[0], 6), rounded_text(-std::expm1(std::log(0.05) / runs), 2))};
}

void fill_interval(Prediction& prediction) {
  if (!prediction.lower.empty() || prediction.sd.empty()) return;
  prediction.lower = to_std(view(prediction.mean) - kZ95 * view(prediction.sd));
  prediction.upper = to_std(view(prediction.mean) + kZ95 * view(prediction.sd));
}

/// Gives each side of the interval a further margin: in quadrature, or if the interval is meant to have it
/// already, as a floor.
void widen(Prediction& prediction, const Array& below, const Array& above, bool as_floor = false) {
  const auto join = [&](const Array& own, const Array& more) {
    return as_floor ? Array(own.max(more)) : Array((own.square() + more.square()).sqrt());
  };
  const Array mean = view(prediction.mean), down = join(mean - view(prediction.lower).array(), below),
              up = join(view(prediction.upper).array() - mean, above);
  prediction.lower = to_std(mean - down);
  prediction.upper = to_std(mean + up);
  prediction.sd = to_std((down + up) / (2 * kZ95));
}

/// A deterministic model has no noise, so what a fit took for noise is its own error.
void count_noise_as_error(Prediction& prediction) {
  if (prediction.sd.empty() || prediction.noise_sd.empty()) return;
  fill_interval(prediction);
  const Array margin = kZ95 * view(prediction.noise_sd);
  widen(prediction, margin, margin);
  prediction.noise_sd.assign(prediction.noise_sd.size(), 0);
}

}  // namespace

FittedModel::FittedModel(Component<Metamodel> metamodel, std::shared_ptr<const Observations> data,
                         const FitContext& context)
    : metamodel_(std::move(metamodel)), data_(std::move(data)), seed_(context.seed), encoding_(*data_) {
  const auto encoded = encoding_(data_);
  check_needs(metamodel_, *encoded, context);
  choose_inputs(*encoded);
  const auto reduced = reduced_data(encoded);
  const Problem problem = Problem::of(*reduced);
  check_problem(metamodel_, problem);
  if (const std::string refusal = memory_refusal(metamodel_, problem, machine_memory()); !refusal.empty())
    throw MemoryRefusal("{}", refusal);
  FitContext resolved = context;
  if (context.range == Range::recognise)
    resolved.range = finds_scales(metamodel_.type) ? recognise_range(*data_) : Range::unstated;
  range_ = resolved.range;
  require_range(*data_, range_);
  shared_ = SharedError::of(*reduced);
  cautions_ = cautions_about(*reduced);
  surface_ = metamodel_->fit(*as_fitted(reduced), resolved);
}

std::shared_ptr<const Observations> FittedModel::as_fitted(
    std::shared_ptr<const Observations> reduced) const {
  if (!shared_ || !metamodel_->needs().own_noise) return reduced;
  return std::make_shared<Observations>(shared_->own_part(*reduced));
}

void FittedModel::choose_inputs(const Observations& encoded) {
  const Index n = encoded.size(), d = encoded.dimension();
  const Needs needs = metamodel_->needs();
  used_inputs_ = indices(d);
  if (encoded.uniform || encoded.points->is_sparse() || needs.second_derivatives || needs.statistics || n < 2)
    return;

  const Table unit = encoded.unit_points();
  const Array spread = (view(unit).colwise().maxCoeff() - view(unit).colwise().minCoeff()).transpose();
  Matrix centred = view(unit).rowwise() - view(unit).colwise().mean();
  for (Index j = 0; j < d; ++j)
    if (spread(j) == 0) centred.col(j).setZero();
  // With no more points than inputs, every data set is collinear.
  if (n > d + 1)
    used_inputs_ = independent_columns(gram(centred), 1e-12);
  else
    std::erase_if(used_inputs_, [&](Index j) { return spread(j) == 0; });
  if (used_inputs_.empty()) throw InputError("every input is constant; vary at least one");
  for (Index j = 0; j < d; ++j)
    if (!std::binary_search(used_inputs_.begin(), used_inputs_.end(), j))
      warnings_.push_back(fmt::format("the input '{}' is {}, and is not used", encoded.domain.inputs[j].name,
                                      spread(j) == 0 ? "constant" : "a linear function of earlier inputs"));
}

std::shared_ptr<const Observations> FittedModel::reduced_data(
    const std::shared_ptr<const Observations>& encoded) const {
  if (std::ssize(used_inputs_) == encoded->dimension()) return encoded;
  auto reduced = std::make_shared<Observations>(*encoded);
  reduced->domain.inputs = select(encoded->domain.inputs, used_inputs_);
  reduced->points = std::make_shared<Points>(encoded->points->table().select_columns(used_inputs_));
  for (PointDetail& detail : reduced->details) {
    detail.statistics.clear();
    if (detail.gradient.empty()) continue;
    detail.gradient = select(detail.gradient, used_inputs_);
    detail.gradient_variance = select(detail.gradient_variance, used_inputs_);
  }
  return reduced;
}

Table FittedModel::reduce(const Table& x) const {
  Table encoded = encoding_(x);
  return std::ssize(used_inputs_) == encoded.columns() ? encoded : encoded.select_columns(used_inputs_);
}

std::vector<Index> FittedModel::needed_inputs() const {
  std::vector<Index> needed;
  for (const Index column : used_inputs_)
    if (needed.empty() || needed.back() != encoding_.source(column))
      needed.push_back(encoding_.source(column));
  return needed;
}

void FittedModel::require_finite(const std::vector<double>& values) const {
  if (!view(values).allFinite())
    throw WorkError("{} gave a prediction that is not finite; stay nearer the data, or rescale it",
                    metamodel_.type);
}

std::vector<double> FittedModel::mean(const Table& x) const {
  std::vector<double> values = surface_->mean(reduce(x));
  require_finite(values);
  clamp_to_range(values, range_);
  return values;
}

Prediction FittedModel::surface_prediction(const Table& x) const {
  Prediction prediction = surface_->predict(reduce(x));
  for (std::string& warning : encoding_.warnings(x)) prediction.warnings.push_back(std::move(warning));
  for (const std::string& caution : cautions())
    prediction.warnings.push_back(fmt::format("{}: {}", data_->response, caution));
  fill_interval(prediction);
  if (data_->deterministic) count_noise_as_error(prediction);
  return prediction;
}

void FittedModel::finish(Prediction& prediction) const {
  require_finite(prediction.mean);
  require_finite(prediction.sd);
  for (std::vector<double>* part : {&prediction.mean, &prediction.lower, &prediction.upper})
    clamp_to_range(*part, range_);
}

Prediction FittedModel::predict_unshared(const Table& x) const {
  Prediction prediction = surface_prediction(x);
  finish(prediction);
  return prediction;
}

Prediction FittedModel::predict(const Table& x) const {
  Prediction prediction = surface_prediction(x);
  if (shared_ && !prediction.sd.empty()) {
    const auto [noise_sd, margin] = shared_->at(reduce(x));
    // A few runs of a response that cannot be negative tend to be low and alike together. So the upper margin
    // takes the second-order term of an interval for the logarithm.
    Array above = margin;
    if (is_bounded(range_) && !is_proportion(range_))
      above *= 1 + (margin / (view(prediction.mean).array().abs() + 1e-300)).min(1) / 2;
    widen(prediction, margin, above, surface_->counts_shared_error());
    if (!prediction.noise_sd.empty() && own_noise_share() < 1)
      prediction.noise_sd = to_std(view(prediction.noise_sd).array().max(noise_sd));
  }
  finish(prediction);
  return prediction;
}

std::optional<Prediction> FittedModel::leave_one_out() const {
  std::optional<Prediction> prediction = surface_->leave_one_out();
  if (prediction && data_->deterministic) {
    prediction->noise_sd = surface_->predict(reduce(data_->points->table())).noise_sd;
    count_noise_as_error(*prediction);
  }
  return prediction;
}

std::optional<Prediction> FittedModel::held_out() const {
  std::optional<Prediction> prediction = surface_->held_out();
  if (prediction && data_->deterministic) count_noise_as_error(*prediction);
  return prediction;
}

double FittedModel::shared_margin() const {
  constexpr Index kMostPoints = 500;
  if (!shared_) return 0;
  const Points some = data_->points->select(sample(data_->size(), kMostPoints, FitContext().stream()));
  return std::sqrt(shared_->at(reduce(some.table())).margin.square().mean());
}

double FittedModel::own_noise_share() const {
  return shared_ && metamodel_->needs().own_noise ? shared_->own_share() : 1;
}

Strings FittedModel::cautions() const {
  Strings found = surface_->cautions();
  found.insert(found.end(), cautions_.begin(), cautions_.end());
  return found;
}

Summary FittedModel::summary() const {
  Summary summary = surface_->summary();
  summary.warnings.insert(summary.warnings.begin(), warnings_.begin(), warnings_.end());
  if (is_bounded(range_))
    summary.notes.push_back(
        fmt::format("'{}' {}, and so predictions stay in that range (--range any lifts this)",
                    data_->response, range_text(range_)));
  return summary;
}

std::optional<Table> FittedModel::covariance(const Table& a, const Table& b) const {
  return surface_->covariance(reduce(a), reduce(b));
}

Archive FittedModel::archive() const {
  Archive archive;
  archive.put("metamodel", metamodel_.resolved().yaml());
  archive.put("observations", data_->archive());
  archive.put("seed", double(seed_));
  archive.put("range", std::vector{Index(range_)});
  archive.put("used_inputs", used_inputs_);
  archive.put("warnings", warnings_);
  if (shared_) archive.put("shared_error", shared_->archive());
  archive.put("state", surface_->state());
  return archive;
}

FittedModel FittedModel::from_archive(const Archive& archive) {
  FittedModel model;
  model.metamodel_ = Metamodel::registry().make(archive.text("metamodel"));
  model.data_ = std::make_shared<Observations>(Observations::from_archive(archive.nested("observations")));
  model.seed_ = archive.integer("seed");
  if (archive.has("range"))
    for (const Index range : archive.integers("range", Index(Range::binary) + 1)) model.range_ = Range(range);
  model.encoding_ = Encoding(*model.data_);
  model.used_inputs_ = archive.integers("used_inputs", model.encoding_.domain().dimension());
  model.warnings_ = archive.texts("warnings");
  const auto reduced = model.reduced_data(model.encoding_(model.data_));
  if (archive.has("shared_error"))
    model.shared_ = SharedError::from_archive(archive.nested("shared_error"), *reduced);
  model.cautions_ = cautions_about(*reduced);
  model.surface_ = model.metamodel_->restore(
      *model.as_fitted(reduced), {.seed = model.seed_, .range = model.range_}, archive.nested("state"));
  return model;
}

}  // namespace simsurf
