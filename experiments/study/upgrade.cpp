#include <simsurf/experiments/strategies/optimise/search_state.hpp>
#include <simsurf/experiments/strategies/strategies.hpp>
#include <simsurf/experiments/study/driver.hpp>
#include <simsurf/experiments/study/own_tables.hpp>
#include <simsurf/experiments/study/upgrade.hpp>

namespace simsurf {
namespace {

std::string old_key(const StudySpec& spec, const ModelRuns& runs, const std::string& subject) {
  Archive identity;
  spec.domain.store(identity);
  identity.put("responses", spec.responses.archive());
  identity.put("subject", subject);
  identity.put("laboratory",
               fmt::format("{} {} {}", runs.key(), spec.run_length.length, spec.common_random_numbers));
  identity.put("points", spec.points);
  identity.put("replications", spec.replications);
  return "journal/" + digest(identity.bytes());
}

std::string old_subject(const StudySpec& spec, const Goal& goal) {
  Archive subject;
  for (std::size_t c = 0; c < goal.criteria.size(); ++c)
    subject.put(std::to_string(c), fmt::format("{} {}", goal.criteria[c].sign, goal.criteria[c].text));
  subject.put("settings",
              std::vector{double(goal.common_random_numbers), goal.tolerance.value_or(0),
                          goal.tolerance ? goal.confidence : 0,
                          spec.refinement ? double(spec.refinement->runs) + spec.refinement->error : 0});
  subject.put("alternatives", goal.alternatives);
  return subject.bytes();
}

Batch old_batch(const Archive& record) {
  Batch batch(0, record.number("common") != 0);
  batch.points = record.table("points");
  batch.firsts = record.integers("firsts");
  batch.counts = record.integers("counts");
  return batch;
}

/// Its whole numbers stood in one list. `progress` grows with each state.
Archive todays_state(Archive state, double sign, Table& progress) {
  const Strings names{"stage",   "start",    "budget",      "steps",     "contest_first",
                      "opening", "entrants", "check_first", "guaranteed"};
  const std::vector<double> counts = state.numbers("counts", std::ssize(names));
  for (std::size_t k = 0; k < names.size(); ++k) state.put(names[k], counts[k]);
  if (!std::isnan(state.number("estimate")))
    progress.append(std::vector{state.number("spent"), sign * state.number("estimate")});
  state.put("progress", progress.values());
  return search::SearchState::from_archive(state).archive();
}

void take_over_question(const StudySpec& spec, const ModelRuns& runs, Ledger& ledger) {
  const Strategies strategies = strategies_for(spec);
  Journal journal(ledger, runs.key(), Driver::question_of(spec, strategies), spec.domain);
  if (!journal.read().empty() || spec.deterministic) return;
  if (spec.goal && (spec.goal->failures || spec.goal->is_front())) return;
  const Strings refining = spec.refinement ? ledger.read_all(old_key(spec, runs, "refine")) : Strings(),
                searching = spec.goal ? ledger.read_all(old_key(spec, runs, old_subject(spec, *spec.goal)))
                                      : Strings();
  // Without its own search, a goal is a new question, and inherits the refining runs.
  if (spec.goal ? searching.empty() : refining.empty()) return;
  const RunLog nothing(spec);
  const Step design = strategies[0]->next({nothing, nothing}, {});
  std::vector<Journal::Entry> entries{{design.batch, RunLog::Origin::design, 0, design.state}};
  for (const std::string& bytes : refining)
    entries.push_back({old_batch(Archive::from_bytes(bytes)), RunLog::Origin::asked, 1});
  Table progress(0, 2);
  for (const std::string& bytes : searching) {
    const Archive record = Archive::from_bytes(bytes);
    entries.push_back(
        {old_batch(record), RunLog::Origin::asked, std::ssize(strategies) - 1,
         todays_state(record.nested("state"), spec.goal ? spec.goal->criteria[0].sign : 1, progress)});
  }
  for (const Journal::Entry& entry : entries) journal.append(entry);
}

/// The points in the folder's tables, with the inputs that its resolved spec fixed.
Journal::Asked points_in_tables(const Path& folder) {
  constexpr double kFar = 1e300;
  Strings names;
  std::set<Strings> rows;
  for (const char* file : {"runs.csv", "failures.csv"}) {
    bool is_header = true;
    each_record(folder / file, [&](const Strings& cells) {
      if (std::exchange(is_header, false))
        names.assign(cells.begin(), std::ranges::find(cells, "replication"));
      else if (cells.size() > names.size())
        rows.emplace(cells.begin(), cells.begin() + std::ssize(names));
    });
  }
  Journal::Asked asked{{}, Table(std::ssize(rows), std::ssize(names))};
  for (Index j = 0; j < std::ssize(names); ++j) {
    std::set<std::string> texts;
    for (const Strings& row : rows) texts.insert(row[j]);
    const bool is_number = std::ssize(texts) > kMostLevels || texts.empty();
    const Input input =
        is_number ? Input{names[j], -kFar, kFar} : Input::categorical(names[j], {texts.begin(), texts.end()});
    Index i = 0;
    for (const Strings& row : rows) asked.points(i++, j) = input.parse(row[j]).value_or(0);
    asked.domain.inputs.push_back(input);
  }
  const Value old =
      exists(folder / "resolved-spec.yaml") ? Value::load(folder / "resolved-spec.yaml") : Value();
  if (const Value* inputs =
          old.find("simulator") != nullptr ? old.find("simulator")->find("inputs") : nullptr)
    for (const Value& input : inputs->items)
      if (input.is_scalar()) asked.domain.fixed.push_back({input.key, input.text});
  return asked;
}

/// A wrong guess at a point does no harm, since a run is found by its site alone.
void list_points(const Journal::Asked& asked, const ModelRuns& runs, Ledger& ledger,
                 const std::string& source) {
  Batch batch(asked.points.columns());
  for (Index i = 0; i < asked.points.rows(); ++i) batch.add(asked.points.row(i), 0, 1);
  if (batch.requests() > 0) Journal(ledger, runs.key(), source, asked.domain).append({batch});
}

}  // namespace

void upgrade_journals(const StudySpec& spec, const ModelRuns& runs, Ledger& ledger,
                      const Strings& old_journals, const Path& folder) {
  if (runs.stored().size() > 0 && !Journal::has_any(ledger, runs.key())) {
    list_points(points_in_tables(folder), runs, ledger, "old tables");
    Journal::Asked journalled{spec.domain, Table(0, spec.domain.dimension())};
    for (const std::string& key : old_journals)
      for (const std::string& bytes : ledger.read_all(key)) {
        const Table points = Archive::from_bytes(bytes).table("points");
        for (Index i = 0; i < points.rows() && points.columns() == spec.domain.dimension(); ++i)
          journalled.points.append(points.row(i));
      }
    list_points(journalled, runs, ledger, "old journals");
  }
  if (!old_journals.empty() && spec.is_sequential()) take_over_question(spec, runs, ledger);
}

}  // namespace simsurf
