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
  visit("turns", state.exact.turns);
  visit("doubts", state.exact.doubts);
  visit("doubted_at", state.exact.doubted_at);
  visit("polls", state.exact.polls);
}

template <class State, class Visit>
void each_exact_list(State& state, Visit visit) {
  visit("polished", state.exact.polished);
  visit("trial", state.exact.pending);
  visit("centre", state.exact.centre);
  visit("strides", state.exact.strides);
}

Archive archive_of(const std::vector<std::vector<double>>& lists) {
  Archive archive;
  for (std::size_t k = 0; k < lists.size(); ++k) archive.put(std::to_string(k), lists[k]);
  return archive;
}

std::vector<std::vector<double>> lists_in(const Archive& archive) {
  std::vector<std::vector<double>> lists;
  while (archive.has(std::to_string(lists.size())))
    lists.push_back(archive.numbers(std::to_string(lists.size())));
  return lists;
}

}  // namespace

Archive SearchState::archive() const {
  Archive archive;
  each_count(*this, [&](const char* name, Index count) { archive.put(name, double(count)); });
  archive.put("stage", double(stage));
  archive.put("guaranteed", double(contest.guaranteed));
  archive.put("best", best);
  archive.put("estimate", estimate);
  archive.put("progress", progress.values());
  archive.put("radii", local.radii);
  archive.put("rivals", contest.rivals);
  archive.put("alive", contest.alive);
  archive.put("parameters", archive_of(parameters));
  if (exact.turns == 0 && exact.polls == 0) return archive;
  each_exact_list(*this, [&](const char* name, const std::vector<double>& list) { archive.put(name, list); });
  archive.put("settled", exact.settled.values());
  archive.put("local_parameters", archive_of(exact.parameters));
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
  state.parameters = lists_in(archive.nested("parameters"));
  if (!archive.has("settled")) return state;
  each_exact_list(state, [&](const char* name, std::vector<double>& list) { list = archive.numbers(name); });
  state.exact.settled = Table(std::ssize(state.best), archive.numbers("settled"));
  state.exact.parameters = lists_in(archive.nested("local_parameters"));
  return state;
}

}  // namespace simsurf::search
