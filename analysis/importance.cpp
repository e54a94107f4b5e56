#include <algorithm>

#include <simsurf/analysis/importance.hpp>
#include <simsurf/analysis/input_distribution.hpp>
#include <simsurf/analysis/question.hpp>
#include <simsurf/analysis/support.hpp>
#include <simsurf/analysis/verdict.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/folds.hpp>

namespace simsurf {
namespace {

constexpr Index kGroups = 8;

/// The source, with each input fixed or distributed as asked.
PointSource shaped(const PointSource& source, const Domain& domain, const SensitivityQuestion& question,
                   Strings& warnings) {
  std::vector<std::function<double(double)>> maps(domain.dimension());
  const std::vector<double> fixed = fixed_inputs(domain, question.fixed);
  for (Index j = 0; j < domain.dimension(); ++j)
    if (!std::isnan(fixed[j])) maps[j] = [unit = domain.inputs[j].to_unit(fixed[j])](double) { return unit; };
  for (const std::string& given : question.distributions) {
    const std::size_t equals = given.find('=');
    const std::string name = given.substr(0, equals);
    const Index j = domain.find(name);
    if (j < 0 || equals == std::string::npos)
      throw InputError("--distribution is '{}'; write it as NAME=normal(1, 0.1), with an input's name: {}",
                       given, suggestion(name, domain.names()));
    if (maps[j]) throw InputError("'{}' is fixed or given a distribution twice; keep one", name);
    maps[j] = input_distribution(domain.inputs[j], std::string(trim(given.substr(equals + 1))), warnings);
  }
  return [=](Index count, Index dimension, Stream stream) {
    Table points = source(count, dimension, stream);
    for (Index j = 0; j < dimension; ++j)
      for (Index i = 0; i < count && maps[j % maps.size()]; ++i)
        points(i, j) = maps[j % maps.size()](points(i, j));
    return points;
  };
}

/// Adds the variance of the indices over fits to parts of the data: a grouped jackknife, or in large data
/// disjoint subsets. False if such fits fail.
bool add_fit_error(const FittedModel& model, const PointSource& source, std::uint64_t seed,
                   SobolIndices& found) {
  constexpr Index kLargestJackknifed = 1000, kLargestSubset = 500, kSamples = 1024;
  const Observations& data = model.data();
  const Index n = data.size(), groups = std::min(kGroups, n);
  const bool jackknife = n <= kLargestJackknifed,
             resimulate = n < 2 * kGroups && data.size() > 0 &&
                          *std::min_element(data.replications.begin(), data.replications.end()) > 1;
  // One quick model stands in for the search among many.
  const Component<Metamodel> metamodel =
      model.metamodel().type == "auto"
          ? Metamodel::registry().make(data.dimension() >= 10 && n >= 30
                                           ? "additive"
                                           : "{type: kriging, prior: weak, starts: 1, tuning_points: 300}")
          : model.metamodel();
  const StreamAddress address(seed, Activity::analysis);
  const std::vector<Fold> folds = make_folds(n, groups, address.stream(1));
  std::vector<std::optional<SobolIndices>> parts(resimulate ? kGroups : groups);
  const Index size = std::min(n / groups, std::max(kLargestSubset, 20 * data.dimension()));
  parallel_for(std::ssize(parts), [&](Index g) {
    std::vector<Index> rows = indices(n);
    if (!resimulate)
      rows = jackknife
                 ? folds[g].training
                 : select(folds[g].held_out, sample(std::ssize(folds[g].held_out), size, address.stream(2)));
    const auto some = std::make_shared<Observations>(data.select(rows));
    // A small design cannot spare a point, so its means are redrawn from their own noise instead.
    Stream stream = address.stream(3 + g);
    for (Index i = 0; i < n && resimulate; ++i)
      some->mean[i] += stream.normal() * std::sqrt(data.variance[i] / double(data.replications[i]));
    try {
      parts[g] = sobol_indices(FittedModel(metamodel, some, {seed}), model.domain(), kSamples, source, seed);
    } catch (const std::runtime_error&) {
      parts[g].reset();
    }
  });
  if (std::count_if(parts.begin(), parts.end(), [](const auto& part) { return part.has_value(); }) < 3)
    return false;
  double factor = jackknife ? square(double(groups - 1)) / double(groups) : double(size) / double(n);
  if (resimulate) factor = 1;
  for (Index j = 0; j < data.dimension(); ++j) {
    Tally first, total;
    for (const auto& part : parts) {
      if (!part) continue;
      first.add(part->first[j]);
      total.add(part->total[j]);
    }
    found.first_error[j] = std::sqrt(square(found.first_error[j]) + factor * first.variance());
    found.total_error[j] = std::sqrt(square(found.total_error[j]) + factor * total.variance());
  }
  return true;
}

void warn_of_dependence(const ModelSet& models, Strings& warnings) {
  const Support support(models.domain, *models.data().points);
  if (support.is_thin())
    warnings.push_back(
        fmt::format("the inputs are dependent, and the data does not fill its box ({}); these indices take "
                    "them as independent, so they rest on extrapolation and may credit the wrong input",
                    join(support.relations(), "; ")));
  else if (!models.domain.where.empty())
    warnings.emplace_back(
        "'where' makes the inputs dependent; these indices take them as independent over the whole box, so "
        "they partly rest on extrapolation");
}

}  // namespace

Sensitivity sensitivity(const ModelSet& models, const SensitivityQuestion& question,
                        const PointSource& source) {
  const Domain& domain = models.domain;
  const Index response = models.choose(question.response), usual = domain.dimension() <= 20 ? 8192 : 2048;
  const auto& model = models.models[response];
  Sensitivity result;
  const PointSource points = shaped(source, domain, question, result.warnings);
  const bool idle = model && Verdict::of(*model, {question.seed}).explains_nothing;
  if (idle)
    result.warnings.emplace_back(
        "the fit explains nothing: it predicts unseen points no better than their average does, so these "
        "indices are chance");
  warn_of_dependence(models, result.warnings);
  SobolIndices& found = result.indices;
  try {
    found = sobol_indices(*models.surface(response), domain, question.samples > 0 ? question.samples : usual,
                          points, question.seed);
    if (model && !add_fit_error(*model, points, question.seed, found))
      result.warnings.emplace_back(
          "the points are too few to show the fit's own uncertainty, so the errors are only those of the "
          "integration");
  } catch (const InputError&) {
    if (!idle) throw;
    const std::vector<double> none(domain.dimension(), 0.0), unknown(domain.dimension(), 0.5);
    found = {none, none, unknown, unknown};
  }
  result.table = sensitivity_table(domain, found, 0);
  for (const char* name :
       {"first_order_lower_95", "first_order_upper_95", "total_lower_95", "total_upper_95"})
    result.table.columns.emplace_back(name);
  const double multiplier = student_quantile(0.975, kGroups - 1);
  for (Index j = 0; j < domain.dimension(); ++j)
    for (const auto& [value, error] :
         {std::pair(found.first[j], found.first_error[j]), {found.total[j], found.total_error[j]}})
      for (const double side : {-multiplier, multiplier})
        result.table.rows[j].push_back(
            exact_text(std::clamp(value + side * error, std::min(value, 0.0), std::max(value, 1.0))));
  return result;
}

}  // namespace simsurf
