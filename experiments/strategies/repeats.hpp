#pragma once

#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf::search {

/// What the points that were run more than once say of whether the model has noise.
class Repeats {
 public:
  Repeats(const StudySpec& spec, const Goal& goal, const RunLog& log);

  /// Whether the goal lets a model be taken as exact, and no point's runs have differed.
  bool leave_room() const { return leave_room_; }
  /// Whether, besides, each response that the goal reads has repeated a value that chance would hardly
  /// repeat.
  bool show_no_noise() const { return show_no_noise_; }
  bool show_exact(Index response) const { return leave_room_ && proofs_[response] >= kProof; }
  /// The runs that repeated an earlier one.
  Index count() const { return count_; }
  bool can_repeat(Index point) const { return runs_[point] == 1 && is_own_[point]; }
  /// A point that was run once, whose repeat could show that there is no noise.
  std::optional<Index> telling_point() const;

 private:
  /// One repeat of a value with many digits is proof, and so are three of a count.
  static constexpr Index kProof = 3;

  bool are_alike(Index row, Index other) const;
  /// What a repeat of the point's value would add to the proof.
  Index weight(Index point, Index response) const;

  const RunLog& log_;
  std::vector<Index> read_;                  // the simulated responses that the goal needs
  std::vector<Index> rows_, runs_;           // of each point: its first run, and how many it has
  std::vector<bool> is_own_;                 // whether this question ran it
  std::vector<std::vector<double>> sorted_;  // of each response: the points' values
  std::vector<Index> proofs_;
  Index count_ = 0;
  bool leave_room_ = false, show_no_noise_ = false;
};

}  // namespace simsurf::search
