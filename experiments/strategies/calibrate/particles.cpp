#include <algorithm>

#include <simsurf/experiments/strategies/calibrate/particles.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::calibrate {
namespace {

/// The first points are this many times as many, so that a small second region is not missed.
constexpr Index kFirstSurplus = 4;
/// Each degree keeps this share of the points in effect.
constexpr double kEffectiveShare = 0.5;
constexpr Index kMostDegrees = 60, kSweepsPerDegree = 2, kMostFinalSweeps = 40;
/// The final points have each moved so many times on average, and once more for each two inputs.
constexpr double kLeastMoves = 2.5;
/// On a thin bent ridge, or in separate regions, points stay near where they are. Then only their number can
/// give each part its true share, so the sampling starts again with many.
constexpr double kLeastMixing = 0.5;
constexpr Index kCountIfStuck = 5000;
constexpr double kWantedAcceptance = 0.3;
/// The chances of the moves besides the usual one: an input drawn anew, and a jump between regions.
constexpr double kRedrawChance = 0.2, kJumpChance = 0.1;

class Population {
 public:
  Population(const search::FeasibleRegion& feasible, const LogWeights& log_weights, Index count,
             Stream stream)
      : domain_(feasible.domain), log_weights_(log_weights), stream_(stream) {
    const Table x = even_sample(feasible, count, stream_);
    unit_ = domain_.to_unit(x);
    logs_ = weighed(x);
  }

  /// Raises the weights' power as far as leaves `count` points in effect, draws that many, and moves them.
  void advance(Index count, bool to_the_end) {
    constexpr int kHalvings = 60;
    const auto weights_for = [&](double step) {
      return Array((step * (logs_.array() - logs_.maxCoeff())).exp());
    };
    const auto suffices = [&](double step) {
      const Array weights = weights_for(step);
      return square(weights.sum()) / weights.square().sum() >=
             kEffectiveShare * double(std::min(count, unit_.rows()));
    };
    double step = 1 - power_;
    const bool is_last = to_the_end || suffices(step);
    for (int k = 0; k < kHalvings && !is_last && !suffices(step); ++k) step *= 0.7;
    const Array weights = weights_for(step);
    log_mass_ += std::log(weights.mean()) + step * logs_.maxCoeff();
    power_ = is_last ? 1 : power_ + step;
    resample(weights, count);
    for (Index sweep = 0; sweep < kSweepsPerDegree + domain_.dimension() / 4; ++sweep) move();
  }

  /// Returns how far the points went, in the input where that is least: 1 if they forgot where they had been.
  double multiply_and_mix(Index count) {
    resample(Array::Ones(unit_.rows()), count);
    const Matrix before = view(unit_);
    double moves = 0;
    for (Index sweep = 0; sweep < kMostFinalSweeps && moves < kLeastMoves + double(domain_.dimension()) / 2;
         ++sweep)
      moves += move();
    const Array spreads = (before.rowwise() - before.colwise().mean()).colwise().squaredNorm(),
                journeys = (view(unit_) - before).colwise().squaredNorm();
    return (spreads > 0).select(journeys / (2 * spreads), 1).minCoeff();
  }

  bool has_arrived() const { return power_ == 1; }

  Particles particles() {
    const std::vector<Index> order = permutation(unit_.rows(), stream_);
    return {domain_.from_unit(unit_.select_rows(order)), logs_(order), std::exp(log_mass_)};
  }

 private:
  Vector weighed(const Table& x) const {
    constexpr double kNever = -1e30;
    return x.rows() > 0
               ? Vector(log_weights_(x).unaryExpr([=](double log) { return log > kNever ? log : kNever; }))
               : Vector();
  }

  void resample(const Array& weights, Index count) {
    const double spacing = weights.sum() / double(count);
    double next = stream_.uniform() * spacing, reached = weights(0);
    std::vector<Index> rows;
    for (Index i = 0; std::ssize(rows) < count; next += spacing) {
      while (reached < next && i + 1 < weights.size()) reached += weights(++i);
      rows.push_back(i);
    }
    unit_ = unit_.select_rows(rows);
    logs_ = logs_(rows).eval();
  }

  /// Along the difference of two others, which follows a ridge whatever its direction (ter Braak 2006).
  std::vector<double> proposal(Index i) {
    std::vector<double> u = Table(unit_.row(i)).values();
    const double kind = stream_.uniform();
    if (kind < kRedrawChance) {
      u[stream_.below(std::ssize(u))] = stream_.uniform();
      return u;
    }
    const double length = kind < kRedrawChance + kJumpChance ? 1 : reach_ * std::exp(stream_.normal() / 2);
    const Point a = unit_.row(stream_.below(unit_.rows())), b = unit_.row(stream_.below(unit_.rows()));
    for (std::size_t j = 0; j < u.size(); ++j) u[j] += length * (a[j] - b[j]);
    return u;
  }

  /// One step of Metropolis for each point. Returns the share that moved.
  double move() {
    Table unit(0, unit_.columns()), x = unit;
    std::vector<Index> rows;
    for (Index i = 0; i < unit_.rows(); ++i) {
      const std::vector<double> u = proposal(i);
      if (std::ranges::min(u) < 0 || std::ranges::max(u) > 1) continue;
      const Table point = domain_.from_unit(Table(u));
      if (!domain_.allows(point.row(0))) continue;
      unit.append(u);
      x.append(point.row(0));
      rows.push_back(i);
    }
    const Vector logs = weighed(x);
    double moved = 0;
    for (Index k = 0; k < x.rows(); ++k)
      if (power_ * (logs(k) - logs_(rows[k])) > -stream_.exponential()) {
        std::ranges::copy(unit.row(k), unit_.row(rows[k]).begin());
        logs_(rows[k]) = logs(k);
        moved += 1 / double(unit_.rows());
      }
    reach_ = std::clamp(reach_ * std::exp(2 * (moved - kWantedAcceptance)), 0.01, 1.0);
    return moved;
  }

  const Domain& domain_;
  const LogWeights& log_weights_;
  Stream stream_;
  Table unit_;
  Vector logs_;
  double power_ = 0, log_mass_ = 0;
  double reach_ = 1 / std::sqrt(double(domain_.dimension()));
};

}  // namespace

Table even_sample(const search::FeasibleRegion& feasible, Index count, Stream& stream) {
  constexpr Index kMostRounds = 300;
  Table x(0, feasible.domain.dimension());
  for (Index round = 0; round < kMostRounds && x.rows() < count; ++round) {
    const Table drawn = feasible.domain.from_unit(feasible.anywhere(count, stream));
    for (Index i = 0; i < count && x.rows() < count; ++i)
      if (feasible.domain.allows(drawn.row(i))) x.append(drawn.row(i));
  }
  return x.rows() > 0 ? x : spread_over(feasible.domain, count, stream);
}

Particles Particles::sample(const search::FeasibleRegion& feasible, const LogWeights& log_weights,
                            Index count, Index final_count, Stream stream) {
  Population population(feasible, log_weights, kFirstSurplus * count, stream);
  for (Index degree = 1; !population.has_arrived(); ++degree)
    population.advance(count, degree == kMostDegrees);
  if (final_count > 0 && population.multiply_and_mix(final_count) < kLeastMixing && count < kCountIfStuck)
    return sample(feasible, log_weights, kCountIfStuck, final_count, stream);
  return population.particles();
}

}  // namespace simsurf::calibrate
