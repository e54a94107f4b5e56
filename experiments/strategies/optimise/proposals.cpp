#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/designs/allowed.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::search {
namespace {

double expected_gain(double gap, double sd) {
  if (!(sd > 0)) return std::max(gap, 0.0);
  const double z = gap / sd;
  // Far out, the exact form cancels to nothing, and could not rank the candidates.
  return z < -6 ? sd * std::exp(-square(std::max(z, -30.0)) / 2) * 0.4 / square(z)
                : sd * (z * normal_cdf(z) + 0.3989422804014327 * std::exp(-square(z) / 2));
}

double chance_kept(double mean, double sd) {
  return sd > 0 ? normal_cdf(std::max(-mean / sd, -20.0)) : double(mean <= 0);
}

/// Each criterion's posterior at the candidates, as points are chosen.
class Acquisition {
 public:
  Acquisition(const Surrogates& surrogates, const Table& candidates, double best, Index runs)
      : surrogates_(surrogates),
        features_(surrogates.criteria()),
        means_(surrogates.means(candidates)),
        variances_(Matrix::Zero(means_.rows(), means_.cols())),
        explained_(means_.cols()),
        noises_(Vector::Zero(means_.cols())),
        survivals_(surrogates.survivals(candidates)),
        best_(best) {
    for (Index c = 0; c < means_.cols(); ++c)
      if (const Emulator* emulator = surrogates.emulator(c)) {
        features_[c] = surrogates.features(candidates, c);
        explained_[c] = emulator->explained(features_[c]);
        variances_.col(c) =
            emulator->prior_variances(features_[c]) - explained_[c].colwise().squaredNorm().transpose();
        noises_(c) = emulator->own_noise() / double(runs);
      }
  }

  Vector worths() const {
    return Vector::NullaryExpr(means_.rows(), [&](Index i) {
      // A run is worth less where its noise would leave the doubt as it was (Huang et al. 2006).
      // The objective stays unknown, and so tempting, where runs fail: that takes a steep discount.
      double worth = std::pow(std::max(survivals_(i), 1e-6), 8), news = 0;
      for (Index c = 0; c < means_.cols(); ++c) {
        const double variance = std::max(variances_(i, c), 0.0), sd = std::sqrt(variance);
        const double factor = c > 0 ? chance_kept(means_(i, c), sd)
                                    : (std::isfinite(best_) ? expected_gain(best_ - means_(i, 0), sd) : 1);
        worth *= factor;
        const bool in_doubt = c > 0 ? factor < 0.98 : std::isfinite(best_) && 3 * sd > best_ - means_(i, 0);
        if (variance > 0 && in_doubt)
          news = std::max(news, 1.001 - std::sqrt(noises_(c) / (variance + noises_(c))));
      }
      return std::isfinite(worth) ? worth * (news > 0 ? news : 1) : 0;
    });
  }

  void choose(Index chosen) {
    if (means_.row(chosen).tail(means_.cols() - 1).maxCoeff() <= 0)
      best_ = std::min(best_, means_(chosen, 0));
    for (Index c = 0; c < means_.cols(); ++c) {
      if (surrogates_.emulator(c) == nullptr) continue;
      const Vector covariances = surrogates_.emulator(c)->prior(features_[c], features_[c].row(chosen)) -
                                 explained_[c].transpose() * explained_[c].col(chosen);
      const Vector change = covariances / std::sqrt(std::max(covariances(chosen), 0.0) + noises_(c) +
                                                    1e-9 * variances_.col(c).maxCoeff() + 1e-300);
      variances_.col(c) -= change.cwiseAbs2();
      explained_[c].conservativeResize(explained_[c].rows() + 1, Eigen::NoChange);
      explained_[c].bottomRows(1) = change.transpose();
    }
  }

 private:
  const Surrogates& surrogates_;
  std::vector<Matrix> features_;
  Matrix means_, variances_;
  std::vector<Matrix> explained_;
  Vector noises_, survivals_;
  double best_;
};

/// Appends points at all distances from the seeds, in the unit cube. In many inputs, only some change at
/// once.
void add_around(const Domain& domain, const Table& seeds, Index count, Table& unit, Stream& stream) {
  for (Index k = 0; k < count && seeds.rows() > 0; ++k) {
    std::vector<double> u = domain.to_unit(Table(seeds.row(k % seeds.rows()))).values();
    const double reach = 0.3 * std::pow(0.02, stream.uniform()),
                 share = stream.uniform() < 0.5 ? 1 : std::min(0.5, 3 / double(u.size()));
    for (std::size_t j = 0; j < u.size(); ++j) {
      const Input& input = domain.inputs[j];
      if (stream.uniform() > share) continue;
      if (input.is_categorical())
        u[j] = stream.uniform() < 0.4 ? stream.uniform() : u[j];
      else
        u[j] = std::clamp(u[j] + stream.normal() * std::max(reach, 0.7 / input.count()), 0.0, 1.0);
    }
    unit.append(u);
  }
}

}  // namespace

Table FeasibleRegion::settle(const Table& unit) const {
  Table points = domain.from_unit(unit);
  for (Index i = 0; i < points.rows(); ++i) support.project(points.row(i));
  const Table allowed = distinct_allowed(domain, points);
  std::vector<Index> kept = indices(allowed.rows());
  std::erase_if(kept, [&](Index i) { return spent.contains(Table(allowed.row(i)).values()); });
  return allowed.select_rows(kept);
}

std::vector<double> FeasibleRegion::favourite(const Surrogates& surrogates, const Box& box,
                                              const Table& hints, Index samples, double checks,
                                              Stream stream) const {
  const MixedProblem problem{domain,    [&](const Table& x) { return surrogates.cautious(x, checks); },
                             {},        box.lower,
                             box.upper, [&](std::span<double> x) { support.project(x); }};
  const MixedOptimum best = minimise_mixed(problem, hints, {samples, 2, 30, 5e-4}, stream);
  return domain.allows(best.x) ? best.x : Table(hints.row(0)).values();
}

std::vector<Index> ranked(const Table& values) {
  const Array scales = view(values).cwiseAbs().colwise().mean().array() + 1e-100;
  std::vector<std::pair<double, double>> keys;
  for (Index i = 0; i < values.rows(); ++i)
    keys.emplace_back((view(values.row(i)).array().max(0) / scales).tail(values.columns() - 1).sum(),
                      values(i, 0));
  std::vector<Index> order = indices(values.rows());
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return keys[a] < keys[b]; });
  return order;
}

Table explore(const FeasibleRegion& feasible, const Surrogates& surrogates, const Table& known,
              Point favourite, const Exploration& wanted, Stream stream) {
  constexpr Index kAnywhere = 500, kNearby = 400, kLeaders = 6, kMostPending = 200;
  const Index runs = wanted.runs;
  const Domain& domain = feasible.domain;
  Matrix likely = surrogates.means(known);
  likely.rightCols(likely.cols() - 1) += surrogates.sds(known).rightCols(likely.cols() - 1);
  std::vector<Index> leaders = ranked(to_table(likely));
  const double best =
      likely.row(leaders[0]).tail(likely.cols() - 1).maxCoeff() <= 0 ? likely(leaders[0], 0) : kInfinity;
  leaders.resize(std::min(std::ssize(leaders), kLeaders));
  Table seeds = known.select_rows(leaders);
  seeds.append(favourite);

  Table unit = domain.to_unit(seeds);
  std::vector<double> u(domain.dimension());
  for (Index k = 0; k < kAnywhere; ++k) {
    for (double& value : u) value = stream.uniform();
    unit.append(u);
  }
  add_around(domain, seeds, kNearby, unit, stream);
  Table candidates = feasible.settle(unit);
  if (candidates.rows() == 0) return seeds.select_rows(std::vector<Index>{0});
  // A second look, around the most promising.
  const Vector first = Acquisition(surrogates, candidates, best, runs).worths();
  std::vector<Index> order = indices(candidates.rows());
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return first(a) > first(b); });
  order.resize(std::min<Index>(std::ssize(order), 20));
  add_around(domain, candidates.select_rows(order), kNearby, unit, stream);
  candidates = feasible.settle(unit);

  const Index offered = candidates.rows();
  for (Index i = std::max<Index>(wanted.pending.rows() - kMostPending, 0); i < wanted.pending.rows(); ++i)
    candidates.append(wanted.pending.row(i));
  Acquisition acquisition(surrogates, candidates, best, runs);
  for (Index i = offered; i < candidates.rows(); ++i) acquisition.choose(i);
  std::vector<Index> chosen;
  while (std::ssize(chosen) < std::min(wanted.count, offered)) {
    Vector worths = acquisition.worths().head(offered);
    worths(chosen).setConstant(-1);
    worths.maxCoeff(&chosen.emplace_back());
    acquisition.choose(chosen.back());
  }
  return candidates.select_rows(chosen);
}

Box TrustRegion::box(const Domain& domain) const {
  Box result{domain.to_unit(Table(centre)).values(), domain.to_unit(Table(centre)).values()};
  for (std::size_t j = 0; j < centre.size(); ++j) {
    const double radius =
        domain.inputs[j].is_categorical() ? 0 : std::max(radii[j], 1.3 / domain.inputs[j].count());
    result.lower[j] = std::max(result.lower[j] - radius, 0.0);
    result.upper[j] = std::min(result.upper[j] + radius, 1.0);
  }
  return result;
}

Table TrustRegion::design(const FeasibleRegion& feasible, Index count, Stream stream) const {
  const Box around = box(feasible.domain);
  const Index d = std::ssize(centre);
  Table unit = feasible.domain.to_unit(Table(centre));
  std::vector<double> one(d), other(d);
  // More than are wanted, since some will not be allowed, or will round to others.
  for (Index pair = 0; pair < 10 * count; ++pair) {
    for (Index j = 0; j < d; ++j) {
      // The arcsine law suits a parabola: most points are near the ends.
      const double share = square(std::sin(1.5707963267948966 * stream.uniform()));
      one[j] = std::lerp(around.lower[j], around.upper[j], share);
      other[j] = std::lerp(around.upper[j], around.lower[j], share);
    }
    unit.append(one);
    if (d > 2) unit.append(other);
  }
  const Table points = feasible.settle(unit);
  return points.rows() > 0 ? points.select_rows(indices(std::min(count, points.rows()))) : Table(centre);
}

void TrustRegion::move(const Domain& domain, const Surrogates& surrogates, std::vector<double> next,
                       Index runs) {
  constexpr double kWantedSignal = 2.5, kPathShare = 0.04;
  const Box before = box(domain);
  const std::vector<double> from = domain.to_unit(Table(centre)).values(),
                            to = domain.to_unit(Table(next)).values();
  centre = std::move(next);
  const Box after = box(domain);
  const Eigen::RowVectorXd here = surrogates.means(Table(centre));
  for (std::size_t j = 0; j < centre.size(); ++j) {
    Table ends(0, std::ssize(centre));
    for (const double end : {to[j], after.lower[j], after.upper[j]}) {
      ends.append(to);
      ends(ends.rows() - 1, Index(j)) = end;
    }
    ends = domain.from_unit(ends);
    const Array changes = (surrogates.means(ends).rowwise() - here).cwiseAbs().colwise().maxCoeff();
    double signal = kInfinity;
    bool any = false;
    for (Index c = 0; !surrogates.is_failure_rate(c); ++c) {
      // A limit that is far from binding needs no finer look.
      if (surrogates.emulator(c) == nullptr ||
          (c > 0 && -here(c) > 3 * (changes(c) + std::sqrt(surrogates.emulator(c)->total_noise()))))
        continue;
      // Where common numbers cancel most of the noise, the rest shrinks with the box, and so counts for less.
      const Emulator& emulator = *surrogates.emulator(c);
      const double noise =
          emulator.own_noise() * std::clamp(2 * emulator.own_noise() / emulator.total_noise(), 0.1, 1.0) +
          kPathShare * emulator.path_noise(surrogates.features(ends, c)).maxCoeff();
      const double own = changes(c) / std::sqrt(noise / double(runs));
      signal = std::exchange(any, true) ? std::max(signal, own) : own;
    }
    const double step = std::abs(to[j] - from[j]) / std::max(radii[j], 1e-300);
    const bool at_edge = step > 0.85 && to[j] > 0 && to[j] < 1 && before.upper[j] > before.lower[j];
    const double wanted = std::clamp(std::sqrt(kWantedSignal / (signal + 1e-9)),
                                     std::max(0.55, std::min(1.0, 1.3 * step)), 1.3);
    radii[j] = std::clamp(radii[j] * (at_edge ? 1.4 : wanted), 1e-6, 0.3);
  }
}

bool TrustRegion::is_near(const Domain& domain, Point x) const {
  double squares = 0;
  for (std::size_t j = 0; j < centre.size(); ++j) {
    const Input& input = domain.inputs[j];
    const double gap =
        (input.to_unit(x[j]) - input.to_unit(centre[j])) / std::max(radii[j], 1.3 / input.count());
    if (input.is_categorical() ? x[j] != centre[j] : std::abs(gap) > 3.5) return false;
    squares += square(gap);
  }
  return squares <= 3 * double(centre.size()) + 2;
}

}  // namespace simsurf::search
