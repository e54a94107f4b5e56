#include <algorithm>

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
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
  surface_ = metamodel_->fit(*reduced, resolved);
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

Prediction FittedModel::predict(const Table& x) const {
  Prediction prediction = surface_->predict(reduce(x));
  require_finite(prediction.mean);
  require_finite(prediction.sd);
  for (std::string& warning : encoding_.warnings(x)) prediction.warnings.push_back(std::move(warning));
  if (prediction.lower.empty() && !prediction.sd.empty()) {
    prediction.lower = to_std(view(prediction.mean) - kZ95 * view(prediction.sd));
    prediction.upper = to_std(view(prediction.mean) + kZ95 * view(prediction.sd));
  }
  for (std::vector<double>* part : {&prediction.mean, &prediction.lower, &prediction.upper})
    clamp_to_range(*part, range_);
  return prediction;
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
  model.surface_ =
      model.metamodel_->restore(*model.reduced_data(model.encoding_(model.data_)),
                                {.seed = model.seed_, .range = model.range_}, archive.nested("state"));
  return model;
}

}  // namespace simsurf
