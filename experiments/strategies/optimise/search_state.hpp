#pragma once

#include <simsurf/core/archive.hpp>

namespace simsurf::search {

enum class Stage { global, local, contest, check, done, repeat };  // as stored

/// All that a search remembers from one step to the next, besides the runs.
struct SearchState {
  struct Global {
    Index opened = 0;  // the points of the first design that have been asked for
  };
  struct Local {
    Index steps = 0;
    std::vector<double> radii{};
    Index seen = 0;  // the finished runs at its last move
  };
  struct Contest {
    Table rivals{}, alive{};
    Index first = 0;    // replication
    Index opening = 0;  // the runs of each entrant's first round
    Index entrants = 0;
    bool guaranteed = false;
  };
  struct Check {
    Index first = 0;   // the replication from which runs are fresh
    Index wanted = 0;  // the runs that an earlier check found it would need
  };

  Archive archive() const;
  static SearchState from_archive(const Archive& archive);

  Stage stage = Stage::global;
  Index start = 0, budget = 0;  // the runs spent before this part of the search, and by its end
  std::vector<double> best{};
  double estimate = kMissing;                     // of the objective there
  std::vector<std::vector<double>> parameters{};  // of each criterion's emulator
  Table progress{0, 2};                           // as Decision has it
  Global global{};
  Local local{};
  Contest contest{};
  Check check{};
};

}  // namespace simsurf::search
