#pragma once

#include <simsurf/core/settings/options.hpp>

namespace simsurf::kriging {

/// `own`, then the options that dense and sparse kriging read alike.
inline std::vector<Option> with_shared_options(std::vector<Option> own, const std::string& tuning_points) {
  own.insert(
      own.end(),
      {Option::numbers("theta", "", "Fix the inverse length scales, in the inputs' natural units.")
           .positive(),
       Option::number("variance", "", "Fix the process variance.").positive(),
       Option::number("mean", "", "Fix the process mean, in place of a trend."),
       Option::flag("isotropic", false, "Estimate one length scale, as a share of each input's range."),
       Option::choice("noise", {"auto", "smooth", "sample", "pooled", "none"},
                      "Smooth the sample variances, use each as it is, use their mean, or interpolate. auto "
                      "smooths, unless theta and variance are both fixed."),
       Option::number("noise_variance", "", "Fix one replication's variance instead.").range(0),
       Option::integer("tuning_points", tuning_points,
                       "Parameters are estimated on at most this many observations.")
           .range(10, 1e9)});
  return own;
}

/// The `noise` option with auto resolved; "fixed" if noise_variance is given.
inline std::string noise_rule(const Options& options) {
  if (options.has("noise_variance")) {
    if (options.text("noise") != "auto")
      options.where("noise").fail("'noise_variance' leaves nothing for 'noise' to decide; keep one");
    return "fixed";
  }
  if (options.text("noise") != "auto") return options.text("noise");
  return options.has("theta") && options.has("variance") ? "sample" : "smooth";
}

}  // namespace simsurf::kriging
