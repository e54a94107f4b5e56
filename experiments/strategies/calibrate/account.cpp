#include <algorithm>

#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/account.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>

namespace simsurf::calibrate {
namespace {

using Verdict = InputSummary::Verdict;

constexpr std::size_t kMostPaired = 6, kMostSpokenInputs = 6;
constexpr Index kEvenSample = 2000, kMostRunsShown = 300;
/// If a smaller share of the fresh runs agrees, the emulator's doubt has widened the sample.
constexpr double kUsualAgreement = 0.75;

class CalibrationAccount {
 public:
  CalibrationAccount(const search::Evidence& evidence, const Conclusion& conclusion, const SampleCheck& check)
      : evidence_(evidence),
        spec_(evidence.spec()),
        targets_(spec_.calibration.value().targets),
        conclusion_(conclusion),
        check_(check),
        confidence_(evidence.goal().confidence) {}

  Finding finding() {
    finding_.focus = conclusion_.best;
    if (check_.matches)
      tell_of_match();
    else
      tell_of_miss();
    tell_of_best();
    show_runs();
    return finding_;
  }

 private:
  const std::string& name(Index target) const { return spec_.responses.names()[targets_[target].response]; }
  const Input& input(Index j) const { return spec_.domain.inputs[j]; }

  std::string names(const std::vector<Index>& targets) const {
    Strings all;
    for (const Index k : targets) all.push_back(name(k));
    return listed(all);
  }

  std::string target_text(Index k) const {
    const Target& target = targets_[k];
    return (target.is_interval() ? fmt::format("{:g} to {:g}", target.lower, target.upper)
                                 : fmt::format("{:g}", target.lower)) +
           (target.sd > 0 ? fmt::format(" (sd {:g})", target.sd) : "");
  }

  std::vector<double> all_values(Index k) const {
    std::vector<double> values;
    for (Index row = 0; row < evidence_.log().size(); ++row)
      if (const double value = evidence_.log().values(row)[targets_[k].response]; std::isfinite(value))
        values.push_back(value);
    return values;
  }

  void tell_of_miss() {
    const std::vector<Index>& conflict = conclusion_.conflict;
    std::string text = "No match was found.";
    for (const Index k :
         conflict.size() == 1 && check_.beyond_reach.empty() ? conflict : check_.beyond_reach) {
      const auto [least, most] = std::ranges::minmax(all_values(k));
      text += fmt::format(" No settings reach the target of {} for {}: the runs gave from {} to {}.",
                          target_text(k), name(k), rounded_text(least), rounded_text(most));
    }
    if (conflict.size() > 1 && check_.beyond_reach.empty())
      text += fmt::format(
          " The targets for {} conflict: each can be matched, but no settings match them together.",
          names(conflict));
    if (conflict.empty() && check_.beyond_reach.empty())
      text += fmt::format(
          " Some settings are not ruled out, but none of {} among them agreed with every target. Raise "
          "'runs', or give the targets a larger 'sd'.",
          counted(check_.values.rows(), "fresh run"));
    else
      text += " Check the targets and their errors, widen the inputs' ranges, or change the model.";
    finding_.answer.push_back(text);
  }

  std::string estimate_text(Index j, const InputSummary& summary) const {
    const Estimate& estimate = summary.estimate;
    if (input(j).is_categorical())
      return fmt::format(
          "{} (in {:.0f}% of the sample)", input(j).text(estimate.mean),
          100 * (view(conclusion_.sample).col(j).array() == estimate.mean).cast<double>().mean());
    if (!check_.unforeseen.empty()) return "about " + rounded_text(estimate.mean, 2);
    return input(j).is_discrete() ? fmt::format("{} ({} to {})", input(j).text(estimate.mean),
                                                input(j).text(estimate.lower), input(j).text(estimate.upper))
                                  : spoken(estimate);
  }

  void tell_of_match() {
    Stream stream = StreamAddress(spec_.seed, Activity::analysis).stream();
    const Table before = even_sample({spec_.domain, {}}, kEvenSample, stream);
    std::vector<InputSummary> summaries;
    for (Index j = 0; j < spec_.domain.dimension(); ++j)
      summaries.push_back(InputSummary::of(spec_.domain, j, conclusion_.sample, before, confidence_));
    std::vector<Index> order = indices(spec_.domain.dimension());
    std::ranges::stable_sort(order, {}, [&](Index j) { return summaries[j].width; });
    speak_of_inputs(summaries, order);
    tell_of_check();
    tabulate(summaries);
    order.resize(std::min(order.size(), kMostPaired));
    std::ranges::sort(order);
    finding_.sections.push_back(
        {"The settings that agree with the targets",
         fmt::format("Each dot is one of the equally likely settings in plausible.csv, and each axis spans "
                     "the input's "
                     "whole range. A slanted cloud means that one input can make up for another.{}",
                     std::ssize(order) < spec_.domain.dimension()
                         ? " The plot has the inputs that were narrowed most."
                         : ""),
         {pairs_plot(spec_.domain, order, conclusion_.sample)},
         finding_.shown});
  }

  void speak_of_inputs(const std::vector<InputSummary>& summaries, const std::vector<Index>& order) {
    Strings narrowed, unconstrained, ties;
    for (const Index j : order) {
      const InputSummary& summary = summaries[j];
      if (summary.verdict == Verdict::narrowed && narrowed.size() < kMostSpokenInputs)
        narrowed.push_back(input(j).name + " at " + estimate_text(j, summary));
      if (summary.verdict == Verdict::unconstrained) unconstrained.push_back(input(j).name);
      if (summary.verdict == Verdict::only_with_others)
        ties.push_back(fmt::format("The data pin down {} only together with other inputs, above all {}.",
                                   input(j).name, input(summary.partner).name));
    }
    finding_.answer.push_back(
        narrowed.empty() ? "The model matches the targets, but they narrow down no input by itself."
                         : fmt::format("The model matches the targets. They put {}{}.", listed(narrowed),
                                       check_.unforeseen.empty()
                                           ? fmt::format(", with {:g}% probability", 100 * confidence_)
                                           : ""));
    if (!unconstrained.empty())
      ties.insert(ties.begin(),
                  fmt::format("The data leave {} unconstrained: values over nearly all the range agree.",
                              listed(unconstrained)));
    if (!ties.empty()) finding_.answer.push_back(join(ties, " "));
  }

  void tell_of_check() {
    const RunCut& cut = conclusion_.cut;
    std::string text = fmt::format(
        "The waves left {}% of the settings, and plausible.csv has {} of those, drawn by how well they "
        "agree. Of {} among them, {} agreed with every target.",
        rounded_text(100 * std::min(conclusion_.share_left, 1.0), 2), conclusion_.sample.rows(),
        counted(check_.values.rows(), "fresh run"), check_.agreeing);
    if (cut.target >= 0)
      text += fmt::format(
          " The model has two kinds of run, and {} were not the observed kind, in which {} is {} {}.",
          check_.values.rows() - check_.admitted, name(cut.target), cut.keeps_above ? "above" : "below",
          rounded_text(cut.threshold, 2));
    if (double(check_.agreeing) < kUsualAgreement * double(check_.admitted))
      text += " More runs would narrow the sample.";
    finding_.answer.push_back(text);
    if (!check_.unforeseen.empty())
      finding_.warnings.push_back(fmt::format(
          "the fresh runs of {} were not what the emulator foresaw, so the intervals are withheld and "
          "plausible.csv is only a rough guide; raise 'runs', or narrow the inputs' ranges",
          names(check_.unforeseen)));
    if (conclusion_.is_strained)
      finding_.warnings.emplace_back(
          "the targets pull against each other more than their errors explain, so the intervals may be too "
          "narrow; check the model, or give the targets a larger 'sd'");
  }

  void tabulate(const std::vector<InputSummary>& summaries) {
    Sheet exact{"", {"input", "estimate", "lower", "upper"}, {}, {}},
        sample{"", spec_.domain.names(), {}, {}},
        shown{"What the data say of each input", {"input", "estimate", "range left", "verdict"}, {}, {}};
    for (Index j = 0; j < spec_.domain.dimension(); ++j) {
      const InputSummary& summary = summaries[j];
      const auto end = [&](double value) {
        return std::isnan(value) || !check_.unforeseen.empty() ? "" : input(j).text(value);
      };
      exact.rows.push_back({input(j).name, input(j).text(summary.estimate.mean), end(summary.estimate.lower),
                            end(summary.estimate.upper)});
      std::string verdict = summary.verdict == Verdict::narrowed ? "narrowed" : "unconstrained";
      if (summary.partner >= 0)
        verdict = (summary.verdict == Verdict::narrowed ? "narrowed; moves with " : "only together with ") +
                  input(summary.partner).name;
      shown.rows.push_back({input(j).name, estimate_text(j, summary),
                            rounded_text(100 * std::min(summary.width, 1.0), 2) + "%", verdict});
    }
    for (Index i = 0; i < conclusion_.sample.rows(); ++i)
      sample.rows.push_back(texts_of(conclusion_.sample.row(i)));
    finding_.tables["calibration.csv"] = exact;
    finding_.tables["plausible.csv"] = sample;
    finding_.shown = {shown};
  }

  Strings texts_of(Point x) const {
    Strings texts;
    for (Index j = 0; j < spec_.domain.dimension(); ++j) texts.push_back(input(j).text(x[j]));
    return texts;
  }

  void tell_of_best() {
    const Index point = evidence_.log().find(conclusion_.best);
    const search::Estimator estimator(evidence_, point, check_.best_first, true);
    const search::Sample fresh = evidence_.at(point, check_.best_first);
    Decision best;
    best.values = texts_of(conclusion_.best);
    best.failed_share = double(fresh.events(evidence_.failure_rate())) / double(fresh.seeds.size());
    for (Index k = 0; k < spec_.responses.size(); ++k) {
      const Estimate estimate = estimator.of(Term::of_response(k, spec_.responses));
      const bool is_unproven = evidence_.repeats().show_no_noise() && !evidence_.repeats().show_exact(k);
      best.estimates.push_back(is_unproven ? Estimate{estimate.mean} : estimate);
    }
    Sheet& table = finding_.tables["best.csv"] = best.best(spec_.domain.names(), spec_.responses.names());
    table.rows[0][table.columns.size() - 2] = check_.matches ? "matches" : "no match found";
    Strings parts;
    for (Index k = 0; k < std::min(std::ssize(targets_), Index(kMostSpokenInputs)); ++k)
      if (const Estimate& estimate = best.estimates[targets_[k].response]; !std::isnan(estimate.mean))
        parts.push_back(fmt::format("{}{} is {} against a target of {}",
                                    evidence_.is_deterministic() ? "" : "the mean of ", name(k),
                                    spoken(estimate), target_text(k)));
    finding_.answer.push_back(fmt::format(
        "The {} is {}.{}", check_.matches ? "single best match" : "nearest miss",
        spec_.spoken_place(conclusion_.best), parts.empty() ? "" : " There " + join(parts, "; ") + "."));
  }

  void show_runs() {
    const bool has_fresh = check_.values.rows() > 0;
    Page::Section section{has_fresh ? "Fresh runs against the targets" : "The runs against the targets",
                          has_fresh
                              ? "Each mark is one run at a setting from the sample, made after the sample "
                                "was drawn. The target should look like one of them."
                              : "Each mark is one of the latest runs, which came as near as they could.",
                          {}};
    for (Index k = 0; k < std::ssize(targets_); ++k) {
      const std::vector<double> values = has_fresh ? check_.values.column(k) : all_values(k);
      section.figures.push_back(runs_against(
          targets_[k], name(k), Point(values).last(std::min(std::ssize(values), kMostRunsShown))));
    }
    finding_.sections.push_back(std::move(section));
  }

  const search::Evidence& evidence_;
  const StudySpec& spec_;
  const std::vector<Target>& targets_;
  const Conclusion& conclusion_;
  const SampleCheck& check_;
  double confidence_;
  Finding finding_;
};

}  // namespace

Finding account_of(const search::Evidence& evidence, const Conclusion& conclusion, const SampleCheck& check) {
  return CalibrationAccount(evidence, conclusion, check).finding();
}

}  // namespace simsurf::calibrate
