#include <algorithm>
#include <numbers>
#include <utility>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::search {
namespace {

/// A whole input's box reaches this many of its steps, so that it holds both neighbours.
constexpr double kStepsInBox = 1.3;

}  // namespace

Box TrustRegion::box(const Domain& domain) const {
  Box result{domain.to_unit(Table(centre)).values(), domain.to_unit(Table(centre)).values()};
  for (std::size_t j = 0; j < centre.size(); ++j) {
    const double radius =
        domain.inputs[j].is_categorical() ? 0 : std::max(radii[j], kStepsInBox / domain.inputs[j].count());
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
  constexpr Index kPairsPerPoint = 10;
  for (Index pair = 0; pair < kPairsPerPoint * count; ++pair) {
    for (Index j = 0; j < d; ++j) {
      // The arcsine law suits a parabola: most points are near the ends.
      const double share = square(std::sin(std::numbers::pi / 2 * stream.uniform()));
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
  constexpr double kWantedSignal = 2.5, kPathShare = 0.04, kFarFromLimit = 3, kLeastOwnShare = 0.1;
  // A step of this share of the radius has reached it. The rest are factors on a radius, and then its bounds.
  constexpr double kEdge = 0.85, kGrowthAtEdge = 1.4, kMostGrowth = 1.3, kMostShrinking = 0.55,
                   kRoomBeyondStep = 1.3;
  constexpr double kLeastRadius = 1e-6, kMostRadius = 0.3;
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
          (c > 0 &&
           -here(c) > kFarFromLimit * (changes(c) + std::sqrt(surrogates.emulator(c)->total_noise()))))
        continue;
      // Where common numbers cancel most of the noise, the rest shrinks with the box, and so counts for less.
      const Emulator& emulator = *surrogates.emulator(c);
      const double noise =
          emulator.own_noise() *
              std::clamp(2 * emulator.own_noise() / emulator.total_noise(), kLeastOwnShare, 1.0) +
          kPathShare * emulator.path_noise(surrogates.features(ends, c)).maxCoeff();
      const double own = changes(c) / std::sqrt(noise / double(runs));
      signal = std::exchange(any, true) ? std::max(signal, own) : own;
    }
    const double step = std::abs(to[j] - from[j]) / std::max(radii[j], 1e-300);
    const bool at_edge = step > kEdge && to[j] > 0 && to[j] < 1 && before.upper[j] > before.lower[j];
    const double wanted =
        std::clamp(std::sqrt(kWantedSignal / (signal + 1e-9)),
                   std::max(kMostShrinking, std::min(1.0, kRoomBeyondStep * step)), kMostGrowth);
    radii[j] = std::clamp(radii[j] * (at_edge ? kGrowthAtEdge : wanted), kLeastRadius, kMostRadius);
  }
}

bool TrustRegion::is_near(const Domain& domain, Point x) const {
  constexpr double kMostRadii = 3.5, kMeanSquare = 3;
  double squares = 0;
  for (std::size_t j = 0; j < centre.size(); ++j) {
    const Input& input = domain.inputs[j];
    const double gap =
        (input.to_unit(x[j]) - input.to_unit(centre[j])) / std::max(radii[j], kStepsInBox / input.count());
    if (input.is_categorical() ? x[j] != centre[j] : std::abs(gap) > kMostRadii) return false;
    squares += square(gap);
  }
  return squares <= kMeanSquare * double(centre.size()) + 2;
}

}  // namespace simsurf::search
