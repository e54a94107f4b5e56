#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/stream.hpp>
#include <simsurf/metamodels/kriging/prior.hpp>

namespace simsurf::kriging {

/// Which parts of a prior are estimated, and how they map to a vector of logs (and warps) within bounds.
struct FreeParameters {
  /// An entry of Prior::mixing, which is drawn towards its centre as by a standard normal prior.
  struct Placing {
    Index row, column;
    double centre;
  };

  bool theta = true;
  bool isotropic = false;  // one theta for all the unit inputs
  bool variance = true;
  bool nugget = false;
  bool warp = false;
  std::vector<Placing> placings{};

  std::vector<double> pack(const Prior& prior) const;
  Prior unpack(Point x, Prior prior) const;
};

/// The restricted log likelihood, and its gradient in the free parameters.
double likelihood_with_gradient(const Prior& prior, const Training& training, const FreeParameters& free,
                                std::span<double> gradient);

struct Search {
  FreeParameters free;
  Index starts = 3;
  Index most_points = 2000;  // a random subset beyond this
  bool may_warp = false;     // keep a warp only if BIC prefers it
  bool kronecker = false;
};

/// Maximises the likelihood. The starts compete on a small subset, and the best is refined on the rest.
Prior estimate_prior(const Prior& start, const Training& training, const Search& search, Stream stream);

}  // namespace simsurf::kriging
