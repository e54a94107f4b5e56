#pragma once

#include <simsurf/experiments/runs/run_queue.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// All that decides a point's runs besides the simulator. Runs with equal ids are the same runs.
struct RunSite {
  StreamAddress address;
  Index run_length;
  Hash id;
};

/// Some of a request's runs: rows `row` onwards of `runs`.
struct Delivery {
  Index request, first, count;
  const Runs& runs;
  Index row;
  bool stored;  // read back, not simulated now
};

/// Runs that one thread makes in one go: a slow one alone, or a few milliseconds' worth of quick ones.
struct Chunk {
  struct Part {
    Index request;
    Replication first;
    Index count;
    Hash site;
  };
  struct Manner {
    bool tolerant = true;  // otherwise the results end before the first failure
    bool keeps_undeclared = true;
    const Path* workspace = nullptr;
    /// How many times as long as usual it may take.
    double stretch = 1;
  };

  void add(const RunQueue::Gap& gap, Point x, const RunSite& site);
  /// Fills in the results. If the runs turn out slow it stops early, so that each is stored when it ends.
  void simulate(const Simulator& simulator, Index responses, const Manner& manner);
  /// Hands over the results, part by part.
  void deliver(const std::function<void(const Delivery&)>& receive) const;
  /// The runs that have no result, as a chunk of their own.
  Chunk rest() const;
  /// Puts those runs back, to go next.
  void return_rest(RunQueue& queue) const;
  Index size() const;
  /// How many runs the next chunk should have, given this one's time, to take `stretch` times as long as
  /// usual.
  Index next_size(double stretch = 1) const;

  /// For another process.
  Archive archive(const Strings& responses) const;
  static Chunk from_archive(const Archive& archive, const Strings& responses);

  std::vector<Part> parts;
  Table points;  // a row for each part

  RunRecord results;
  std::optional<RunFailure> first_failure;
  double seconds = 0;
};

}  // namespace simsurf
