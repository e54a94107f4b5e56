#include <algorithm>
#include <set>

#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/questions/mixed_search.hpp>
#include <simsurf/analysis/questions/optimum.hpp>
#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/analysis/questions/support.hpp>

namespace simsurf {
namespace {

void add_prediction(const ModelSet& models, Index response, const std::string& prefix, ModelOptimum& result) {
  const Prediction there = models.surface(response)->predict(Table(result.x));
  const auto add = [&](const std::string& name, const std::vector<double>& values) {
    if (values.empty()) return;
    result.table.columns.push_back(name);
    result.table.rows[0].push_back(exact_text(values[0]));
  };
  add(prefix.empty() ? "prediction" : prefix, there.mean);
  if (prefix.empty()) add("sd", there.sd);
  add(prefix.empty() ? "lower_95" : prefix + "_lower_95", there.lower);
  add(prefix.empty() ? "upper_95" : prefix + "_upper_95", there.upper);
  result.warnings.insert(result.warnings.end(), there.warnings.begin(), there.warnings.end());
}

/// Whether some end of some response's interval would break the limit.
bool is_doubtful(const ModelSet& models, const Criterion& limit, Point x) {
  const std::vector<double> values = expected_values(models, {limit}, Table(x)).values();
  for (const Index k : limit.responses(std::ssize(x))) {
    const Prediction there = models.surface(k)->predict(Table(x));
    for (const auto* end : {&there.lower, &there.upper}) {
      std::vector<double> moved = values;
      if (!end->empty()) moved[x.size() + k] = end->front();
      if (limit(moved) > 0) return true;
    }
  }
  return false;
}

void describe(const ModelSet& models, const std::vector<Criterion>& criteria, Index response,
              ModelOptimum& result) {
  const Domain& domain = models.domain;
  result.table = {"", domain.names(), {Strings()}, {}};
  for (Index j = 0; j < domain.dimension(); ++j) {
    result.table.rows[0].push_back(domain.inputs[j].text(result.x[j]));
    if (looks_whole(models.data(), j) && result.x[j] != std::round(result.x[j]))
      result.warnings.push_back(fmt::format(
          "'{0}' is a whole number throughout the data; if it must be one, fit again with --integer {0}",
          domain.inputs[j].name));
  }
  add_prediction(models, response, "", result);
  std::set<Index> others;
  std::string status = result.feasible ? "met" : "nothing feasible found";
  for (const Criterion& limit : std::span(criteria).subspan(1)) {
    for (const Index k : limit.responses(domain.dimension())) others.insert(k);
    if (!result.feasible || !is_doubtful(models, limit, result.x)) continue;
    status = "too close to call";
    result.warnings.push_back(fmt::format(
        "the prediction meets '{}', but its interval does not; simulate there, or tighten the limit",
        limit.text));
  }
  for (const Index k : others)
    if (k != response) add_prediction(models, k, models.responses.names()[k], result);
  if (criteria.size() > 1) {
    result.table.columns.emplace_back("status");
    result.table.rows[0].push_back(status);
  }
  if (!result.feasible)
    result.warnings.emplace_back(
        "no point was found that keeps every limit and is near the data; this is the nearest miss");
  if (models.failures.flags(result.x))
    result.warnings.emplace_back("many runs failed near this point, so do not trust it");
}

}  // namespace

Table expected_values(const ModelSet& models, const std::vector<Criterion>& criteria, const Table& x) {
  Table values(x.rows(), x.columns() + models.responses.size(), kMissing);
  for (Index i = 0; i < x.rows(); ++i) std::copy(x.row(i).begin(), x.row(i).end(), values.row(i).begin());
  std::set<Index> needed;
  for (const Criterion& criterion : criteria)
    for (const Index k : criterion.responses(x.columns())) needed.insert(k);
  for (const Index k : needed) {
    const std::vector<double> means = models.surface(models.choose(models.responses.names()[k]))->mean(x);
    for (Index i = 0; i < x.rows(); ++i) values(i, x.columns() + k) = means[i];
  }
  return values;
}

std::vector<double> fixed_inputs(const Domain& domain, const Strings& assignments) {
  std::vector<double> values(domain.dimension(), kMissing);
  for (const std::string& assignment : assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos) throw InputError("--fix is '{}'; write it as NAME=VALUE", assignment);
    const std::string name(trim(assignment.substr(0, equals))), written(trim(assignment.substr(equals + 1)));
    const Index j = domain.find(name);
    if (j < 0)
      throw InputError("--fix: the model has no input '{}'; {}", name, suggestion(name, domain.names()));
    const Input& input = domain.inputs[j];
    const std::optional<double> value = input.parse(written);
    if (!value) throw InputError("--fix: '{}' is '{}'; it must be {}", name, written, input.rule());
    if (!input.contains(*value))
      throw InputError("--fix: '{}' is {}, outside the model's range; give {} to {}", name, written,
                       input.text(input.lower), input.text(input.upper));
    if (!std::isnan(values[j])) throw InputError("--fix has '{}' twice; keep one", name);
    values[j] = *value;
  }
  return values;
}

bool looks_whole(const Observations& data, Index input) {
  if (data.domain.inputs[input].is_discrete() || data.domain.inputs[input].width() > 50) return false;
  std::vector<double> buffer;
  for (Index i = 0; i < data.size(); ++i)
    if (const double value = data.points->row(i, buffer)[input]; value != std::round(value)) return false;
  return true;
}

ModelOptimum optimise(const ModelSet& models, const OptimumQuestion& question) {
  const Domain& domain = models.domain;
  const Index response = models.choose(question.response);
  std::vector<Criterion> criteria{
      Criterion::objective(models.responses.names()[response], question.maximise, models.responses, {})};
  for (Criterion& limit : Criterion::limits(question.limits, models.responses, {"--subject-to"}))
    criteria.push_back(std::move(limit));
  const Observations& data = models.models[response] ? models.models[response]->data() : models.data();
  const Support support = question.anywhere ? Support() : Support(domain, *data.points);
  MixedProblem problem{domain,
                       [&](const Table& x) {
                         const Table values = expected_values(models, criteria, x);
                         Table result(x.rows(), std::ssize(criteria) + 2);
                         for (Index i = 0; i < x.rows(); ++i) {
                           for (Index c = 0; c < std::ssize(criteria); ++c)
                             result(i, c) = criteria[c](values.row(i));
                           result(i, result.columns() - 2) = support.remoteness(x.row(i)) - 1;
                           result(i, result.columns() - 1) = models.failures.flags(x.row(i)) ? 1 : -1;
                         }
                         return result;
                       },
                       fixed_inputs(domain, question.fixed)};
  std::vector<bool> held(problem.fixed.size());
  std::transform(problem.fixed.begin(), problem.fixed.end(), held.begin(),
                 [](double value) { return !std::isnan(value); });
  problem.project = [&](std::span<double> x) { support.project(x, held); };

  Table hints = promising_points(data, question.maximise);
  const Stream stream = StreamAddress(question.seed, Activity::analysis).stream();
  const Table others = data.points->select(sample(data.size(), 200, stream)).table();
  for (Index i = 0; i < others.rows(); ++i) hints.append(others.row(i));
  const MixedOptimum best =
      minimise_mixed(problem, hints,
                     question.rough ? MixedSearch{question.samples, question.starts, 20, 1e-3}
                                    : MixedSearch{question.samples, question.starts},
                     stream);
  if (!domain.allows(best.x))
    throw InputError("no point that the study's 'where' allows was found; fix other values");

  ModelOptimum result{{}, best.x, best.violation == 0};
  describe(models, criteria, response, result);
  for (const Criterion& criterion : criteria)
    result.warnings.insert(result.warnings.end(), criterion.warnings.begin(), criterion.warnings.end());
  if (support.is_thin())
    result.warnings.push_back(
        fmt::format("the data does not fill its box, so the search kept to it ({}); --anywhere lifts this",
                    join(support.relations(), "; ")));
  else if (support.remoteness(best.x) > 0.98)
    result.warnings.emplace_back(
        "the search stopped at the edge of the data, which does not fill its box; --anywhere lifts this");
  if (best.ran_out)
    result.warnings.emplace_back(
        "the search stopped at its limit of steps while still improving; try more --starts, or --fix some "
        "inputs");
  if (!question.rough && models.models[response] &&
      Verdict::of(*models.models[response], {question.seed}).explains_nothing)
    result.warnings.emplace_back("the fit explains nothing, so this optimum is chance");
  repeat_roles_doubt(models, result.warnings);
  return result;
}

}  // namespace simsurf
