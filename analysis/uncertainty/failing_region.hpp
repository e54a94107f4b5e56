#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

/// A box of the uncertain inputs in which runs break a limit more often than elsewhere.
struct FailingRegion {
  struct Condition {
    bool holds(const Domain& drawn, Point draw) const;

    Index input;
    double value;  // a threshold, or a category's level
    bool above;    // for a category: at this level, and not at any other
  };

  /// Cuts the runs again and again where that best parts the `broken` ones from the rest, for as long as
  /// chance would not part them so well. It has no conditions if the breaks show no pattern.
  static FailingRegion find(const Domain& drawn, const Table& draws, const std::vector<bool>& broken,
                            Stream stream);

  /// "demand is above 12.3 and decay is below 0.2".
  std::string spoken(const Domain& drawn) const;

  std::vector<Condition> conditions{};
  Index runs = 0, broken = 0;  // inside it
};

}  // namespace simsurf
