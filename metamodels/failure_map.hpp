#pragma once

#include <simsurf/core/archive.hpp>
#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Where in the domain runs fail: a few boxes, each with its share of failures.
class FailureMap {
 public:
  /// Nothing fails.
  FailureMap() = default;
  /// The domain is split for as long as that explains the failures far better than chance would.
  FailureMap(const Domain& domain, const Table& points, Point runs, Point failures);

  bool empty() const { return regions_.empty(); }
  /// The share of runs that failed in the region of x.
  double risk(Point x) const;
  /// Whether runs near x fail so often that a fit to the others is not to be trusted there.
  bool flags(Point x) const { return risk(x) >= kFlagged; }
  /// "where rate > 11.2, 45 of 50 runs failed; elsewhere, 0 of 250".
  std::string describe(const Domain& domain) const;

  Archive archive() const;
  static FailureMap from_archive(const Archive& archive, Index dimension);

 private:
  static constexpr double kFlagged = 0.25;

  struct Condition {
    enum class Test { at_most, above, equal, unequal };

    Index input;
    Test test;
    double value;

    bool holds(Point x) const;
  };
  struct Region {
    std::vector<Condition> conditions;
    double runs = 0, failures = 0;
  };
  struct Builder;

  std::vector<Region> regions_;
};

}  // namespace simsurf
