#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>
#include <simsurf/experiments/strategies/confirm/runners_up.hpp>

namespace simsurf::search {
namespace {

/// With fewer runs, an interval that holds zero says more of the runs than of the points.
constexpr Index kRunsToCompare = 5;

enum class Label { worse, breaks_a_limit, fails, too_few, alike, better, better_but_doubtful };

std::string text_of(Label label) {
  constexpr std::array kTexts{"worse",
                              "breaks a limit",
                              "its runs fail",
                              "too few runs",
                              "cannot be told apart",
                              "better in its runs",
                              "better in its runs"};
  return kTexts.at(std::size_t(label));
}

/// Compares the objective at each rival with that at the best. The comparisons hold together.
class Gaps {
 public:
  Gaps(const Evidence& evidence, const std::vector<Sample>& samples)
      : confidence_(1 -
                    (1 - evidence.goal().confidence) / double(std::max<std::size_t>(samples.size() - 1, 1))),
        is_random_(evidence.is_random(0)),
        step_(evidence.step_of_event(0, evidence.x(samples[0].point))) {
    for (const Sample& sample : samples) {
      values_.push_back(sample.known(0));
      pairs_.push_back(paired_gaps(sample, samples[0], 0));
    }
    pairs_[0].clear();
    tails_ = with_events(Tails::shown(values_[0], values_));
    best_ = mean_interval(values_[0], confidence_, tails_);
  }

  /// Of the rival's objective less the best's.
  Estimate of(Index rival) const {
    const std::vector<double>& own = values_[rival];
    const double gap = Tally(own).mean() - best_.mean;
    if (!is_random_) return Estimate::exactly(gap);
    const std::vector<double>& pairs = pairs_[rival];
    if (std::ssize(pairs) >= kRunsToCompare)
      return mean_interval(pairs, confidence_, with_events(Tails::shown(pairs, pairs_)));
    if (std::ssize(own) >= kRunsToCompare)
      return independent_difference(mean_interval(own, confidence_, tails_), best_);
    // Were it as good, its noise would be like the best's. Cantelli's bound then holds for any shape of
    // noise.
    const double sd = std::sqrt(std::max(Tally(values_[0]).variance(), std::fmax(Tally(own).variance(), 0))),
                 reach = std::max({sd * std::sqrt((1 / (1 - confidence_) - 1) / double(own.size())),
                                   tails_.above.reach, tails_.below.reach});
    const double mean = Tally(own).mean();
    return sd > 0 || reach > 0 ? independent_difference({mean, mean - reach, mean + reach}, best_)
                               : Estimate{gap};
  }

 private:
  Tails with_events(Tails tails) const {
    if (step_ > 0) tails.above = tails.below = {step_};
    return tails;
  }

  double confidence_;
  bool is_random_;
  double step_;
  std::vector<std::vector<double>> values_, pairs_;
  Tails tails_;
  Estimate best_;
};

struct Comparison {
  Label label;
  bool may_break_a_limit = false;
};

Comparison compare(const Evidence& evidence, const Sample& rival, const Sample& best, const Estimate& gap) {
  const Goal& goal = evidence.goal();
  const Index runs = std::ssize(rival.seeds), failed = rival.events(evidence.failure_rate());
  const double usual_failures = double(best.events(evidence.failure_rate())) / double(best.seeds.size());
  if ((failed == runs && !evidence.fails_by_chance()) ||
      share_interval(failed, runs, goal.confidence).lower > std::max(goal.most_failures(), usual_failures))
    return {Label::fails};
  const Estimator estimator(evidence, rival.point, 0, false);
  bool in_doubt = false;
  for (const Criterion& limit : std::span(goal.criteria).subspan(1)) {
    const Estimate slack = estimator.of(limit);
    if (slack.lower > 0) return {Label::breaks_a_limit};
    in_doubt = in_doubt || !(slack.upper <= 0);
  }
  if (gap.lower > 0) return {Label::worse};
  if (gap.upper < 0) return {in_doubt ? Label::better_but_doubtful : Label::better, in_doubt};
  const bool is_known = gap.lower == gap.upper || runs - failed >= kRunsToCompare;
  return {is_known ? Label::alike : Label::too_few, in_doubt};
}

std::string sentence_on(const std::map<Label, Index>& counts, Index rivals) {
  Strings parts;
  const auto tell = [&](Label label, const char* one, const char* several) {
    if (const auto found = counts.find(label); found != counts.end())
      parts.push_back(fmt::format("{} {}", found->second, found->second == 1 ? one : several));
  };
  tell(Label::better, "has a better objective in its runs", "have a better objective in their runs");
  tell(Label::better_but_doubtful, "has a better objective but may break a limit",
       "have a better objective but may break a limit");
  tell(Label::alike, "cannot be told apart from it", "cannot be told apart from it");
  tell(Label::too_few, "has too few runs to judge", "have too few runs to judge");
  if (parts.empty()) return "No runner-up looks as good.";
  return fmt::format("Of the {}, {}.", rivals == 1 ? "1 runner-up" : fmt::format("{} runners-up", rivals),
                     join(parts, ", and "));
}

}  // namespace

void list_runners_up(const Evidence& evidence, Index best, const std::vector<Index>& rivals,
                     Decision& decision) {
  const StudySpec& spec = evidence.spec();
  std::vector<Sample> samples{evidence.at(best)};
  for (const Index point : rivals)
    if (const Sample sample = evidence.at(point); point != best && !sample.seeds.empty())
      samples.push_back(sample);
  std::ranges::stable_sort(samples.begin() + 1, samples.end(), {}, [](const Sample& sample) {
    return std::fmin(Tally(sample.known(0)).mean(), kInfinity);
  });
  std::map<Index, Term> responses;
  for (const Criterion& criterion : evidence.goal().criteria)
    for (const Index k : criterion.responses(spec.domain.dimension()))
      responses.emplace(k, Term::of_response(k, spec.responses));
  std::vector<Term> shown;
  shown.reserve(responses.size());
  for (const auto& entry : responses) shown.push_back(entry.second);
  std::ranges::copy(evidence.goal().terms(), std::back_inserter(shown));
  Sheet& sheet =
      decision.alternatives = {"The runners-up, from all the runs at each", spec.domain.names(), {}, {}};
  for (const Term& term : shown) sheet.columns.push_back(term.text);
  sheet.columns.insert(sheet.columns.end(), {"runs", "against_the_best"});

  const Gaps gaps(evidence, samples);
  std::map<Label, Index> counts;
  for (Index i = 0; i < std::ssize(samples); ++i) {
    Strings& row = sheet.rows.emplace_back();
    for (Index j = 0; j < spec.domain.dimension(); ++j)
      row.push_back(spec.domain.inputs[j].text(evidence.x(samples[i].point)[j]));
    const Estimator estimator(evidence, samples[i].point, 0, false);
    for (const Term& term : shown) row.push_back(exact_text(estimator.of(term).mean));
    row.push_back(std::to_string(samples[i].seeds.size()));
    if (i == 0) {
      row.emplace_back("recommended");
      continue;
    }
    const Comparison against = compare(evidence, samples[i], samples[0], gaps.of(i));
    row.push_back(text_of(against.label) + (against.may_break_a_limit ? "; may break a limit" : ""));
    ++counts[against.label];
  }
  if (samples.size() > 1) decision.sentences.push_back(sentence_on(counts, std::ssize(samples) - 1));
}

}  // namespace simsurf::search
