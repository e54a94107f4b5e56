#pragma once

#include <simsurf/experiments/runs/run_record.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// Runs that one thread makes in one go: a slow one alone, or about a millisecond's worth of quick ones.
struct Chunk {
  struct Part {
    Index request;
    Replication first;
    Index count;
    Hash site;
  };

  /// Fills in the results. Unless `tolerant`, they end before the first failure.
  void simulate(const Simulator& simulator, Index responses, bool tolerant, const Path* workspace);
  Index size() const;
  /// How many runs the next chunk should have, given this one's time, to take `stretch` times as long as
  /// usual.
  Index next_size(double stretch = 1) const;

  /// For another rank.
  Archive archive(const Strings& responses) const;
  static Chunk from_archive(const Archive& archive, const Strings& responses);

  std::vector<Part> parts;
  Table points;  // a row for each part

  RunRecord results;
  std::optional<RunFailure> first_failure;
  double seconds = 0;
};

}  // namespace simsurf
