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
  /// Draw theta's length and the variance weakly towards ordinary values, which steadies small data.
  bool regularised = false;
  /// The replications' scatter about their means, over the nugget's shape: more evidence of the nugget.
  double scatter_freedom = 0, scatter_squares = 0;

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
  /// Another kernel, kept if its likelihood is higher.
  std::shared_ptr<const Kernel> rival{};
  /// If not 0, the likelihood is Vecchia's, and rests on this many of the data's neighbourhoods.
  Index neighbourhoods = 0;
};

/// A log likelihood, which also fills in its gradient in the free parameters.
using Likelihood = std::function<double(const Prior&, std::span<double>)>;

struct Peak {
  Prior prior;
  double likelihood = -kInfinity;
};

/// Climbs from `start` until the gain is under `tolerance`. The likelihood has `terms` terms, and is of data
/// with that many `points`.
Peak climb(const Likelihood& likelihood, const Prior& start, const FreeParameters& free, Index terms,
           Index points, double tolerance);

/// Maximises the likelihood. The starts compete on a small subset, and the best is refined on the rest.
Prior estimate_prior(const Prior& start, const Training& training, const Search& search, Stream stream);

}  // namespace simsurf::kriging
