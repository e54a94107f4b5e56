#pragma once

#include <map>

#include <simsurf/core/data/frame.hpp>

namespace simsurf {

/// How well some columns predict another.
struct Dependence {
  static constexpr double kSignificance = 1e-3;

  bool is_real() const { return chance < kSignificance; }

  double share = 0;   // of the variation of its ranks
  double chance = 1;  // that unrelated columns would do as well
};

/// What the values in some rows show of how a column came about: set by a design, drawn, or measured.
class ColumnEvidence {
 public:
  /// From a sample of the rows, so that the cost does not grow with the file.
  explicit ColumnEvidence(const Frame& frame);
  /// The same from one row for each setting of these columns.
  ColumnEvidence at_points(const std::vector<Index>& columns) const;

  Index rows() const { return std::ssize(rows_); }
  const std::vector<Index>& chosen_rows() const { return rows_; }
  Index levels(Index j) const { return std::ssize(profile(j).counts); }
  /// It takes a few values again and again, or many that are used equally often.
  bool is_setting(Index j) const;
  /// A setting whose levels are used equally often, to within one run.
  bool is_balanced(Index j) const;
  /// A setting whose ends are used alike, and which is uncorrelated with the others by construction.
  bool is_orthogonal(Index j, const std::vector<Index>& others) const;
  /// It could be drawn uniformly, on its own scale or a logarithmic one. `strictly` lets less of a bell pass.
  bool is_even(Index j, bool strictly = false) const;
  /// It is spread more regularly than random draws are, as in a Latin hypercube or a sweep.
  bool is_stratified(Index j) const;

  double rank_correlation(Index j, Index k) const;
  /// By a quadratic in the ranks of the predictors, or by the best one alone.
  Dependence dependence(Index j, const std::vector<Index>& predictors) const;

 private:
  struct Profile {
    std::vector<double> sorted;  // without the missing values
    std::vector<Index> counts;   // of each level, in order
    std::vector<double> ranks;   // of each row, with mean 0 and length 1
  };

  ColumnEvidence(const Frame& frame, std::vector<Index> rows) : frame_(&frame), rows_(std::move(rows)) {}
  const Profile& profile(Index j) const;

  const Frame* frame_;
  std::vector<Index> rows_;
  mutable std::map<Index, Profile> profiles_;
};

/// There are at least three rows to every two points.
bool is_replicated(const Partition& points);
/// Nearly all points have the same number of rows; a few runs may have been lost.
bool is_balanced(const Partition& points);
/// Saves hashing a long column: true if a sample of it has no two values alike.
bool hardly_repeats(const std::vector<double>& values);
/// Whether every level of a column comes with the same settings of the others, as a factor of a design does.
bool is_crossed(const Frame& frame, Index column, const std::vector<Index>& others);
bool varies(const Frame::Column& column);

}  // namespace simsurf
