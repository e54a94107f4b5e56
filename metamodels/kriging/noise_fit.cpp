#include <simsurf/metamodels/kriging/noise_fit.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>

namespace simsurf::kriging {
namespace {

/// The evidence of one replication's variance, over the nugget, at some points; none if the residuals are
/// mostly the surface's own uncertainty.
VarianceEvidence evidence_at(const std::vector<Index>& rows, const Observations& data,
                             const KrigingFit& fit) {
  const Training some = fit.training.select(rows);
  const auto [residuals, variances] =
      fit.solver == "vecchia" ? residuals_by_neighbours(fit.prior, fit.training, rows, fit.rank / 2)
                              : DensePosterior(fit.prior, some).leave_one_out();
  const Array noise_share = some.total_noise(fit.prior).array() / variances.array();
  if (noise_share.mean() <= 0.3) return {};
  const Responses chosen = Responses{data.mean, data.variance, data.replications, {}}.select(rows);
  VarianceEvidence evidence =
      VarianceEvidence::of_residuals(chosen, residuals.array() * (noise_share / fit.prior.nugget).sqrt());
  for (Index k = 0; k < chosen.size(); ++k) {
    if (chosen.replications[k] < 2) continue;
    const auto freedom = double(chosen.replications[k] - 1);
    evidence.variances[k] =
        (evidence.variances[k] + freedom * chosen.variance[k] / (fit.prior.nugget * square(fit.scale))) /
        (1 + freedom);
    evidence.freedoms[k] += freedom;
  }
  return evidence;
}

}  // namespace

bool is_replicated(const Responses& data) {
  return !lacks_replications(data) &&
         5 * std::count(data.replications.begin(), data.replications.end(), 1) <= data.size();
}

Search resumed(Search search, const Prior& found) {
  search.free.warp = !found.warp.isZero(0);
  search.may_warp = false;
  search.rival = nullptr;
  search.starts = 1;
  return search;
}

void add_scatter(const Responses& data, const Array& shape, FreeParameters& free) {
  const Array freedoms = replication_counts(data).array() - 1;
  free.scatter_freedom = freedoms.sum();
  free.scatter_squares = (freedoms > 0).select(freedoms * view(data.variance).array() / shape, 0).sum();
}

bool guard_against_collapse(const Observations& data, KrigingFit& fit, const Prior& start,
                            const Search& search, const FitContext& context) {
  const Vector& noise = fit.training.noise;
  if (fit.solver != "dense" || fit.training.has_gradients() || data.size() > 1500 ||
      noise.maxCoeff() <= 100 * noise.minCoeff())
    return false;
  const Array own = view(data.variance).array() / replication_counts(data).array() / square(fit.scale);
  const double level = own.isNaN().select(noise.array(), own).mean();
  const DensePosterior first(fit.prior, fit.training);
  if (noise.cwiseProduct(first.weights()).squaredNorm() < 1.2 * level * double(data.size())) return false;
  Training evened = fit.training;
  evened.noise =
      noise.cwiseMin(3 * own.isNaN().select(noise.array(), own).maxCoeff()).array() / 2 + level / 2;
  const Prior prior = estimate_prior(start, evened, search, context.stream(1));
  if (DensePosterior(prior, evened).leave_one_out().first.squaredNorm() >
      0.8 * first.leave_one_out().first.squaredNorm())
    return true;
  fit.prior = prior;
  fit.training = std::move(evened);
  fit.notes.emplace_back(
      "the points are weighted more evenly than their variances say, since those follow the means");
  return true;
}

void learn_noise_shape(const Observations& data, KrigingFit& fit, const Search& search,
                       const FitContext& context) {
  Training& training = fit.training;
  const Index most = fit.solver == "vecchia" ? std::min<Index>(1500, data.size() / 3) : search.most_points;
  const std::vector<Index> rows = sample(data.size(), most, context.stream(2));
  // The first residuals are of a fit that was wrongly weighted, which matters in small data.
  for (int round = 0; round < (data.size() <= 500 ? 2 : 1); ++round) {
    const VarianceEvidence evidence = evidence_at(rows, data, fit);
    NoiseProcess shape(training.unit(rows, Eigen::indexing::all), evidence, context.stream(3));
    if (shape.is_constant()) return;
    shape.sharpen(training.unit(rows, Eigen::indexing::all), evidence, context.stream(3));
    fit.noise = shape;
    const Vector at_points = shape(training.unit);
    training.noise_shape = at_points.cwiseQuotient(replication_counts(data));
    Search again = resumed(search, fit.prior);
    add_scatter(data, at_points * square(fit.scale), again.free);
    fit.prior = estimate_prior(fit.prior, training, again, context.stream(1));
  }
}

}  // namespace simsurf::kriging
