#pragma once

#include <set>

#include <simsurf/core/data/stated_roles.hpp>

namespace simsurf {

/// A column of text with more is not taken for a category unasked.
inline constexpr Index kMostGuessedLevels = 30;

/// Whether a column of text holds only true and false, or yes and no.
bool is_boolean(const Frame::Column& column);
bool means_yes(const std::string& label);
/// Such as 5kg: a mistake to mend, and no category.
bool holds_dressed_numbers(const Frame::Column& column);

/// Tells the columns that only count or name the runs, by their names and values together.
class Bookkeeping {
 public:
  Bookkeeping(const Frame& frame, const StatedRoles& stated);

  /// Why the column only keeps the books, if it does.
  std::optional<std::string> reason(Index j) const;
  /// Whether it names a setting, which other columns may describe.
  bool is_label(Index j) const;
  /// Whether the file's own layout calls it an input.
  bool is_declared_input(Index j) const { return declared_inputs_.contains(j); }

 private:
  bool has_run_id() const;

  const Frame& frame_;
  const StatedRoles& stated_;
  std::set<Index> declared_inputs_;
};

}  // namespace simsurf
