#include <algorithm>
#include <array>

#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf::scenarios {
namespace {

constexpr Index kResponsesSpoken = 8, kScenariosSpoken = 5;
/// With fewer runs, an event of 1 in 100 may well have been missed.
constexpr Index kRunsToMeetRareEvents = 300;
/// Pairing that saves less than this has done nothing to speak of.
constexpr double kLeastGain = 1.2;
/// Without a precision, the reader is told what this one would take.
constexpr double kUsualPrecision = 0.05;

std::string subject_of(const Response& response) {
  constexpr std::array kArticles{"the mean of ", "the value of ", "the overall "};
  return kArticles.at(std::size_t(response.kind)) + excerpt(response.name);
}

/// A number of runs, with no more digits than an estimate of it deserves.
std::string roughly(double runs) {
  const double unit = std::pow(10, std::max(std::floor(std::log10(runs)) - 1, 0.0));
  return fmt::format("{:.0f}", std::ceil(runs / unit) * unit);
}

/// "cuts it by 4.1 (3.6 to 4.6), or 31%".
std::string effect_of(const Result& result, const char* degree = "") {
  const Estimate& gap = result.difference;
  const bool falls = result.change == Change::lower;
  return fmt::format(
      "{} it {}by {}{}", falls ? "cuts" : "raises", degree,
      spoken(falls ? Estimate{-gap.mean, -gap.upper, -gap.lower} : gap),
      std::isnan(result.relative.mean) ? "" : ", or " + percent_text(std::abs(result.relative.mean)));
}

std::string each_difference(const Runs& runs, const Results& results) {
  std::string text;
  Strings same;
  for (Index s = 0; s < runs.count(); ++s) {
    const Result& result = results[s];
    if (result.change == Change::same) same.push_back(runs.samples[s].label);
    if (s == runs.baseline || result.change == Change::same) continue;
    text += " " + runs.samples[s].label + " ";
    if (result.is_clear())
      text += effect_of(result) + ".";
    else if (std::isnan(result.difference.lower))
      text += "has too few runs to compare.";
    else
      text += fmt::format("makes no clear difference: {}.", spoken(result.difference));
  }
  if (!same.empty())
    text += fmt::format(" {} give{} the same in every run.", listed(same), same.size() == 1 ? "s" : "");
  return text;
}

std::string count_of_differences(const Runs& runs, const Results& results) {
  Strings parts;
  const auto count = [&](Change change, const char* one, const char* several) {
    if (const auto n = std::ranges::count(results, change, &Result::change); n > 0)
      parts.push_back(fmt::format("{} {}", n, n == 1 ? one : several));
  };
  count(Change::lower, "cuts it", "cut it");
  count(Change::higher, "raises it", "raise it");
  count(Change::same, "gives the same in every run", "give the same in every run");
  count(Change::unclear, "makes no clear difference", "make no clear difference");
  std::string text = fmt::format(" Of the {} other scenarios, {}.", runs.count() - 1, listed(parts));
  for (const Change change : {Change::lower, Change::higher}) {
    const auto size = [&](const Result& one) {
      return one.change == change ? std::abs(one.difference.mean) : 0;
    };
    const auto largest = std::ranges::max_element(results, {}, size);
    if (largest->change == change)
      text += fmt::format(" {} {}.", runs.samples[largest - results.begin()].label,
                          effect_of(*largest, "most in these runs, "));
  }
  return text;
}

std::string paragraph_on(const Runs& runs, const Response& response, const Results& results) {
  const Result& base = results[runs.baseline];
  const std::string place = runs.count() > 1 ? " in " + runs.samples[runs.baseline].label : "";
  if (base.runs == 0) return fmt::format("No run{} gave a value of {}.", place, excerpt(response.name));
  std::string text = fmt::format("{}{} is {}.", subject_of(response), place, spoken(base.mean));
  text[0] = 'T';
  if (runs.count() > 2 && std::ranges::count(results, Change::same, &Result::change) == runs.count() - 1)
    return text + " Every other scenario gives the same in every run.";
  return text +
         (runs.count() - 1 <= kScenariosSpoken ? each_difference : count_of_differences)(runs, results);
}

std::string on_zeros(const Response& response, const Results& results) {
  double chance = 0;
  for (const Result& result : results) chance = std::max(chance, result.mean.upper);
  return fmt::format("Every run gave 0 for {}. The chance that a run gives anything else is at most {}.",
                     excerpt(response.name), percent_text(chance));
}

std::string on_intervals(const Account& account) {
  const Runs& runs = account.runs;
  const Index most = runs.most_runs();
  const bool are_equal = std::ranges::all_of(
      runs.samples, [&](const Sample& sample) { return std::ssize(sample.keys) == most; });
  if (most < 2)
    return "One run gives no interval. Make more replications, or say that the model is deterministic.";
  return fmt::format(
      "The ranges are {:g}% confidence intervals, from {}{}{}.{}", 100 * kConfidence,
      are_equal ? "" : "up to ", counted(most, "run"), runs.count() > 1 ? " of each scenario" : "",
      runs.count() > 2 ? " That confidence covers all of one response's differences at once." : "");
}

std::string on_pairing(const Account& account) {
  std::vector<double> gains;
  for (const Results& results : account.results)
    for (const Result& result : results)
      if (!std::isnan(result.gain)) gains.push_back(result.gain);
  if (gains.empty()) return "";
  const double gain = median(gains);
  if (gain < kLeastGain)
    return "Pairing the runs gained little. It gains most if each source of chance in the model has its own "
           "stream of random numbers.";
  return fmt::format(
      "Pairing the runs made {} difference as precise as {} times as many independent runs would.",
      gains.size() > 1 ? "a typical" : "the", gain < 10 ? rounded_text(gain, 2) : roughly(gain));
}

std::string on_precision_met(const Account& account, const Precision& precision) {
  Strings met;
  for (const Index k : precision.responses) {
    const Precision::Progress progress = precision.progress(account.results[k], account.runs.baseline);
    if (progress.is_met() && progress.near_zero < 0 && account.results[k][progress.scenario].runs > 0)
      met.push_back(account.runs.responses[k].name);
  }
  if (met.empty()) return "";
  return fmt::format("The precision of {} was reached for the {} of {}.", precision.text(),
                     precision.on_differences ? "differences" : "means",
                     std::ssize(met) > kResponsesSpoken ? counted(std::ssize(met), "response") : listed(met));
}

std::string on_runs_needed(const Account& account) {
  const Result& base = account.results[0][account.runs.baseline];
  const double share = half_width(base.mean) / std::abs(base.mean.mean);
  if (account.is_always_zero(0) || holds_zero(base.mean) || share <= kUsualPrecision) return "";
  return fmt::format("So far {} is known to ±{}; ±{} would take about {} runs.",
                     subject_of(account.runs.responses[0]), percent_text(share),
                     percent_text(kUsualPrecision),
                     roughly(double(base.runs) * square(share / kUsualPrecision)));
}

std::string on_rare_events(const Runs& runs) {
  Index fewest = kRunsToMeetRareEvents;
  for (const Sample& sample : runs.samples)
    if (sample.keys.size() > 1) fewest = std::min(fewest, std::ssize(sample.keys));
  if (fewest == kRunsToMeetRareEvents) return "";
  const double rarest = 1 - std::pow(1 - kConfidence, 1 / double(fewest));
  return fmt::format(
      "An event rarer than 1 in {:.0f} runs may not have come up, and is then not in these figures.",
      std::max(std::floor(1 / rarest), 1.0));
}

std::string on_warm_up(const Runs& runs, const Timeline& timeline, const std::vector<Curve>& curves) {
  double longest = kMissing;
  for (Index s = 0; s < runs.count(); ++s) {
    const WarmUp& warm_up = curves[s].warm_up;
    if (warm_up.times.empty()) continue;
    if (std::isnan(warm_up.suggested))
      return fmt::format(
          "The series {} has not settled by half way{}, so no warm-up is suggested. If it has a steady "
          "state, make the runs longer.",
          excerpt(timeline.name), runs.count() > 1 ? " in " + runs.samples[s].label : "");
    longest = std::fmax(longest, warm_up.suggested);
  }
  if (std::isnan(longest)) return "";
  return fmt::format("If you want the steady state of {}, the MSER rule suggests {}{}.",
                     excerpt(timeline.name),
                     longest > 0 ? "a warm-up of " + rounded_text(longest, 6) : "no warm-up",
                     runs.count() > 1 && longest > 0 ? ", the longest that any scenario needs" : "");
}

void warn_of_precision(const Account& account, const Precision& precision, Strings& warnings) {
  const Runs& runs = account.runs;
  for (const Index k : precision.responses) {
    const Precision::Progress progress = precision.progress(account.results[k], runs.baseline);
    const std::string name = excerpt(runs.responses[k].name);
    if (progress.near_zero >= 0)
      warnings.push_back(fmt::format(
          "{}the mean of {} in {} is {}, too near zero for a precision of {}; give an absolute precision, "
          "without %, or leave it out of 'of'",
          precision.where.prefix(), name, runs.samples[progress.near_zero].label,
          spoken(account.results[k][progress.near_zero].mean), precision.text()));
    if (progress.is_met()) continue;
    const Index made =
        std::ssize(runs.samples[progress.scenario].keys) + runs.samples[progress.scenario].failures;
    warnings.push_back(fmt::format(
        "{} did not reach the precision of {}, since {} ended the study at {}{}", name, precision.text(),
        made >= precision.most ? "'most'" : "the time limit", counted(made, "replication"),
        std::isfinite(progress.excess)
            ? fmt::format("; it would take about {}", roughly(progress.runs_needed(made)))
            : ""));
  }
}

}  // namespace

Strings Account::summary() const {
  Strings paragraphs;
  for (const Index k : std::span(order).first(std::min(std::ssize(order), kResponsesSpoken)))
    paragraphs.push_back(is_always_zero(k) ? on_zeros(runs.responses[k], results[k])
                                           : paragraph_on(runs, runs.responses[k], results[k]));
  Strings others;
  for (Index r = kResponsesSpoken; r < std::ssize(order); ++r)
    others.push_back(runs.responses[order[r]].name);
  if (!others.empty()) paragraphs.push_back(fmt::format("The tables also have {}.", listed(others)));
  if (std::ranges::count(runs.responses, Response::Kind::exact, &Response::kind) <
      std::ssize(runs.responses)) {
    Strings parts{on_intervals(*this),
                  precision ? on_precision_met(*this, *precision) : on_runs_needed(*this), on_pairing(*this),
                  on_rare_events(runs)};
    std::erase(parts, "");
    paragraphs.push_back(join(parts, " "));
  }
  for (std::size_t t = 0; t < curves.size(); ++t)
    paragraphs.push_back(on_warm_up(runs, runs.timelines[t], curves[t]));
  std::erase(paragraphs, "");
  return paragraphs;
}

Strings Account::warnings() const {
  Strings all, failing;
  if (precision) warn_of_precision(*this, *precision, all);
  for (const Sample& sample : runs.samples)
    if (sample.failures > 0)
      failing.push_back(fmt::format("{} of {} in {}", sample.failures,
                                    sample.failures + std::ssize(sample.keys), sample.label));
  if (!failing.empty())
    all.push_back(fmt::format(
        "the figures leave out failed runs ({}), and are biased if those would have been unlike the others",
        excerpt(join(failing), 300)));
  for (std::size_t k = 0; k < results.size(); ++k) {
    Index lacking = 0;
    for (Index s = 0; s < runs.count(); ++s) lacking += std::ssize(runs.samples[s].keys) - results[k][s].runs;
    if (lacking > 0)
      all.push_back(fmt::format("{} is missing in {}; its figures are of the others",
                                excerpt(runs.responses[k].name), counted(lacking, "run")));
  }
  for (std::size_t t = 0; t < curves.size(); ++t)
    if (std::ranges::all_of(curves[t], [](const Curve& curve) { return curve.means.empty(); }))
      all.push_back(fmt::format(
          "no run gave the series '{0}'; the model should answer with a list of numbers named '{0}'",
          excerpt(runs.timelines[t].name)));
  return all;
}

}  // namespace simsurf::scenarios
