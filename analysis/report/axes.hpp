#pragma once

#include <simsurf/analysis/report/figure.hpp>

namespace simsurf {

/// 1, 2 or 5 times a power of ten, which divides the width into more than `parts` / 2.5 and at most `parts`.
double round_step(double width, double parts);

struct Axis {
  /// From 0 to 1, with as many of these labels as there is room for.
  static Axis labelled(const Ticks& ticks);
  /// The names at 0, 1, ..., with the first at the far end.
  static Axis of_categories(const Strings& names);

  /// How far along a value lies: 0 at `start` and 1 at `end`.
  double share(double value) const;
  /// Of the longest label, in characters.
  double label_width() const;

  double start = 0, end = 1;
  bool logarithmic = false;
  Ticks ticks{};
};

/// The values that an axis must hold.
class Extent {
 public:
  explicit Extent(bool logarithmic) : logarithmic_(logarithmic) {}

  bool can_show(double value) const;
  void add(double value);
  /// A little wider than the values, and never empty.
  Axis axis() const;

 private:
  Axis logarithmic_axis() const;

  bool logarithmic_;
  double low_ = kInfinity, high_ = -kInfinity;
};

}  // namespace simsurf
