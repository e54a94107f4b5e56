#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>
#include <simsurf/experiments/strategies/confirm/judgement.hpp>
#include <simsurf/experiments/strategies/confirm/runners_up.hpp>
#include <simsurf/experiments/strategies/optimise/plan.hpp>

namespace simsurf::search {
namespace {

using Status = Decision::Status;

/// With fewer independent runs, an event of 1 in 100 may well have been missed, which the summary then says.
constexpr Index kRunsToSeeRareEvents = 300;
/// The runs that would settle a limit if its estimate stood still would do so only half the time.
constexpr double kAdviceMargin = 1.5;
constexpr double kMostChecksAdvised = 1e6;

Status worse_of(Status a, Status b) {
  constexpr std::array kOrder{Status::met, Status::too_close, Status::fails_too_often, Status::infeasible};
  return std::ranges::find(kOrder, a) < std::ranges::find(kOrder, b) ? b : a;
}

std::string percent(double share) { return fmt::format("{:.3g}%", 100 * share); }

class Judge {
 public:
  Judge(const Evidence& evidence, const Ending& ending, Index spent)
      : evidence_(evidence),
        spec_(evidence.spec()),
        goal_(evidence.goal()),
        ending_(ending),
        fresh_(evidence.at(ending.best, ending.check_first)),
        estimator_(evidence, ending.best, ending.check_first, true),
        spent_(spent),
        runs_(std::ssize(fresh_.seeds)),
        failed_(fresh_.events(evidence.failure_rate())) {}

  Judgement judgement() {
    record_estimates();
    for (Index c = 1; c < std::ssize(goal_.criteria) && failed_ < runs_; ++c) judge_limit(c);
    judge_failures();
    decision_.sentences.insert(decision_.sentences.begin(), opening());
    if (decision_.status == Status::too_close) advise();
    tell_of_repeats();
    tell_of_unseen_events();
    if (goal_.tolerance && decision_.status != Status::infeasible) tell_of_guarantee();
    list_runners_up(evidence_, ending_.best, ending_.rivals, decision_);
    return {decision_, wanted_checks_};
  }

 private:
  void record_estimates() {
    decision_.objective = goal_.criteria[0].text;
    decision_.maximise = goal_.criteria[0].sign < 0;
    decision_.x = Table(evidence_.x(ending_.best)).values();
    for (Index j = 0; j < spec_.domain.dimension(); ++j)
      decision_.values.push_back(spec_.domain.inputs[j].text(decision_.x[j]));
    for (const Criterion& limit : std::span(goal_.criteria).subspan(1))
      decision_.limits.push_back(limit.text);
    for (Index k = 0; k < spec_.responses.size(); ++k) {
      const Estimate estimate = estimator_.of(Term::of_response(k, spec_.responses));
      const bool is_unproven = evidence_.repeats().show_no_noise() && !evidence_.repeats().show_exact(k);
      decision_.estimates.push_back(is_unproven ? Estimate{estimate.mean} : estimate);
    }
    for (const Term& term : goal_.terms()) {
      decision_.terms.push_back(term.text);
      decision_.term_estimates.push_back(estimator_.of(term));
    }
    decision_.failed_share = double(failed_) / double(runs_);
  }

  std::string name_of(const Term& term) const {
    return evidence_.is_deterministic() ? term.text : term.spoken();
  }

  std::string opening() const {
    const Criterion& objective = goal_.criteria[0];
    const std::vector<Term> ingredients = objective.ingredients(spec_.responses);
    std::string name = objective.text;
    if (spec_.responses.find(objective.text) >= 0)
      name = name_of(ingredients[0]);
    else if (!evidence_.is_deterministic() &&
             std::ranges::any_of(ingredients, [](const Term& term) { return !term.exact && !term.argument; }))
      name += ", with each response at its mean,";
    const Estimate estimate = signed_as(estimator_.of(objective), objective.sign);
    const bool is_unbounded = std::isinf(estimate.lower) || std::isinf(estimate.upper);
    std::string place =
        fmt::format("{} {}.",
                    decision_.status == Status::infeasible ? "Nothing feasible was found. The nearest miss is"
                                                           : "The best found is",
                    spec_.spoken_place(decision_.x));
    // The place already gives the value of an objective that is an input.
    if (spec_.scenarios.empty() && spec_.domain.find(objective.text) >= 0) return place;
    return fmt::format(
        "{} There {} is {}{}{}.", place, name, std::isnan(estimate.mean) ? "unknown" : spoken(estimate),
        evidence_.is_deterministic() || objective.exact ? ""
                                                        : ", from " + counted(runs_ - failed_, "fresh run"),
        is_unbounded ? ", which are too few to bound a quantile on both sides" : "");
  }

  /// The fresh runs that could show a limit whose estimate keeps it; 0 if there is no such number.
  Index checks_to_show(Index criterion, const Estimate& slack) const {
    const auto n = double(runs_ - failed_);
    double needed = n * square((slack.upper - slack.mean) / slack.mean);
    if (const std::optional<double> allowed = evidence_.allowed_chance(criterion))
      needed = double(
          runs_to_show_share(double(fresh_.events(criterion)) / n, *allowed, goal_.confidence).value_or(0));
    else if (std::isinf(slack.upper))
      for (const Term& term : goal_.criteria[criterion].terms)
        if (term.kind == Term::Kind::quantile)
          needed = double(runs_to_bound_quantile(term.level, goal_.confidence));
    return slack.mean < 0 && needed < kMostChecksAdvised ? Index(std::ceil(needed * double(runs_) / n)) : 0;
  }

  std::string what_could_settle(Index checks) {
    wanted_checks_ = std::max(wanted_checks_, Index(kAdviceMargin * double(checks)));
    return checks > runs_
               ? fmt::format("About {} fresh runs could show it.", checks)
               : "Its estimate leaves no margin, so more runs at this point are unlikely to show it.";
  }

  void judge_limit(Index c) {
    const Criterion& limit = goal_.criteria[c];
    const Estimate slack = estimator_.of(limit);
    Status status = slack.upper <= 0 ? Status::met : Status::too_close;
    if (slack.lower > 0) status = Status::infeasible;
    decision_.status = worse_of(decision_.status, status);
    Strings values;
    for (const Term& term : limit.ingredients(spec_.responses))
      values.push_back(name_of(term) + " is " + spoken(estimator_.of(term)));
    const std::string detail = values.empty() ? "" : ": " + join(values);
    std::string verdict = "is broken" + detail + ".";
    if (status == Status::met)
      verdict = limit.exact || evidence_.is_deterministic()
                    ? fmt::format("is met{}.", detail)
                    : fmt::format("is met, with {:g}% confidence{}.", 100 * goal_.confidence, detail);
    if (status == Status::too_close)
      verdict =
          fmt::format("is too close to call{}. {}", detail, what_could_settle(checks_to_show(c, slack)));
    decision_.sentences.push_back(fmt::format("The limit {} {}", limit.text, verdict));
  }

  /// A limit that the spec states must be shown. The default must be only if the runs cast doubt on it.
  void judge_failures() {
    const double allowed = goal_.most_failures();
    const Estimate share = evidence_.is_deterministic() ? Estimate::exactly(double(failed_))
                                                        : share_interval(failed_, runs_, goal_.confidence);
    const RunLog& log = evidence_.log();
    const bool is_doubted = goal_.failures || share.mean > allowed ||
                            (evidence_.fails_by_chance() &&
                             double(log.count(RunLog::State::failed)) > allowed * double(log.size()));
    if (!is_doubted && failed_ == 0) return;
    std::string text = evidence_.is_deterministic()
                           ? (failed_ > 0 ? "Its run failed." : "Its run worked.")
                           : fmt::format(
                                 "Of the {} there, {} failed or lacked a response, which puts that chance "
                                 "between {} and {}.{}",
                                 counted(runs_, "fresh run"), failed_ > 0 ? std::to_string(failed_) : "none",
                                 percent(share.lower), percent(share.upper),
                                 failed_ > 0 && failed_ < runs_ ? " The estimates are of the others." : "");
    if (share.lower > allowed || failed_ == runs_) {
      decision_.status = worse_of(decision_.status, Status::fails_too_often);
      text += fmt::format(" That is more than the {} that 'failures' allows.", percent(allowed));
    } else if (is_doubted && share.upper > allowed) {
      decision_.status = worse_of(decision_.status, Status::too_close);
      text += fmt::format(
          " Whether it is within the {} that 'failures' allows is too close to call. {}", percent(allowed),
          what_could_settle(runs_to_show_share(share.mean, allowed, goal_.confidence).value_or(0)));
    }
    decision_.sentences.push_back(text);
  }

  void advise() {
    std::string text = wanted_checks_ > runs_ && !goal_.tolerance
                           ? fmt::format("Raise 'runs' to {} for a check that is long enough.",
                                         spent_ + Plan::runs_for_checks(spec_, goal_, wanted_checks_))
                           : "Raise 'runs' to search further.";
    if (!has_noise())
      text += " No point's runs have differed; if the model has no noise, say 'deterministic: true'.";
    decision_.sentences.push_back(text);
  }

  bool has_noise() const {
    const auto varies = [](const std::vector<double>& values) { return Tally(values).variance() > 0; };
    for (Index k = 0; k < spec_.responses.size(); ++k)
      if (std::ranges::any_of(
              evidence_.by_point([&](Point run) { return run[spec_.domain.dimension() + k]; }), varies))
        return true;
    return evidence_.fails_by_chance();
  }

  void tell_of_repeats() {
    if (!evidence_.repeats().show_no_noise()) return;
    decision_.sentences.push_back(
        fmt::format("The model was taken to have no noise, since {} with another seed gave the same results. "
                    "A rare event may "
                    "not have come up; if the model has any, say 'deterministic: false'.",
                    counted(evidence_.repeats().count(), "repeat")));
  }

  /// A share or a quantile has exact bounds. A mean can be moved any distance by an event that no run showed.
  void tell_of_unseen_events() {
    bool reads_a_mean = false;
    for (const Criterion& criterion : goal_.criteria)
      for (const Term& term : criterion.ingredients(spec_.responses))
        reads_a_mean =
            reads_a_mean || !(term.exact || evidence_.is_share(term) || term.kind == Term::Kind::quantile);
    std::set<Index> streams;
    evidence_.log().each_run([&](const RunLog::Block& block, Index replication, Index row) {
      if (evidence_.log().state(row) == RunLog::State::worked && std::ssize(streams) < kRunsToSeeRareEvents)
        streams.insert(block.common ? replication : -1 - row);
    });
    if (!reads_a_mean || evidence_.is_deterministic() || std::ssize(streams) >= kRunsToSeeRareEvents ||
        failed_ == runs_)
      return;
    const double rarest = 1 - std::pow(1 - goal_.confidence, 1 / double(streams.size()));
    decision_.sentences.push_back(
        fmt::format("The study drew {} sets of random numbers, so an event rarer than 1 in {:.0f} may not "
                    "have come up, and is then not in its means.",
                    streams.size(), std::max(std::floor(1 / rarest), 1.0)));
  }

  void tell_of_guarantee() {
    if (evidence_.is_deterministic())
      decision_.sentences.push_back(
          fmt::format("It is the best of the {} alternatives.", goal_.alternatives.rows()));
    else
      decision_.sentences.push_back(
          ending_.guaranteed
              ? fmt::format(
                    "With probability at least {:g}%, it is within {:g} of the best of the {} alternatives.",
                    100 * goal_.confidence, goal_.tolerance.value_or(0), goal_.alternatives.rows())
              : "The runs ran out before the selection could be guaranteed; raise 'runs' or 'tolerance'.");
  }

  const Evidence& evidence_;
  const StudySpec& spec_;
  const Goal& goal_;
  const Ending& ending_;
  Sample fresh_;
  Estimator estimator_;
  Index spent_, runs_, failed_;
  Decision decision_;
  Index wanted_checks_ = 0;
};

}  // namespace

Judgement judge(const Evidence& evidence, const Ending& ending, Index spent) {
  return Judge(evidence, ending, spent).judgement();
}

}  // namespace simsurf::search
