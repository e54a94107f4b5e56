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
  /// Of a model without noise.
  struct Exact {
    Index turns = 0;                   // global and local steps alternate
    Index doubts = 0, doubted_at = 0;  // the repeats that looked for noise, and the points run by the latest
    Index polls = 0;                   // of the direct search; -1 once that is over
    Table settled{};                   // points whose neighbourhoods have little more to give
    std::vector<double> polished{}, pending{};      // the point that has nothing more; the latest local trial
    std::vector<double> centre{}, strides{};        // of the direct search
    std::vector<std::vector<double>> parameters{};  // of the local emulators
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
  Exact exact{};
  Contest contest{};
  Check check{};
};

}  // namespace simsurf::search
