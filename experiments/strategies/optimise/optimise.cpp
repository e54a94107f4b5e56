#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/strategies/optimise/search.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf {
namespace {

/// A derived value with its formula, and those of all that it reads.
std::string meaning_of(const StudySpec& spec, Index response) {
  std::string text = spec.responses.names()[response];
  if (response < spec.responses.simulated()) return text;
  const Expression& formula = spec.responses.formula(response);
  text += " = " + formula.text();
  for (const Index place : formula.places())
    if (place >= spec.domain.dimension()) text += "; " + meaning_of(spec, place - spec.domain.dimension());
  return text;
}

/// Its first columns are the inputs.
void name_scenarios(Sheet& table, const StudySpec& spec) {
  table.add_first_column("scenario", "");
  for (Strings& row : table.rows) {
    std::vector<double> x;
    for (const Input& input : spec.domain.inputs)
      x.push_back(input.parse(row[x.size() + 1]).value_or(kMissing));
    row[0] = spec.scenario_at(x);
  }
}

}  // namespace

std::string meaning_of(const StudySpec& spec, const Criterion& criterion) {
  std::string text = fmt::format("{} {}", criterion.sign, criterion.text);
  for (const Index k : criterion.responses(spec.domain.dimension())) text += "; " + meaning_of(spec, k);
  return text;
}

History paced_for(const Goal& goal, History history) {
  constexpr Index kLeastRounds = 5;
  history.pacing.width = std::min(history.pacing.width, goal.runs / kLeastRounds);
  return history;
}

std::string GoalStrategy::subject() const {
  Strings criteria;
  criteria.reserve(goal_.criteria.size());
  for (const Criterion& criterion : goal_.criteria) criteria.push_back(meaning_of(spec_, criterion));
  Archive subject;
  subject.put("criteria", criteria);
  subject.put("settings", std::vector{double(goal_.common_random_numbers), goal_.tolerance.value_or(0),
                                      goal_.tolerance ? goal_.confidence : 0, goal_.failures.value_or(-1),
                                      double(spec_.deterministic)});
  if (spec_.refinement)
    subject.put("refinement", std::vector{double(spec_.refinement->runs), spec_.refinement->error});
  subject.put("alternatives", goal_.alternatives.values());
  return subject.bytes();
}

Step GoalStrategy::next(const History& history, const Archive& state) const {
  const History held = paced_for(goal_, history);
  if (held.pending() > 0 && held.room() == 0) return {};
  return search::Search(spec_, goal_, held, state).step();
}

Finding GoalStrategy::conclude(const History& history, const Archive& state) const {
  const search::Search search(spec_, goal_, history, state);
  Decision decision = search.judgement().decision;
  decision.progress = search.state().progress;
  if (history.spent() > goal_.runs)
    decision.sentences.push_back(fmt::format(
        "The stored search has {} runs, more than 'runs' now allows; none was added.", history.spent()));
  Finding finding{.answer = decision.sentences, .decision = decision};
  finding.tables["best.csv"] = decision.best(spec_.domain.names(), spec_.responses.names());
  finding.tables["alternatives.csv"] = decision.alternatives;
  if (!spec_.labels_runs()) return finding;
  for (auto& [file, table] : finding.tables) name_scenarios(table, spec_);
  name_scenarios(finding.decision->alternatives, spec_);
  return finding;
}

Standing GoalStrategy::standing(const Archive& state) const {
  if (!state.has("stage")) return {};
  const search::SearchState now = search::SearchState::from_archive(state);
  if (now.best.empty() || std::isnan(now.estimate)) return {};
  const Criterion& objective = goal_.criteria[0];
  const std::string place = spec_.spoken_place(now.best), value = rounded_text(objective.sign * now.estimate);
  Sheet best{"", spec_.domain.names(), {{}}, {}};
  for (Index j = 0; j < spec_.domain.dimension(); ++j)
    best.rows[0].push_back(spec_.domain.inputs[j].text(now.best[j]));
  best.columns.insert(best.columns.end(), {objective.text, "status"});
  best.rows[0].insert(best.rows[0].end(), {exact_text(objective.sign * now.estimate), "not checked yet"});
  return {fmt::format("best {} at {}", value, excerpt(place, 80)),
          fmt::format("The best so far is {}, where {} is about {}. No fresh runs have checked that yet.",
                      place, objective.text, value),
          best, now.progress};
}

std::optional<Index> GoalStrategy::reserve(const Archive& state) const {
  const search::Stage stage =
      state.has("stage") ? search::SearchState::from_archive(state).stage : search::Stage::global;
  if (spec_.deterministic) return 0;
  if (stage == search::Stage::done || stage == search::Stage::repeat) return std::nullopt;
  return search::Plan::kLeastChecks;
}

Index GoalStrategy::least_runs() const { return least_for_goal(spec_, goal_, true); }

}  // namespace simsurf
