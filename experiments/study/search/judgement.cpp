#include <algorithm>
#include <set>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/study/search/judgement.hpp>

namespace simsurf::search {
namespace {

/// Runs that are all alike do not make a random response exact: a share of them, by the rule of three, could
/// have been as far off as replications have been elsewhere.
Estimate estimate_from(const std::vector<double>& values, std::pair<double, double> reach,
                       double confidence) {
  Estimate estimate = Estimate::of(values, confidence);
  if (estimate.lower != estimate.upper || !(reach.first <= reach.second)) return estimate;
  const double share = 1 - std::pow((1 - confidence) / 2, 1 / double(values.size()));
  estimate.lower += share * std::min(reach.first - estimate.mean, 0.0);
  estimate.upper += share * std::max(reach.second - estimate.mean, 0.0);
  return estimate;
}

/// The least and greatest value at points whose runs differed and included this value; reversed if there are
/// none.
std::pair<double, double> reach_around(const std::map<Index, std::vector<double>>& by_point, double value) {
  std::pair reach(kInfinity, -kInfinity);
  std::vector<double> lows, highs;
  for (const auto& [point, values] : by_point) {
    const auto [low, high] = std::minmax_element(values.begin(), values.end());
    if (values.empty() || *low == *high || std::count(values.begin(), values.end(), value) == 0) continue;
    lows.push_back(*low);
    highs.push_back(*high);
  }
  return lows.empty() ? reach : std::pair(median(lows), median(highs));
}

std::vector<Estimate> response_estimates(const StudySpec& spec, const Goal& goal, const RunLog& log,
                                         const Ending& ending) {
  std::vector<Estimate> estimates;
  for (Index k = 0; k < spec.responses.size(); ++k) {
    std::map<Index, std::vector<double>> by_point;
    std::vector<double> fresh;
    log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
      if (std::isnan(log.values(row)[k])) return;
      by_point[block.point].push_back(log.values(row)[k]);
      if (block.point == ending.best && replication >= ending.check_first)
        fresh.push_back(log.values(row)[k]);
    });
    estimates.push_back(
        fresh.empty() ? Estimate() : estimate_from(fresh, reach_around(by_point, fresh[0]), goal.confidence));
  }
  return estimates;
}

/// From the fresh runs; if they are all alike, from the ends of the responses' own intervals.
Estimate criterion_estimate(const Goal& goal, Index c, const Sample& fresh, const Decision& decision) {
  Estimate estimate = Estimate::of(fresh.known(c), goal.confidence);
  if (estimate.lower != estimate.upper) return estimate;
  std::vector<double> values = decision.x;
  for (const Estimate& own : decision.estimates) values.push_back(own.mean);
  for (const Index k : goal.criteria[c].responses(std::ssize(decision.x)))
    for (const double end : {decision.estimates[k].lower, decision.estimates[k].upper}) {
      std::vector<double> moved = values;
      moved[decision.x.size() + k] = end;
      estimate.lower = std::fmin(estimate.lower, goal.criteria[c](moved));
      estimate.upper = std::fmax(estimate.upper, goal.criteria[c](moved));
    }
  return estimate;
}

Estimate signed_as(const Estimate& estimate, double sign) {
  return sign > 0 ? estimate : Estimate{-estimate.mean, -estimate.upper, -estimate.lower};
}

void judge_limits(const StudySpec& spec, const Goal& goal, const Sample& fresh, Decision& decision) {
  using Status = Decision::Status;
  for (Index c = 1; c < std::ssize(goal.criteria); ++c) {
    const Criterion& limit = goal.criteria[c];
    const Estimate slack = criterion_estimate(goal, c, fresh, decision);
    Status status = slack.upper <= 0 ? Status::met : Status::too_close;
    if (slack.lower > 0) status = Status::infeasible;
    decision.status = std::max(decision.status, status);
    Strings values;
    for (const Index k : limit.responses(spec.domain.dimension()))
      values.push_back(spec.responses.names()[k] + " is " + spoken(decision.estimates[k]));
    const std::string detail = values.empty() ? "" : ": " + join(values);
    if (status == Status::met)
      decision.sentences.push_back(fmt::format("The limit {} is met, with {:g}% confidence{}.", limit.text,
                                               100 * goal.confidence, detail));
    if (status == Status::too_close)
      decision.sentences.push_back(
          fmt::format("The limit {} is too close to call{}. Raise 'runs' to settle it.", limit.text, detail));
    if (status == Status::infeasible)
      decision.sentences.push_back(fmt::format("The limit {} is broken{}.", limit.text, detail));
  }
}

struct Comparison {
  std::string text;
  bool contends = false;  // it may be as good as the best
};

/// The level is one rival's share of the chance of error.
Comparison comparison(const Goal& goal, const Evidence& evidence, const Sample& rival, const Sample& best,
                      double level) {
  bool in_doubt = false;
  for (Index c = 1; c < evidence.criteria(); ++c) {
    const Estimate slack = Estimate::of(rival.known(c), goal.confidence);
    if (slack.lower > 0) return {c + 1 < evidence.criteria() ? "breaks a limit" : "its runs fail"};
    in_doubt = in_doubt || (c + 1 < evidence.criteria() && !(slack.upper <= 0));
  }
  const Difference gap(rival, best, 0);
  const double margin =
      evidence.is_random(0) ? student_quantile(1 - level, gap.freedom) * gap.standard_error : 0;
  if (gap.mean > margin) return {"worse"};
  return {std::string(gap.mean < -margin ? "better in its runs" : "cannot be told apart") +
              (in_doubt ? "; may break a limit" : ""),
          true};
}

void list_alternatives(const StudySpec& spec, const Goal& goal, const Evidence& evidence,
                       const Ending& ending, Decision& decision) {
  std::vector<Sample> samples{evidence.at(ending.best)};
  for (const Index point : ending.rivals)
    if (const Sample sample = evidence.at(point); point != ending.best && !sample.seeds.empty())
      samples.push_back(sample);
  std::stable_sort(samples.begin() + 1, samples.end(), [](const Sample& a, const Sample& b) {
    return std::fmin(Tally(a.known(0)).mean(), kInfinity) < std::fmin(Tally(b.known(0)).mean(), kInfinity);
  });
  std::set<Index> shown;
  for (const Criterion& criterion : goal.criteria)
    for (const Index k : criterion.responses(spec.domain.dimension())) shown.insert(k);
  Sheet& sheet =
      decision.alternatives = {"The runners-up, from all the runs at each", spec.domain.names(), {}, {}};
  for (const Index k : shown) sheet.columns.push_back(spec.responses.names()[k]);
  sheet.columns.insert(sheet.columns.end(), {"runs", "against_the_best"});
  std::map<Index, std::vector<Tally>> tallies;
  for (const Sample& sample : samples) tallies[sample.point].resize(spec.responses.size());
  evidence.log().each_run([&](const RunLog::Block& block, Index, Index row) {
    for (const Index k : shown)
      if (const double value = evidence.log().values(row)[k];
          tallies.contains(block.point) && !std::isnan(value))
        tallies[block.point][k].add(value);
  });
  Index alike = 0;
  for (const Sample& sample : samples) {
    Strings& row = sheet.rows.emplace_back();
    for (Index j = 0; j < spec.domain.dimension(); ++j)
      row.push_back(spec.domain.inputs[j].text(evidence.x(sample.point)[j]));
    for (const Index k : shown) row.push_back(exact_text(tallies[sample.point][k].mean()));
    row.push_back(std::to_string(sample.seeds.size()));
    const Comparison against = sample.point == ending.best
                                   ? Comparison{"recommended"}
                                   : comparison(goal, evidence, sample, samples[0],
                                                (1 - goal.confidence) / double(samples.size() - 1));
    row.push_back(against.text);
    alike += against.contends ? 1 : 0;
  }
  if (samples.size() > 1)
    decision.sentences.push_back(alike == 0
                                     ? "No runner-up looks as good."
                                     : fmt::format("{} of the {} runners-up cannot be told apart from it.",
                                                   alike, samples.size() - 1));
}

}  // namespace

Decision judge(const StudySpec& spec, const Goal& goal, const Evidence& evidence, const Ending& ending) {
  const Criterion& objective = goal.criteria[0];
  const Sample fresh = evidence.at(ending.best, ending.check_first);
  Decision decision;
  decision.objective = objective.text;
  decision.maximise = objective.sign < 0;
  decision.x = Table(evidence.x(ending.best)).values();
  for (Index j = 0; j < spec.domain.dimension(); ++j)
    decision.values.push_back(spec.domain.inputs[j].text(decision.x[j]));
  for (const Criterion& limit : std::span(goal.criteria).subspan(1)) decision.limits.push_back(limit.text);
  decision.estimates = response_estimates(spec, goal, evidence.log(), ending);
  judge_limits(spec, goal, fresh, decision);

  const Index worked = std::count_if(fresh.values.back().begin(), fresh.values.back().end(),
                                     [](double failing) { return failing < 0; });
  if (worked < 2) decision.status = Decision::Status::infeasible;
  decision.sentences.insert(
      decision.sentences.begin(),
      fmt::format("{} {}. There {} is {}, from {}.",
                  decision.status == Decision::Status::infeasible
                      ? "Nothing feasible was found. The nearest miss is"
                      : "The best found is",
                  spoken_point(spec.domain, decision.x), objective.text,
                  worked > 0 ? spoken(signed_as(criterion_estimate(goal, 0, fresh, decision), objective.sign))
                             : "unknown",
                  counted(worked, "fresh run")));
  if (worked < std::ssize(fresh.seeds))
    decision.sentences.push_back(
        fmt::format("{} there failed or lacked a response; the estimates are of the others.",
                    counted(std::ssize(fresh.seeds) - worked, "further run")));
  if (goal.tolerance && decision.status != Decision::Status::infeasible)
    decision.sentences.push_back(
        ending.guaranteed
            ? fmt::format(
                  "With probability at least {:g}%, it is within {:g} of the best of the {} alternatives.",
                  100 * goal.confidence, *goal.tolerance, goal.alternatives.rows())
            : "The runs ran out before the selection could be guaranteed; raise 'runs' or 'tolerance'.");
  list_alternatives(spec, goal, evidence, ending, decision);
  return decision;
}

}  // namespace simsurf::search
