#include <simsurf/experiments/strategies/optimise/search_state.hpp>

namespace simsurf::search {
namespace {

constexpr Index kStages = Index(Stage::repeat) + 1;

/// One list of the whole numbers and their names, for writing and for reading.
template <class State, class Visit>
void each_count(State& state, Visit visit) {
  visit("start", state.start);
  visit("budget", state.budget);
  visit("opened", state.global.opened);
  visit("steps", state.local.steps);
  visit("seen", state.local.seen);
  visit("contest_first", state.contest.first);
  visit("opening", state.contest.opening);
  visit("entrants", state.contest.entrants);
  visit("check_first", state.check.first);
  visit("wanted_checks", state.check.wanted);
}

}  // namespace

Archive SearchState::archive() const {
  Archive archive, fits;
  each_count(*this, [&](const char* name, Index count) { archive.put(name, double(count)); });
  archive.put("stage", double(stage));
  archive.put("guaranteed", double(contest.guaranteed));
  archive.put("best", best);
  archive.put("estimate", estimate);
  archive.put("progress", progress.values());
  archive.put("radii", local.radii);
  archive.put("rivals", contest.rivals);
  archive.put("alive", contest.alive);
  for (std::size_t c = 0; c < parameters.size(); ++c) fits.put(std::to_string(c), parameters[c]);
  archive.put("parameters", fits);
  return archive;
}

SearchState SearchState::from_archive(const Archive& archive) {
  SearchState state;
  each_count(state,
             [&](const char* name, Index& count) { count = archive.has(name) ? archive.integer(name) : 0; });
  state.stage = Stage(stored_index(archive.number("stage"), 0, kStages));
  state.contest.guaranteed = archive.number("guaranteed") != 0;
  state.best = archive.numbers("best");
  state.estimate = archive.number("estimate");
  state.progress = Table(2, archive.numbers("progress"));
  state.local.radii = archive.numbers("radii");
  state.contest.rivals = archive.table("rivals");
  state.contest.alive = archive.table("alive");
  const Archive fits = archive.nested("parameters");
  while (fits.has(std::to_string(state.parameters.size())))
    state.parameters.push_back(fits.numbers(std::to_string(state.parameters.size())));
  return state;
}

}  // namespace simsurf::search
