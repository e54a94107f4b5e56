#pragma once

#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf {

/// How far a study has come. While it is unfinished this stands in a file, since its store is locked.
struct StudyStatus {
  static Path file_in(const Path& folder) { return folder / "study.progress"; }
  /// Of a running, stopped or finished study. Throws InputError if the folder holds none.
  static StudyStatus of(const Path& folder);
  void write(const Path& folder) const;

  Strings sentences() const;
  Page page() const;

  std::string name;
  /// "running", "waiting" (for its tickets), "stopped" or "finished".
  std::string state;
  Index runs = 0, failures = 0;  // the first are those that worked
  Index planned = 0;
  bool in_outage = false;
  Standing standing{};
  Sheet latest{};
  /// Only if its runs are made by `ask` and `tell`.
  std::optional<Index> open_tickets{};
};

}  // namespace simsurf
