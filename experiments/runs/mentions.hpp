#pragma once

#include <string_view>

#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// What a model's text says of one of the files beside it. It is a guess from words, in any language.
struct Mentions {
  /// Adds what this text says of the file, whose `name` is relative to the model's folder.
  void scan(std::string_view text, bool is_code, const Path& name);
  bool is_only_read() const { return read && !written; }

  /// By its name, or by a part from which a script could build that: its stem, its ending or its folder.
  bool reachable = false;
  bool read = false, written = false;
};

}  // namespace simsurf
