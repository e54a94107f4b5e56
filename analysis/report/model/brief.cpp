#include <algorithm>

#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/analysis/report/model/brief.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostResponses = 8;

Estimate predicted(const Surface& surface, Point x) {
  const Prediction there = surface.predict(Table(x));
  return there.lower.empty() ? Estimate{there.mean[0]}
                             : Estimate{there.mean[0], there.lower[0], there.upper[0]};
}

std::vector<Index> largest_first(const std::vector<double>& values) {
  std::vector<Index> order = indices(std::ssize(values));
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return values[a] > values[b]; });
  return order;
}

std::string what_matters(const Brief::Response& response, const Domain& domain) {
  Strings parts;
  for (const Index j : response.order)
    if (response.shares[j] >= 0.02 && parts.size() < 4)
      parts.push_back(
          fmt::format("{} ({:.0f}%)", domain.inputs[j].name, 100 * std::min(response.shares[j], 1.0)));
  if (parts.empty() || (response.appraisal && response.appraisal->verdict.explains_nothing))
    return fmt::format("No input can be shown to affect {}.", response.name);
  return fmt::format("{} depends most on {}.", response.name, join(parts));
}

/// With many inputs, only the most important are named.
std::string place(const Domain& domain, Point x, const std::vector<Index>& order) {
  if (order.size() <= 6) return spoken_point(domain, x);
  const std::vector<Index> shown(order.begin(), order.begin() + 4);
  return spoken_point({select(domain.inputs, shown)}, Table(x).select_columns(shown).values()) +
         fmt::format(" (and {} lesser inputs)", order.size() - 4);
}

}  // namespace

Brief::Brief(const ModelSet& given, const std::optional<OptimumQuestion>& question, const PointSource& source)
    : models(given) {
  if (question) {
    answer(*question);
  } else if (models.findings.has("decision")) {
    decision = Decision::from_archive(models.findings.nested("decision"));
    try {
      criteria = Criterion::limits(decision->limits, models.responses, {});
      criteria.insert(criteria.begin(),
                      Criterion::objective(decision->objective, decision->maximise, models.responses, {}));
    } catch (const InputError&) {
      criteria.clear();  // a fit is of a mean, so a quantile or an sd cannot be drawn
    }
    base = marked = decision->x;
    mark = decision->status == Decision::Status::infeasible ? "nearest miss" : "recommended";
    sentences = decision->sentences;
    if (models.findings.has("warnings")) warnings = models.findings.texts("warnings");
    // A response that could not be fitted cannot be drawn.
    for (const Criterion& criterion : std::vector(criteria))
      for (const Index k : criterion.responses(models.domain.dimension()))
        if (!models.models[k] && !models.responses.is_exact(k)) criteria.clear();
  }
  add_responses(source);
  if (marked.empty()) find_extremes(responses.size() > 2 ? 1 : 2);
  Strings matters;
  for (const Response& response : responses)
    if (models.domain.dimension() > 1 && matters.size() < 4)
      matters.push_back(what_matters(response, models.domain));
  if (!matters.empty()) sentences.push_back(join(matters, " "));
  for (Index told = 0; const Response& response : responses) {
    if (!response.appraisal) continue;
    if (told++ < 2)
      sentences.push_back(
          fmt::format("The model of {}: {}", response.name, response.appraisal->verdict.sentences));
    for (const std::string& warning : response.appraisal->warnings)
      warnings.push_back(fmt::format("{}: {}", response.name, warning));
  }
  if (models.findings.has("failures"))
    for (const std::string& paragraph : models.findings.texts("failures")) warnings.push_back(paragraph);
}

void Brief::answer(const OptimumQuestion& question) {
  const ModelOptimum best = optimise(models, question);
  const Index response = models.choose(question.response);
  criteria = {
      Criterion::objective(models.responses.names()[response], question.maximise, models.responses, {})};
  for (Criterion& limit : Criterion::limits(question.limits, models.responses, {}))
    criteria.push_back(std::move(limit));
  base = marked = best.x;
  mark = best.feasible ? "recommended" : "nearest miss";
  sentences.push_back(fmt::format(
      "{} {}{} is predicted at {}: {}. It has not been checked by new runs.",
      question.maximise ? "The highest" : "The lowest", criteria[0].text,
      question.limits.empty()
          ? ""
          : (best.feasible ? " with " : " that comes nearest to ") + join(question.limits, " and "),
      spoken_point(models.domain, best.x), spoken(predicted(*models.surface(response), best.x))));
  warnings = best.warnings;
}

void Brief::find_extremes(Index count) {
  const Domain& domain = models.domain;
  for (const Response& response : std::span(responses).first(std::min(count, std::ssize(responses)))) {
    if (response.appraisal && response.appraisal->verdict.explains_nothing) continue;
    Strings ends;
    for (const bool maximise : {false, true}) {
      const ModelOptimum best = optimise(
          models,
          {.response = response.name, .maximise = maximise, .samples = 200, .starts = 1, .rough = true});
      ends.push_back(fmt::format("{} at {}: {}", maximise ? "highest" : "lowest",
                                 place(domain, best.x, response.order),
                                 spoken(predicted(*response.surface, best.x))));
      if (marked.empty()) std::tie(marked, mark) = std::pair(best.x, "lowest " + response.name);
    }
    sentences.push_back(fmt::format("{} is predicted to be {}.", response.name, join(ends, "; and ")));
  }
  // The centre, unless there is no data there.
  base = domain.centre();
  const Support support(domain, *models.data().points);
  support.project(base);
  std::vector<double> buffer;
  if (!domain.allows(base) || support.remoteness(base) > 1)
    base = Table(models.data().points->row(0, buffer)).values();
}

void Brief::add_responses(const PointSource& source) {
  const Domain& domain = models.domain;
  const Index d = domain.dimension();
  std::vector<Index> chosen;
  for (const Criterion& criterion : criteria)
    for (const Index k : criterion.responses(d)) chosen.push_back(k);
  for (const Index k : models.available()) chosen.push_back(k);
  for (const Index k : chosen)
    if (responses.size() < kMostResponses &&
        std::none_of(responses.begin(), responses.end(), [&](const Response& r) { return r.number == k; }))
      responses.push_back({k, models.responses.names()[k], models.surface(k)});
  if (models.available().size() > kMostResponses)
    warnings.push_back(
        fmt::format("only {} of the {} responses are shown", kMostResponses, models.available().size()));

  parallel_for(std::ssize(responses), [&](Index r) {
    Response& response = responses[r];
    if (models.models[response.number])
      response.appraisal = Appraisal::of(models.models[response.number], {});
    try {
      response.shares =
          sobol_indices(*response.surface, domain,
                        std::clamp<Index>((models.data().size() > 2000 ? 4000 : 12'000) / (d + 2), 16, 2048),
                        source, 1)
              .total;
    } catch (const InputError&) {
      response.shares.assign(d, 0);
    }
    response.order = largest_first(response.shares);
  });
  std::vector<Strings*> doubts;
  for (Response& response : responses)
    if (response.appraisal) doubts.push_back(&response.appraisal->warnings);
  excuse_repeats(doubts);
  std::vector<double> most(d, 0);
  for (const Response& response : responses)
    for (Index j = 0; j < d; ++j) most[j] = std::max(most[j], response.shares[j]);
  order = largest_first(most);
  std::erase_if(order, [&](Index j) { return domain.inputs[j].width() == 0; });
  for (Response& response : responses)
    std::erase_if(response.order, [&](Index j) { return domain.inputs[j].width() == 0; });
}

std::vector<double> Brief::exclusions(const Table& x) const {
  const std::vector<Criterion> limits(criteria.begin() + (criteria.empty() ? 0 : 1), criteria.end());
  const Table values = expected_values(models, limits, x);
  std::vector<double> result(x.rows(), -1);
  for (const Criterion& limit : limits) {
    double size = 1e-100;
    for (Index i = 0; i < x.rows(); ++i) size = std::fmax(size, std::abs(limit(values.row(i))));
    for (Index i = 0; i < x.rows(); ++i) result[i] = std::fmax(result[i], limit(values.row(i)) / size);
  }
  for (Index i = 0; i < x.rows(); ++i)
    if (!models.domain.allows(x.row(i)) || models.failures.flags(x.row(i))) result[i] = 1;
  return result;
}

}  // namespace simsurf
