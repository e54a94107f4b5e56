#pragma once

#include <simsurf/core/settings/value.hpp>

namespace simsurf::program {

/// Text with placeholders such as {speed}. {{speed}} stands for the text {speed}, and braces around anything
/// that is not a name stay as they are, so that JSON and scripts need no escapes.
class Template {
 public:
  /// Throws InputError, at `where` plus the text's own lines, for an unknown name.
  Template(std::string_view text, const Strings& names, const Location& where);

  /// `values` has one for each name. A value is never searched for further placeholders.
  std::string fill(const Strings& values) const;
  bool uses(Index name) const;
  bool is_constant() const { return holes_.empty(); }

 private:
  Strings texts_{""};  // before, between and after the holes
  std::vector<Index> holes_;
};

}  // namespace simsurf::program
