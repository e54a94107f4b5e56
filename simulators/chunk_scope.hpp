#pragma once

#include <unordered_map>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// While a thread makes a chunk of runs, its simulator may end the chunk early, and hand over the numbers
/// that nobody declared.
class ChunkScope {
 public:
  static constexpr Index kMostUndeclared = 10'000;

  /// The simulator has so many `responses`. Runs that have not begun after `seconds` are left for later.
  ChunkScope(Index responses, double seconds, bool keeps_undeclared);
  ChunkScope(const ChunkScope&) = delete;
  ChunkScope& operator=(const ChunkScope&) = delete;
  ~ChunkScope();

  /// This thread's; null outside any.
  static ChunkScope* current();
  /// Whether the chunk's time is up. If so, this task and all later ones are left.
  static bool ends_before(std::span<const RunTask> tasks, const RunTask& task);

  double seconds() const { return seconds_; }
  void leave_from(const RunTask& task) { first_left_ = task.outcomes.data(); }
  /// Null if every run was made.
  const Outcome* first_left() const { return first_left_; }

  bool keeps_undeclared() const { return keeps_undeclared_; }
  /// Puts the number after the outcome's responses, at its name's place in `undeclared`.
  void add(Outcome& outcome, const std::string& name, double value);
  const Strings& undeclared() const { return names_; }

 private:
  ChunkScope* outer_;
  Index responses_;
  double seconds_, end_;
  bool keeps_undeclared_;
  const Outcome* first_left_ = nullptr;
  Strings names_;
  std::unordered_map<std::string, Index> places_;
};

/// "queue[3]": the name under which a list's item is kept.
std::string item_name(std::string_view list, Index place);
/// The reverse; nothing for any other name.
std::optional<std::pair<std::string_view, Index>> item_of(std::string_view name);

}  // namespace simsurf
