#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/experiments/strategies/scenarios/scenarios.hpp>

namespace simsurf {
namespace {

/// The least that a look adds: so many replications, or this share of those made.
constexpr Index kLeastTopUp = 3;
constexpr double kLeastTopUpShare = 0.08;
/// The runs still needed are only estimated, so a look goes this part of the way, and at most doubles them.
constexpr double kPartOfShortfall = 0.5;
/// A round adds this share to a point's replications.
constexpr double kRoundShare = 0.125;

/// What the looks so far have come to.
struct Looks {
  static Looks from_archive(const Archive& state) {
    return state.has("replications") ? Looks{state.integer("replications"), state.number("held") != 0}
                                     : Looks();
  }
  Archive archive() const {
    Archive state;
    state.put("replications", double(replications));
    state.put("held", double(held));
    return state;
  }

  Index replications = 0;  // asked for at each point; 0 while only the design has asked
  bool held = false;       // the precision, at the last look
};

}  // namespace

std::string ScenarioStrategy::subject() const {
  if (!question_.precision) return "";
  const scenarios::Precision& precision = *question_.precision;
  // With anything changed the looks are taken afresh, which costs nothing while they find stored runs.
  Archive subject;
  subject.put("settings", std::vector{precision.half_width, double(precision.is_relative),
                                      double(precision.on_differences), double(precision.most),
                                      double(question_.baseline)});
  subject.put("of", precision.responses);
  subject.put("points", question_.points);
  subject.put("responses", spec_.responses.archive());
  for (const scenarios::Ratio& ratio : question_.ratios)
    subject.put("ratio " + ratio.name, std::vector{ratio.numerator, ratio.denominator});
  return digest(subject.bytes());
}

Step ScenarioStrategy::next(const History& history, const Archive& state) const {
  Step step{Batch(spec_.domain.dimension(), spec_.common_random_numbers), state, true};
  if (!question_.precision) return step;
  if (history.pending() > 0) return {};
  const scenarios::Precision& precision = *question_.precision;
  const Looks looks = Looks::from_archive(state);
  const Index made = std::max(looks.replications, std::ranges::max(spec_.replications));
  const scenarios::Runs runs = runs_in(history.seen, looks.replications, false);
  double needed = 0;
  for (const Index k : precision.responses)
    needed = std::max(needed, precision.progress(compare(runs, k), runs.baseline).runs_needed(made));
  // One look may have met a variance that was small by luck, so it takes two in a row.
  const bool holds = needed <= double(made);
  if (holds && looks.held) return step;
  const double wanted = std::max({double(kLeastTopUp), kLeastTopUpShare * double(made),
                                  std::min(kPartOfShortfall * (needed - double(made)), double(made))});
  const Index added = std::min({Index(wanted), precision.most - made,
                                (history.pacing.horizon - history.spent()) / spec_.points.rows()});
  if (added <= 0) return step;
  for (Index i = 0; i < spec_.points.rows(); ++i) {
    const Index first = std::max(looks.replications, spec_.replications[i]);
    step.batch.add(spec_.points.row(i), first, made + added - first);
  }
  return {in_rounds(step.batch), Looks{made + added, holds}.archive()};
}

scenarios::Runs ScenarioStrategy::runs_in(const RunLog& log, Index replications, bool with_series) const {
  using Kind = scenarios::Response::Kind;
  scenarios::Runs runs{.responses = {}, .baseline = question_.baseline};
  for (Index k = 0; k < spec_.responses.size(); ++k)
    runs.responses.push_back({spec_.responses.names()[k], spec_.deterministic || spec_.responses.is_exact(k)
                                                              ? Kind::exact
                                                              : Kind::random});
  if (with_series)
    for (const SeriesSpec& series : spec_.series) runs.timelines.push_back({series.name, series.every});
  const Index points = spec_.points.rows();
  std::vector<scenarios::Sample> at(points);
  for (scenarios::Sample& sample : at) {
    sample.values.resize(runs.responses.size());
    sample.series.resize(runs.timelines.size());
  }
  // A goal's further runs are left out: it chose them by their results.
  log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
    if (block.point >= points || block.common != spec_.common_random_numbers ||
        replication >= std::max(replications, spec_.replications[block.point]))
      return;
    scenarios::Sample& sample = at[block.point];
    if (log.state(row) == RunLog::State::failed) ++sample.failures;
    if (log.state(row) != RunLog::State::worked) return;
    sample.keys.push_back(block.common ? replication : replication * points + block.point);
    for (std::size_t k = 0; k < sample.values.size(); ++k) sample.values[k].push_back(log.values(row)[k]);
    for (Index t = 0; t < std::ssize(sample.series); ++t)
      sample.series[t].emplace_back(log.series(t, row).begin(), log.series(t, row).end());
  });
  for (std::size_t s = 0; s < question_.points.size(); ++s) {
    scenarios::Sample& sample = runs.samples.emplace_back(at[question_.points[s]]);
    sample.name = question_.names[s].name;
    sample.label = question_.names[s].label;
  }
  for (const scenarios::Ratio& ratio : question_.ratios) runs.add_ratio(ratio);
  return runs;
}

Finding ScenarioStrategy::conclude(const History& history, const Archive& state) const {
  const scenarios::Account account(runs_in(history.seen, Looks::from_archive(state).replications, true),
                                   question_.precision);
  Finding finding{.tables = account.files(), .sections = account.sections()};
  if (!question_.leads) return finding;
  finding.answer = account.summary();
  finding.warnings = account.warnings();
  finding.shown = account.for_terminal();
  return finding;
}

Batch in_rounds(const Batch& batch) {
  Batch rounds(batch.points.columns(), batch.common);
  for (Index start = 0, left = batch.runs(); left > 0;) {
    const Index end = start + 1 + Index(kRoundShare * double(start));
    for (Index i = 0; i < batch.requests(); ++i) {
      const Index first = std::max(start, batch.firsts[i]),
                  count = std::min(end, batch.firsts[i] + batch.counts[i]) - first;
      if (count <= 0) continue;
      rounds.add(batch.points.row(i), first, count);
      left -= count;
    }
    start = end;
  }
  return rounds;
}

}  // namespace simsurf
