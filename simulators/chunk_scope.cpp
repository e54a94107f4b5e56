#include <charconv>

#include <simsurf/core/system/coarse_clock.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

thread_local ChunkScope* current_scope = nullptr;

}  // namespace

ChunkScope::ChunkScope(Index responses, double seconds, bool keeps_undeclared)
    : outer_(std::exchange(current_scope, this)),
      responses_(responses),
      seconds_(seconds),
      end_(coarse_seconds() + seconds),
      keeps_undeclared_(keeps_undeclared) {}

ChunkScope::~ChunkScope() { current_scope = outer_; }

ChunkScope* ChunkScope::current() { return current_scope; }

bool ChunkScope::ends_before(std::span<const RunTask> tasks, const RunTask& task) {
  ChunkScope* scope = current_scope;
  if (scope == nullptr || &task == tasks.data() || coarse_seconds() < scope->end_) return false;
  scope->leave_from(task);
  return true;
}

void ChunkScope::add(Outcome& outcome, const std::string& name, double value) {
  if (std::ssize(names_) == kMostUndeclared && !places_.contains(name)) return;
  const auto [entry, is_new] = places_.try_emplace(name, std::ssize(names_));
  if (is_new) names_.push_back(name);
  const Index place = responses_ - 1 + entry->second;
  if (place >= std::ssize(outcome.others)) outcome.others.resize(place + 1, kUnnamed);
  outcome.others[place] = std::isfinite(value) ? value : kMissing;
}

std::string item_name(std::string_view list, Index place) { return fmt::format("{}[{}]", list, place); }

std::optional<std::pair<std::string_view, Index>> item_of(std::string_view name) {
  const std::size_t open = name.rfind('[');
  if (open == std::string_view::npos || !name.ends_with(']')) return std::nullopt;
  Index place = -1;
  const char* last = &name.back();
  if (std::from_chars(&name[open + 1], last, place).ptr != last || place < 0) return std::nullopt;
  return std::pair(name.substr(0, open), place);
}

}  // namespace simsurf
