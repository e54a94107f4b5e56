#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

/// A part of a blend, and its two shares, each of which adds to 1 over the parts.
struct Part {
  std::string label;
  std::string settings;  // for the registry
  double weight = 0;     // in the mean
  double guidance = 0;   // in the shape of the intervals and the noise
  SurfacePtr surface{};
};

/// The parts' predictions put together, before calibration.
struct Opinion {
  /// Those of the guides have their intervals.
  Opinion(const std::vector<Part>& parts, const std::vector<Prediction>& predictions);

  /// With the guides' widths multiplied by `scale`. One below 1 narrows the disagreement too.
  Prediction calibrated(double scale) const;

  Array mean;
  Array below, above;  // the guides' standard deviations to either side
  Array disagreement;  // the variance among the parts
  Array noise;         // one replication's variance
};

/// The factor on the guides' widths that the held-out residuals call for. Where noise hides the model's own
/// error they say little, and it stays near 1.
double calibrate(const Opinion& held_out, const Vector& observed, const Vector& replications);

struct Blend {
  std::vector<Part> parts;
  double scale = 1;
  /// Kriging of what the parts leave of well-measured means; it has no surface if they leave only noise.
  Part anchor{};
  /// In the largest data, the points that the parts never saw.
  std::vector<Index> unseen{};
  std::vector<Index> held_out_rows{};
  Prediction held_out{};
  Summary choice{};
  /// Multiplies the guides' noise_sd.
  double noise_scale = 1;
  Strings cautions{};

  static Blend from_archive(const Archive& archive, const Observations& data, const FitContext& context);
};

/// Single runs leave the noise in doubt, and the guides' last fit may put it far from where the held-out fits
/// did. This is the factor that brings it back to their level, which the verdict reports.
double noise_scale_of(const Blend& blend, const Observations& data);

/// The data less the parts' mean.
Observations residuals_of(const Blend& blend, const Observations& data);

SurfacePtr blend_surface(Blend blend, Index points, Range range);

}  // namespace simsurf::ensemble
