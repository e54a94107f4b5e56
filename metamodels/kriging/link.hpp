#pragma once

#include <simsurf/core/archive.hpp>
#include <simsurf/core/numerics/linalg.hpp>

namespace simsurf::kriging {

/// How the response's mean follows from the process, and its noise from that mean.
struct Link {
  enum class Kind { identity, log, logit };

  /// How far `highest` lies above the logarithm of the largest mean.
  static constexpr double kHeadroom = 3;

  Kind kind = Kind::identity;
  /// The noise's variance goes as this power of `slope`.
  double power = 0;
  /// The process is held within these, so that nothing overflows far from the data.
  double lowest = -kInfinity, highest = kInfinity;
  /// Whether the data touches the bounds, so that the mean itself may lie on them.
  bool reaches_zero = false, reaches_one = false;

  Array process(const Array& mean) const;
  Array mean(const Array& process) const;
  /// As `mean`, but at most e times the data's largest, since a logarithm's overshoot is multiplied.
  Array prediction(const Array& process) const;
  /// The mean's derivative in the process.
  Array slope(const Array& mean) const;
  Array variance(const Array& mean) const { return slope(mean).pow(power); }
  /// The 95% interval of the mean.
  std::pair<Array, Array> interval(const Array& process, const Array& sd) const;

  void store(Archive& archive) const;
  static Link from_archive(const Archive& archive);
};

}  // namespace simsurf::kriging
