#pragma once

#include <mutex>
#include <string>

#include <simsurf/core/system/parallel.hpp>

namespace simsurf {

/// Reports on stderr how far a run has come: a bar on a terminal, an occasional plain line elsewhere.
class Progress {
 public:
  /// Work is in any unit that is roughly proportional to time.
  Progress(std::string name, double total_work, Index total_units, bool quiet,
           std::string unit = "macro-replications");
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { close(); }

  void advance(double work, Index units = 0);
  /// Work found in the store, which says nothing about the speed.
  void skip(double work, Index units = 1);
  /// Runs that took one of `workers` so many seconds. The first to finish then tell the time left, although
  /// the other workers have nothing to show yet.
  void advance_runs(Index runs, double seconds, Index workers);
  /// Shown after the counts.
  void set_note(std::string note);
  void close();

 private:
  double seconds_left() const;
  void draw();

  std::mutex mutex_;
  std::string name_, unit_, note_;
  double busy_seconds_ = 0, workers_ = 0;
  double total_, done_ = 0, skipped_ = 0;
  Index total_units_, units_ = 0;
  bool quiet_, terminal_, drawn_ = false;
  Stopwatch since_start_;
  double last_drawn_ = 0;
};

}  // namespace simsurf
