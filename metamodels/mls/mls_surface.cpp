#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/mls/curvature.hpp>
#include <simsurf/metamodels/mls/mls_surface.hpp>

namespace simsurf::mls {

MlsSurface::MlsSurface(const Observations& data, Settings settings)
    : domain_(data.domain),
      responses_{data.mean, data.variance, data.replications, {}},
      index_(data),
      settings_(std::move(settings)) {}

BandwidthProblem MlsSurface::pose(const Vector& centre, const std::vector<Index>& neighbours,
                                  Point known_derivatives) const {
  Tally variance, replications;
  for (const Index i : std::span(neighbours).first(settings_.variance_neighbours)) {
    if (responses_.replications[i] > 1) variance.add(responses_.variance[i]);
    replications.add(double(responses_.replications[i]));
  }
  BandwidthProblem problem;
  problem.mean_variance = variance.mean() / replications.mean();
  problem.curvature.assign(known_derivatives.begin(), known_derivatives.end());
  if (known_derivatives.empty() || variance.count() == 0) {
    const Curvature curvature =
        estimate_curvature(index_.offsets(neighbours, centre), view(select(responses_.mean, neighbours)),
                           settings_.neighbour_grid);
    if (known_derivatives.empty()) problem.curvature = to_std(curvature.second_derivatives);
    if (variance.count() == 0) problem.mean_variance = curvature.residual_variance;
  }
  for (double& value : problem.curvature) value = std::abs(value);
  set_density(problem, double(index_.size()));
  return problem;
}

void MlsSurface::set_density(BandwidthProblem& problem, double density) const {
  const auto n = double(index_.size());
  problem.density = density;
  if (settings_.cap_mass > 0)
    problem.widest =
        std::min(1.0, std::pow(settings_.cap_mass * n / density, 1 / double(index_.dimension())) *
                          std::pow(n, -settings_.cap_exponent));
}

MlsSurface::Window MlsSurface::open(const BandwidthProblem& problem, const Vector& centre,
                                    double mass) const {
  Vector reach = view(problem.half_widths(mass));
  for (Index j = 0; j < reach.size(); ++j) reach(j) = kernel_reach(reach(j), centre(j));
  return {index_.inside(centre, reach), reach};
}

MlsSurface::Window MlsSurface::choose_window(BandwidthProblem& problem, const Vector& centre) const {
  // The local density is the one at which the window holds as many points as its mass says.
  for (int round = 0;; ++round) {
    const double mass = problem.best_mass(settings_.least_mass, settings_.most_mass);
    Window window = open(problem, centre, mass);
    const double ratio = (double(window.members.size()) + 1) / (std::min(mass, problem.density) + 1);
    if (!settings_.estimate_density || round == 12 || std::abs(ratio - 1) < 0.15) return window;
    set_density(problem, problem.density * std::pow(ratio, round < 3 ? 1 : 0.5));
  }
}

MlsSurface::Estimate MlsSurface::estimate(const Vector& x, const Vector& centre,
                                          BandwidthProblem problem) const {
  Window window = choose_window(problem, centre);
  const double fewest = std::min(0.75 * settings_.least_mass, double(index_.size()));
  const double growth = std::pow(1.5, 1 / double(index_.dimension()));
  // The mass is only an estimate: widen a window that holds too few points, or too flat a set.
  for (int round = 0;; ++round) {
    const bool everything = window.reach.minCoeff() > 4;
    if (double(window.members.size()) >= fewest) {
      Matrix offsets = index_.offsets(window.members, centre);
      const Vector kernel =
          1 -
          (offsets.cwiseAbs() * window.reach.cwiseInverse().asDiagonal()).rowwise().maxCoeff().array().min(1);
      offsets.rowwise() += (centre - x).transpose();
      const Vector responses = view(select(responses_.mean, window.members));
      std::optional<Vector> weights = local_weights(offsets, kernel, responses, settings_.stepwise);
      // Points on a face of a lattice can leave a slope all but undetermined, and the weights huge.
      const bool stable = weights && (weights->squaredNorm() < 4 || x != centre || everything);
      if (!weights && everything) weights = kernel / kernel.sum();
      if (stable || everything)
        return {weights->dot(responses),
                settings_.report_bound ? error_bound(problem, window, offsets, *weights) : kMissing};
    }
    window.reach = (window.reach * std::pow(growth, 1 + round * round / 4)).cwiseMin(5);
    window.members = index_.inside(centre, window.reach);
  }
}

/// The root of Theorem 1's bound on the mean squared error. Without a bound on the second derivatives, each
/// mixed one is taken to be at most the geometric mean of the two pure ones.
double MlsSurface::error_bound(const BandwidthProblem& problem, const Window& window, const Matrix& offsets,
                               const Vector& weights) const {
  Vector roots = view(problem.curvature).cwiseSqrt();
  if (!std::isnan(settings_.curvature_bound)) roots.setConstant(std::sqrt(settings_.curvature_bound));
  const double bias = 0.5 * weights.cwiseAbs().dot((offsets.cwiseAbs() * roots).cwiseAbs2());
  double variance = 0;
  for (Index k = 0; k < weights.size(); ++k) {
    const Index i = window.members[k];
    const Index count = responses_.replications[i];
    variance +=
        square(weights(k)) * (count > 1 ? responses_.variance[i] / double(count) : problem.mean_variance);
  }
  return std::sqrt(square(bias) + variance);
}

Prediction MlsSurface::predict(const Table& x) const {
  const Table unit = domain_.to_unit(x);
  // Outside the box the window sits at the nearest face, and its polynomial is extended.
  const Table centres = to_table(view(unit).cwiseMax(0).cwiseMin(1));
  const Table known =
      settings_.second_derivatives ? settings_.second_derivatives(centres) : Table(x.rows(), 0);
  const bool replicated =
      *std::min_element(responses_.replications.begin(), responses_.replications.end()) > 1;
  const Index wanted = std::max(settings_.variance_neighbours,
                                known.columns() > 0 && replicated ? 0 : settings_.neighbour_grid.back());
  std::vector<double> means(x.rows()), bounds(x.rows());
  parallel_blocks(x.rows(), PointIndex::kBatch, [&](Index begin, Index end) {
    const auto neighbours = index_.nearest(centres, begin, end, wanted);
    for (Index q = begin; q < end; ++q) {
      const Vector centre = view(centres.row(q));
      const Estimate result =
          estimate(view(unit.row(q)), centre, pose(centre, neighbours[q - begin], known.row(q)));
      means[q] = result.mean;
      bounds[q] = result.bound;
    }
  });
  Prediction prediction;
  prediction.mean = std::move(means);
  if (settings_.report_bound) prediction.extra.push_back({"error_bound", std::move(bounds)});
  return prediction;
}

Summary MlsSurface::summary() const {
  Summary summary;
  summary.notes.push_back(fmt::format("each prediction has its own window, of {} to {} points",
                                      settings_.least_mass, settings_.most_mass));
  if (*std::max_element(responses_.replications.begin(), responses_.replications.end()) == 1)
    summary.notes.emplace_back("single replications: the noise is estimated from local residuals");
  return summary;
}

}  // namespace simsurf::mls
