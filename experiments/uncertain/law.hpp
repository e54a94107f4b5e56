#pragma once

#include <functional>

#include <simsurf/core/domain.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {

/// How one uncertain input is drawn.
struct UncertainLaw {
  /// From its entry under `uncertain`.
  static UncertainLaw read(const Value& given);

  /// Its name and kind. An unbounded law has a range that holds all but its rarest draws.
  Input input;
  /// Turns a uniform number into a draw.
  std::function<double(double)> quantile;
  /// The file whose rows it is drawn from, if any.
  Path file{};
  /// Whatever decides its draws.
  std::string identity{};
  Location where{};
};

}  // namespace simsurf
