#pragma once

#include <simsurf/metamodels/kriging/kriging_surface.hpp>
#include <simsurf/metamodels/kriging/likelihood.hpp>

namespace simsurf::kriging {

/// Whether nearly every point has replications, so that their variances alone can show the noise.
bool is_replicated(const Responses& data);

/// A search that starts from its last result, and makes no choice again.
Search resumed(Search search, const Prior& found);

/// Lets the likelihood of the nugget see the replications' scatter. `shape` is one replication's variance at
/// each point, for a nugget of 1.
void add_scatter(const Responses& data, const Array& shape, FreeParameters& free);

/// Where noise grows with the mean, the quiet points can make the likelihood put every large mean down to
/// noise. If the fit misses the means by far more than their own variances allow, this fits again from
/// `start` with the noise evened out, and keeps the better. True if the first fit missed so.
bool guard_against_collapse(const Observations& data, KrigingFit& fit, const Prior& start,
                            const Search& search, const FitContext& context);

/// Finds whether, and how, the estimated noise varies, from residuals and replications together, and fits
/// again.
void learn_noise_shape(const Observations& data, KrigingFit& fit, const Search& search,
                       const FitContext& context);

/// Fits the process to the link of the mean, by penalised quasi-likelihood (Breslow and Clayton 1993). Unlike
/// a fit to transformed values, that predicts the mean and not the median.
void fit_through_link(const Observations& data, KrigingFit& fit, Search search, const FitContext& context);

}  // namespace simsurf::kriging
