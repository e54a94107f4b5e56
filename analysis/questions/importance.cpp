#include <algorithm>

#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/questions/importance.hpp>
#include <simsurf/analysis/questions/index_draws.hpp>
#include <simsurf/analysis/questions/input_distribution.hpp>
#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/folds.hpp>

namespace simsurf {
namespace {

constexpr Index kGroups = 8;
/// In larger data, disjoint subsets are each large enough to fit, and cheaper than a posterior covariance.
constexpr Index kLargestKeptWhole = 1000;
/// Below this, the scatter of the integration's batches misses its bias and the corners that no batch has
/// met.
constexpr double kLeastIndexMargin = 5e-4;

/// Whether a numeric input is at one end of its range or the other in all the data, as a 0/1 flag is.
bool is_two_levelled(const Observations& data, Index j) {
  const Input& input = data.domain.inputs[j];
  std::vector<double> buffer;
  Index lows = 0;
  for (Index i = 0; i < data.size(); ++i) {
    const double value = data.points->row(i, buffer)[j];
    if (value != input.lower && value != input.upper) return false;
    lows += value == input.lower ? 1 : 0;
  }
  return input.count() > 2 && lows > 0 && lows < data.size();
}

/// The source, with each input fixed or distributed as asked, or else kept to its two levels.
PointSource shaped(const PointSource& source, const ModelSet& models, const SensitivityQuestion& question,
                   Strings& warnings) {
  const Domain& domain = models.domain;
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
  Strings unusual;
  for (Index j = 0; j < domain.dimension(); ++j) {
    if (maps[j] || !is_two_levelled(models.data(), j)) continue;
    maps[j] = [](double unit) { return unit < 0.5 ? 0.0 : 1.0; };
    if (domain.inputs[j].lower != 0 || domain.inputs[j].upper != 1) unusual.push_back(domain.inputs[j].name);
  }
  if (!unusual.empty())
    warnings.push_back(fmt::format(
        "the data has only two values of {}, which are taken as equally likely levels; --distribution "
        "'NAME=uniform(a, b)' spreads an input between them",
        excerpt(join(unusual), 200)));
  return [=](Index count, Index dimension, Stream stream) {
    Table points = source(count, dimension, stream);
    for (Index j = 0; j < dimension; ++j)
      for (Index i = 0; i < count && maps[j % maps.size()]; ++i)
        points(i, j) = maps[j % maps.size()](points(i, j));
    return points;
  };
}

/// From the indices of fits to parts of the data: a grouped jackknife, or in large data disjoint subsets.
/// Nothing if such fits fail.
std::optional<IndexErrors> refitted_index_errors(const FittedModel& model, const PointSource& source,
                                                 std::uint64_t seed) {
  constexpr Index kLargestSubset = 500, kSamples = 1024;
  const Observations& data = model.data();
  const Index n = data.size(), groups = std::min(kGroups, n);
  const bool jackknife = n <= kLargestKeptWhole,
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
    return std::nullopt;
  double factor = jackknife ? square(double(groups - 1)) / double(groups) : double(size) / double(n);
  if (resimulate) factor = 1;
  IndexErrors errors;
  for (Index j = 0; j < data.dimension(); ++j) {
    Tally first, total;
    for (const auto& part : parts) {
      if (!part) continue;
      first.add(part->first[j]);
      total.add(part->total[j]);
    }
    errors.first.push_back({std::sqrt(factor * first.variance())});
    errors.total.push_back({std::sqrt(factor * total.variance())});
  }
  return errors;
}

/// Adds the fit's error to `error`, which is that of the integration, and the 95% interval's ends to `cells`.
void add_interval(double value, double& error, const IndexError& fit, double fit_multiplier, Strings& cells) {
  const double integration = std::max(student_quantile(0.975, kGroups - 1) * error, kLeastIndexMargin);
  const double below = std::hypot(integration, fit_multiplier * fit.sd);
  const double above = std::max(below, std::hypot(integration, std::max(fit.above, 0.0)));
  error = std::hypot(error, fit.sd);
  // The estimate itself can stray past 0 or 1, and the interval then still has both.
  cells.push_back(exact_text(std::clamp(value - below, std::min(value, 0.0), 1.0)));
  cells.push_back(exact_text(std::clamp(value + above, 0.0, std::max(value, 1.0))));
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
  const PointSource points = shaped(source, models, question, result.warnings);
  const Verdict verdict = model ? Verdict::of(*model, {question.seed}) : Verdict();
  const bool idle = verdict.explains_nothing;
  const bool coarse = model && Problem::of(model->data()).coarse;
  warn_of_dependence(models, result.warnings);
  for (const std::string& caution : model ? model->cautions() : Strings()) result.warnings.push_back(caution);
  SobolIndices& found = result.indices;
  std::optional<IndexErrors> errors;
  // Kriging's draws take its fitted parameters as known, so they get the jackknife's allowance for a rough
  // error. The draws of a classical fit already have that of its own t intervals.
  double multiplier = student_quantile(0.975, kGroups - 1);
  try {
    found = sobol_indices(*models.surface(response), domain, question.samples > 0 ? question.samples : usual,
                          points, question.seed);
    if (model && model->data().size() <= kLargestKeptWhole) {
      // A design with few levels estimates every slope, and leaving one of its points out shows little.
      const bool held_out = verdict.validation && !coarse;
      errors = drawn_index_errors(*model, held_out ? verdict.validation->rmse : 0, points, question.seed);
      if (errors && coarse) multiplier = kZ95;
    }
    if (model && !errors) errors = refitted_index_errors(*model, points, question.seed);
    if (model && !errors)
      result.warnings.emplace_back(
          "the points are too few to show the fit's own uncertainty, so the errors are only those of the "
          "integration");
  } catch (const InputError&) {
    if (!idle) throw;
    const std::vector<double> none(domain.dimension(), 0.0), unknown(domain.dimension(), 0.5);
    found = {none, none, unknown, unknown};
  }
  std::vector<Strings> intervals(domain.dimension());
  for (Index j = 0; j < domain.dimension(); ++j) {
    add_interval(found.first[j], found.first_error[j], errors ? errors->first[j] : IndexError(), multiplier,
                 intervals[j]);
    add_interval(found.total[j], found.total_error[j], errors ? errors->total[j] : IndexError(), multiplier,
                 intervals[j]);
  }
  // A design with few levels needs all its points, so its intervals say more than held-out points do.
  bool shown = false;
  for (Index j = 0; j < domain.dimension() && coarse && errors; ++j)
    shown = shown || found.total[j] > multiplier * found.total_error[j];
  result.is_chance = idle && !shown;
  if (result.is_chance)
    result.warnings.insert(
        result.warnings.begin(),
        "the fit explains nothing: it predicts unseen points no better than their average does, so these "
        "indices are chance");
  repeat_roles_doubt(models, result.warnings);
  result.table = sensitivity_table(domain, found, 0);
  for (const char* name :
       {"first_order_lower_95", "first_order_upper_95", "total_lower_95", "total_upper_95"})
    result.table.columns.emplace_back(name);
  for (Index j = 0; j < domain.dimension(); ++j)
    result.table.rows[j].insert(result.table.rows[j].end(), intervals[j].begin(), intervals[j].end());
  return result;
}

PointSource at_two_levels(const ModelSet& models, const PointSource& source) {
  Strings warnings;
  return shaped(source, models, {}, warnings);
}

}  // namespace simsurf
