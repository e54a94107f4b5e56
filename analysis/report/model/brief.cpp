#include <algorithm>
#include <utility>

#include <simsurf/analysis/questions/importance.hpp>
#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/model/brief.hpp>
#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

/// More would make the page slow to write and to open.
constexpr Index kMostResponsesDrawn = 16;
/// The opening sentences are about so many. Tables have the others.
constexpr Index kResponsesInLead = 3;

bool has_constant_mean(const ModelSet& models, Index response) {
  return models.models[response] && Tally(models.models[response]->data().mean).variance() == 0;
}

Strings response_names(const std::vector<Brief::Response>& responses) {
  Strings names;
  for (const Brief::Response& response : responses) names.push_back(response.name);
  return names;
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
  add_responses(at_two_levels(models, source));
  if (marked.empty()) {
    find_extremes();
    choose_base();
  }
  tell_what_matters();
  account_for_the_rest();
  std::vector<std::pair<std::string, const Verdict*>> fits;
  for (const std::vector<Response>* group : {&responses, &undrawn, &constants_})
    for (const Response& response : *group) {
      if (!response.appraisal) continue;
      if (!has_constant_mean(models, response.number))
        fits.emplace_back(response.name, &response.appraisal->verdict);
      for (const std::string& warning : response.appraisal->warnings)
        warnings.push_back(fmt::format("{}: {}", response.name, warning));
    }
  trust = fits_in_brief(fits);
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
  sentences.push_back(optimum_sentence(models, question, best));
  warnings = best.warnings;
}

/// Only among the points that were run: a fit's extremes are often in corners, where it is least reliable.
void Brief::find_extremes() {
  constexpr Index kMostPointsSearched = 2000;
  for (const Response& response :
       std::span(responses).first(std::min(kResponsesInLead, std::ssize(responses)))) {
    if (response.is_idle()) continue;
    const Observations& data = response.appraisal ? response.appraisal->model->data() : models.data();
    const Table points =
        data.points
            ->select(sample(data.size(), kMostPointsSearched, StreamAddress(0, Activity::analysis).stream()))
            .table();
    const std::vector<double> means = response.surface->mean(points);
    const auto [lowest, highest] = std::minmax_element(means.begin(), means.end());
    const Point low = points.row(lowest - means.begin()), high = points.row(highest - means.begin());
    sentences.push_back(
        fmt::format("Among {}the points that were run, {} is lowest at {}, where its {} is {}. It is highest "
                    "at {}, where it is {}.",
                    points.rows() < data.size() ? fmt::format("{} of ", points.rows()) : "", response.name,
                    place(models.domain, low, response.order), response.appraisal ? "fitted mean" : "value",
                    spoken(predicted_at(*response.surface, low)), place(models.domain, high, response.order),
                    spoken(predicted_at(*response.surface, high))));
  }
}

void Brief::tell_what_matters() {
  Strings matters;
  bool has_shares = false;
  for (const Response& response :
       std::span(responses).first(std::min(kResponsesInLead, std::ssize(responses)))) {
    const bool can_share = !response.is_idle() && models.domain.dimension() > 1;
    if (has_constant_mean(models, response.number) || (!can_share && !response.is_idle())) continue;
    matters.push_back(
        what_matters(response.name, models.domain, can_share ? response.shares : std::vector<double>()));
    has_shares = has_shares || can_share;
  }
  if (has_shares) matters.emplace_back(kSharesExplained);
  if (!matters.empty()) sentences.push_back(join(matters, " "));
}

/// Every response that the sentences so far have passed over.
void Brief::account_for_the_rest() {
  Strings others, steady, unfitted, parts;
  for (const std::vector<Response>* group : {&responses, &constants_})
    for (Index r = 0; r < std::ssize(*group); ++r) {
      const Response& response = (*group)[r];
      if (has_constant_mean(models, response.number))
        steady.push_back(
            fmt::format("{} is {}", response.name, spoken(constant_mean(*models.models[response.number]))));
      else if (r >= kResponsesInLead)
        others.push_back(response.name);
    }
  for (Index k = 0; k < models.responses.size(); ++k)
    if (!models.models[k] && !models.responses.is_exact(k)) unfitted.push_back(models.responses.names()[k]);
  if (!steady.empty())
    parts.push_back(fmt::format("At every point that was run, the mean of {}.", listed(steady)));
  if (!others.empty()) parts.push_back(fmt::format("The report also has figures of {}.", listed(others)));
  if (!undrawn.empty())
    parts.push_back(
        fmt::format("It has no room to draw {}; `simsurf report` with --minimize NAME puts one first.",
                    listed(response_names(undrawn))));
  if (!unfitted.empty()) parts.push_back(fmt::format("No fit could be made of {}.", listed(unfitted)));
  if (!parts.empty()) sentences.push_back(join(parts, " "));
}

/// The centre, unless there is no data there.
void Brief::choose_base() {
  const Domain& domain = models.domain;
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
  const auto is_asked = [asked = chosen](Index k) { return std::ranges::count(asked, k) > 0; };
  for (const Index k : models.available()) chosen.push_back(k);
  for (const Index k : chosen)
    if (std::ranges::count(responses, k, &Response::number) == 0)
      responses.push_back({k, models.responses.names()[k], models.surface(k)});
  parallel_for(std::ssize(responses), [&](Index r) {
    if (const auto& model = models.models[responses[r].number])
      responses[r].appraisal = Appraisal::of(model, {});
  });
  std::vector<Strings*> doubts;
  for (Response& response : responses)
    if (response.appraisal) doubts.push_back(&response.appraisal->warnings);
  excuse_repeats(doubts);

  // A report opens with the responses of which there is something to say.
  std::stable_partition(responses.begin(), responses.end(), [&](const Response& response) {
    return is_asked(response.number) || !response.is_idle();
  });
  for (Response& response : std::exchange(responses, {})) {
    if (has_constant_mean(models, response.number) && !is_asked(response.number))
      constants_.push_back(std::move(response));
    else
      (std::ssize(responses) < kMostResponsesDrawn ? responses : undrawn).push_back(std::move(response));
  }
  if (responses.empty()) {
    responses.push_back(std::move(constants_[0]));
    constants_.erase(constants_.begin());
  }

  parallel_for(std::ssize(responses), [&](Index r) {
    Response& response = responses[r];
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
