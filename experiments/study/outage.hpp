#pragma once

#include <simsurf/experiments/study/driver.hpp>

namespace simsurf {

/// Tells an outage, such as a licence server's, from inputs at which the model fails. When runs fail in a
/// row, it holds the board and repeats a run that worked.
class OutageWatch {
 public:
  explicit OutageWatch(Driver& driver) : driver_(driver) {}

  void note(const Chunk& chunk);
  /// Whether the study may go on. `is_ending` if it would otherwise give its answer now. Throws WorkError
  /// once an outage has lasted for `patience` seconds.
  bool is_clear(bool is_ending, double patience);
  bool is_waiting() const { return stage_ == Stage::resting || since_.has_value(); }

 private:
  enum class Stage { clear, probing, worked, failed, resting };
  static constexpr Index kFailuresInRow = 5, kFailuresAtEnd = 3;

  void rest(double patience);

  Driver& driver_;
  Stage stage_ = Stage::clear;
  std::vector<RunLog::Place> streak_;
  Index suspicious_ = kFailuresInRow;
  std::string cause_;
  std::optional<Stopwatch> since_;  // the outage was found
  double next_probe_ = 0;
};

}  // namespace simsurf
