#include <algorithm>
#include <numeric>

#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/study/conclusions.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostFitsInFull = 3;

struct ResponseFit {
  std::shared_ptr<const FittedModel> model;
  Verdict verdict;
  std::string trouble;
};

/// Of several metamodels, the one that predicts held-out points best.
ResponseFit fit_response(const StudySpec& spec, const std::shared_ptr<const Observations>& data) {
  const FitContext context{.seed = spec.seed, .range = Range::recognise};
  const auto error = [](const ResponseFit& fit) {
    return fit.verdict.validation ? fit.verdict.validation->rmse : kInfinity;
  };
  ResponseFit best;
  for (const Cell::Entry& entry : spec.metamodels) {
    try {
      const auto model = std::make_shared<FittedModel>(entry.metamodel, data, context);
      ResponseFit fit{model, Verdict::of(*model, context), ""};
      if (!best.model || error(fit) < error(best)) best = std::move(fit);
    } catch (const std::runtime_error& failure) {
      best.trouble = failure.what();
    }
  }
  return best;
}

}  // namespace

Strings fit_responses(const StudySpec& spec, const RunLog& log, StudyResult& result) {
  // A goal's means and chances are fitted too, so that the report can draw its limits.
  ResponseSet responses = spec.responses;
  std::vector<Term> terms;
  for (Index k = 0; k < responses.size(); ++k) terms.push_back(Term::of_response(k, responses));
  for (const Term& term : spec.goal ? spec.goal->terms() : std::vector<Term>()) {
    if (!term.argument || term.kind == Term::Kind::sd || term.kind == Term::Kind::quantile) continue;
    if (term.kind == Term::Kind::mean && responses.find(term.argument->text()) >= 0) continue;
    responses.derive(term.text,
                     term.kind == Term::Kind::mean ? term.argument->text()
                                                   : fmt::format("({}) != 0", term.argument->text()),
                     {});
    terms.push_back(term);
  }
  std::vector<ResponseFit> fits(responses.size());
  parallel_for(responses.size(), [&](Index k) {
    if (responses.is_exact(k)) return;
    const auto data = log.observations(terms[k]);
    fits[k] = data ? fit_response(spec, data) : ResponseFit{nullptr, {}, "no run gave it a value"};
  });

  std::vector<Strings*> doubts;
  for (ResponseFit& fit : fits)
    if (fit.model) doubts.push_back(&fit.verdict.warnings);
  excuse_repeats(doubts);
  ModelSet models{spec.domain, responses, {}, log.failure_map()};
  Strings in_full;
  std::vector<std::pair<std::string, const Verdict*>> varying;
  for (Index k = 0; k < responses.size(); ++k) {
    const std::string& name = responses.names()[k];
    const auto& model = models.models.emplace_back(fits[k].model);
    if (responses.is_exact(k)) continue;
    if (!model) {
      result.warnings.push_back(fmt::format("{} has no model: {}", name, fits[k].trouble));
      continue;
    }
    in_full.push_back(fits[k].verdict.sentences);
    if (spec.metamodels.size() > 1)
      in_full.back() += fmt::format(" Its metamodel is {}.", model->metamodel().type);
    if (Tally(model->data().mean).variance() > 0) varying.emplace_back(name, &fits[k].verdict);
    const std::vector<Index>& counts = model->data().replications;
    if (const Index lacking = result.runs - std::accumulate(counts.begin(), counts.end(), Index{0});
        lacking > 0)
      result.warnings.push_back(
          fmt::format("{} is missing in {}; its model is of the others", name, counted(lacking, "run")));
    for (const std::string& warning : fits[k].verdict.warnings)
      result.warnings.push_back(fmt::format("{}: {}", name, warning));
  }
  if (std::count(models.models.begin(), models.models.end(), nullptr) < responses.size())
    result.models = std::move(models);
  // Beside a decision or a calibration the fits are only background.
  if (varying.empty() || (!spec.goal && !spec.calibration && in_full.size() <= kMostFitsInFull))
    return in_full;
  return {fits_in_brief(varying)};
}

Strings describe_failures(const StudySpec& spec, const RunLog& log) {
  std::map<std::string, Index> causes;
  Index failed = 0;
  for (Index row = 0; row < log.size(); ++row) {
    if (log.state(row) != RunLog::State::failed) continue;
    ++causes[log.cause(row)];
    ++failed;
  }
  if (failed == 0) return {};
  const auto commonest = std::max_element(causes.begin(), causes.end(),
                                          [](const auto& a, const auto& b) { return a.second < b.second; });
  if (!spec.scenarios.empty())
    return {fmt::format("{} failed: see failures.csv. {}: {}. --retry-failed makes the failed runs again.",
                        counted(failed, "run"), causes.size() == 1 ? "The cause" : "One cause",
                        excerpt(commonest->first, 300))};
  return {
      fmt::format("{} failed: {}. {}: {}. The models are of the runs that worked, and flag predictions where "
                  "many did not. --retry-failed makes the failed runs again.",
                  counted(failed, "run"), log.failure_map().describe(spec.domain),
                  causes.size() == 1 ? "The cause" : "One cause", excerpt(commonest->first, 300))};
}

}  // namespace simsurf
