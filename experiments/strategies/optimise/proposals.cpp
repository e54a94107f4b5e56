#include <algorithm>
#include <numbers>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/polytope.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>

namespace simsurf::search {
namespace {

/// Beyond so many standard deviations the exact forms cancel to nothing, and could not rank the candidates.
constexpr double kFarTail = -6;
/// The objective stays unknown, and so tempting, where runs fail: that takes a steep discount.
constexpr double kSurvivalPower = 8, kLeastSurvival = 1e-6;

double log_density(double z) { return -(square(z) + std::log(2 * std::numbers::pi)) / 2; }

/// Of a standard normal's excess over -z (Ament et al. 2023).
double log_unit_gain(double z) {
  return z < kFarTail ? log_density(z) - 2 * std::log(-z)
                      : std::log(z * normal_cdf(z) + std::exp(log_density(z)));
}

double log_normal_cdf(double z) {
  return z < kFarTail ? log_density(z) - std::log(-z) : std::log(normal_cdf(z));
}

/// Whether two points are near enough to lie in one hollow. Levels and single steps are no distance.
bool share_a_hollow(const Domain& domain, Point a, Point b) {
  constexpr double kHollowRadius = 0.25;
  double squares = 0;
  for (Index j = 0; j < domain.dimension(); ++j)
    if (const Input& input = domain.inputs[j]; !input.is_categorical())
      squares +=
          square(std::max(std::abs(input.to_unit(a[j]) - input.to_unit(b[j])) - 1 / input.count(), 0.0));
  return squares <= square(kHollowRadius);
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
      constexpr double kSurelyKept = 0.98, kSurelyBetterSds = 3, kLeastNews = 0.001;
      double worth = weight_of_survival(survivals_(i)), news = 0;
      for (Index c = 0; c < means_.cols(); ++c) {
        const double variance = std::max(variances_(i, c), 0.0), sd = std::sqrt(variance);
        const double factor = c > 0 ? chance_kept(means_(i, c), sd)
                                    : (std::isfinite(best_) ? expected_gain(best_ - means_(i, 0), sd) : 1);
        worth *= factor;
        const bool in_doubt = c > 0 ? factor < kSurelyKept
                                    : std::isfinite(best_) && kSurelyBetterSds * sd > best_ - means_(i, 0);
        if (variance > 0 && in_doubt)
          news = std::max(news, 1 + kLeastNews - std::sqrt(noises_(c) / (variance + noises_(c))));
      }
      return std::isfinite(worth) ? worth * (news > 0 ? news : 1) : 0;
    });
  }

  /// How far a candidate's runs are expected to lower the least of the objective's means: the knowledge
  /// gradient (Frazier, Powell and Dayanik 2009). It is large on the slopes around the optimum, since runs at
  /// the bottom of a bowl say little of where that is.
  Vector knowledge_gradients(const Table& candidates, const Domain& domain, Stream& stream) const {
    // Gauss and Hermite's rule for a standard normal, on each side of zero.
    constexpr std::array<std::pair<double, double>, 3> kNodes{
        {{0.6167066, 0.4088285}, {1.8891759, 0.0886157}, {3.3242574, 0.0025558}}};
    const std::vector<Index> rivals = likely_optima(candidates, domain, stream);
    const Array means = means_(rivals, 0).array() - means_(rivals[0], 0),
                scales = (variances_.col(0).array().max(0) + noises_(0)).rsqrt();
    const Matrix moves = covariances(rivals);
    return Vector::NullaryExpr(means_.rows(), [&](Index i) {
      double gain = 0;
      for (const auto& [z, weight] : kNodes)
        for (const double step : {-z * scales(i), z * scales(i)})
          gain -= weight * (means + step * moves.col(i).array()).minCoeff();
      return std::isfinite(gain) ? gain : 0;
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
  /// Of the objective: a row for each of these candidates, and a column for each of all.
  Matrix covariances(const std::vector<Index>& some) const {
    return surrogates_.emulator(0)->prior(features_[0](some, Eigen::indexing::all), features_[0]) -
           explained_[0](Eigen::indexing::all, some).transpose() * explained_[0];
  }

  /// The candidate with the least mean, and others in its hollow, drawn by how much better they may be.
  std::vector<Index> likely_optima(const Table& candidates, const Domain& domain, Stream& stream) const {
    constexpr Index kCount = 96;
    Index least = 0;
    means_.col(0).minCoeff(&least);
    const Vector shared = covariances({least}).transpose();
    std::vector<std::pair<double, Index>> keys;
    for (Index i = 0; i < means_.rows(); ++i) {
      if (i == least || !share_a_hollow(domain, candidates.row(i), candidates.row(least))) continue;
      const double variance = std::max(variances_(i, 0) + variances_(least, 0) - 2 * shared(i), 0.0),
                   gain = expected_gain(means_(least, 0) - means_(i, 0), std::sqrt(variance));
      // The first of exponential waits with these rates are a draw without replacement.
      if (gain > 0) keys.emplace_back(-std::log(stream.uniform()) / gain, i);
    }
    std::ranges::sort(keys);
    std::vector<Index> chosen{least};
    for (Index k = 0; k < std::min(std::ssize(keys), kCount); ++k) chosen.push_back(keys[k].second);
    return chosen;
  }

  const Surrogates& surrogates_;
  std::vector<Matrix> features_;
  Matrix means_, variances_;
  std::vector<Matrix> explained_;
  Vector noises_, survivals_;
  double best_;
};

}  // namespace

double expected_gain(double gap, double sd) {
  constexpr double kUnderflow = -30;
  if (!(sd > 0)) return std::max(gap, 0.0);
  const double z = gap / sd;
  return sd * (z < kUnderflow ? std::exp(log_density(kUnderflow)) / square(z) : std::exp(log_unit_gain(z)));
}

double chance_kept(double mean, double sd) {
  constexpr double kUnderflow = -20;
  return sd > 0 ? normal_cdf(std::max(-mean / sd, kUnderflow)) : double(mean <= 0);
}

double weight_of_survival(double survival) {
  return std::pow(std::max(survival, kLeastSurvival), kSurvivalPower);
}

void add_around(const Domain& domain, const Table& seeds, Index count, Table& unit, Stream& stream,
                double scale) {
  constexpr double kFarthest = 0.3, kNearestShare = 0.02, kInputsAtOnce = 3, kLevelChange = 0.4,
                   kLeastSteps = 0.7;
  for (Index k = 0; k < count && seeds.rows() > 0; ++k) {
    std::vector<double> u = domain.to_unit(Table(seeds.row(k % seeds.rows()))).values();
    const double reach = scale * kFarthest * std::pow(kNearestShare, stream.uniform()),
                 share = stream.uniform() < 0.5 ? 1 : std::min(0.5, kInputsAtOnce / double(u.size()));
    for (std::size_t j = 0; j < u.size(); ++j) {
      const Input& input = domain.inputs[j];
      if (stream.uniform() > share) continue;
      if (input.is_categorical())
        u[j] = stream.uniform() < kLevelChange ? stream.uniform() : u[j];
      else
        u[j] = std::clamp(u[j] + stream.normal() * std::max(reach, kLeastSteps / input.count()), 0.0, 1.0);
    }
    unit.append(u);
  }
}

Table FeasibleRegion::settle(const Table& unit) const {
  Table points = domain.from_unit(unit);
  for (Index i = 0; i < points.rows(); ++i) {
    support.project(points.row(i));
    rules.repair(points.row(i));
  }
  const Table allowed = distinct_allowed(domain, points);
  std::vector<Index> kept = indices(allowed.rows());
  std::erase_if(kept, [&](Index i) { return spent.contains(Table(allowed.row(i)).values()); });
  return allowed.select_rows(kept);
}

Table FeasibleRegion::anywhere(Index count, Stream& stream) const {
  Table unit(count, domain.dimension());
  for (double& value : std::span(unit.data(), unit.values().size())) value = stream.uniform();
  if (rules.empty()) return unit;
  // Points that were only moved onto the rules would all lie on the region's faces.
  PolytopeSampler sampler(domain, rules, StreamAddress(stream(), Activity::analysis).stream());
  Table points = domain.from_unit(unit);
  for (Index i = 0; i < count; ++i)
    if (!rules.hold(points.row(i))) sampler.draw(points.row(i));
  return domain.to_unit(points);
}

std::vector<double> FeasibleRegion::favourite(const Surrogates& surrogates, const Box& box,
                                              const Table& hints, Index samples, double checks,
                                              Stream stream) const {
  constexpr Index kStarts = 2, kSteps = 30;
  constexpr double kSmallestStep = 5e-4;
  const MixedProblem problem{domain,    [&](const Table& x) { return surrogates.cautious(x, checks); },
                             {},        box.lower,
                             box.upper, [&](std::span<double> x) { support.project(x); }};
  const MixedOptimum best = minimise_mixed(problem, hints, {samples, kStarts, kSteps, kSmallestStep}, stream);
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
  constexpr Index kAnywhere = 500, kNearby = 400, kLeaders = 6, kSecondLook = 20, kMostPending = 200;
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
  const Table scattered = feasible.anywhere(kAnywhere, stream);
  for (Index i = 0; i < scattered.rows(); ++i) unit.append(scattered.row(i));
  add_around(domain, seeds, kNearby, unit, stream);
  Table candidates = feasible.settle(unit);
  if (candidates.rows() == 0) return seeds.select_rows(std::vector<Index>{0});
  // A second look, around the most promising.
  const Vector first = Acquisition(surrogates, candidates, best, runs).worths();
  std::vector<Index> order = indices(candidates.rows());
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return first(a) > first(b); });
  order.resize(std::min<Index>(std::ssize(order), kSecondLook));
  add_around(domain, candidates.select_rows(order), kNearby, unit, stream);
  candidates = feasible.settle(unit);

  const Index offered = candidates.rows();
  for (Index i = std::max<Index>(wanted.pending.rows() - kMostPending, 0); i < wanted.pending.rows(); ++i)
    candidates.append(wanted.pending.row(i));
  Acquisition acquisition(surrogates, candidates, best, runs);
  for (Index i = offered; i < candidates.rows(); ++i) acquisition.choose(i);
  std::vector<Index> chosen;
  while (std::ssize(chosen) < std::min(wanted.count, offered)) {
    const bool places = wanted.count - std::ssize(chosen) <= wanted.placing;
    Vector worths =
        (places ? acquisition.knowledge_gradients(candidates, domain, stream) : acquisition.worths())
            .head(offered);
    worths(chosen).setConstant(-1);
    worths.maxCoeff(&chosen.emplace_back());
    acquisition.choose(chosen.back());
  }
  return candidates.select_rows(chosen);
}

Proposal most_promising(const FeasibleRegion& feasible, const Surrogates& surrogates, const Box& box,
                        const Table& leaders, double best, Stream stream) {
  constexpr Index kAnywhere = 200, kNearby = 200, kStarts = 2, kSteps = 20;
  constexpr double kSmallestStep = 1e-4, kLeastDoubt = 1e-12, kNeverAgain = 1e90;
  const Domain& domain = feasible.domain;
  const double bar = std::isfinite(best) ? surrogates.compressed(best) : kInfinity;
  const auto losses = [&](const Table& x) {
    const Matrix means = surrogates.means(x), sds = surrogates.sds(x);
    const Vector survivals = surrogates.survivals(x);
    Table result(x.rows(), 1);
    for (Index i = 0; i < x.rows(); ++i) {
      double worth = kSurvivalPower * std::log(std::max(survivals(i), kLeastSurvival));
      for (Index c = std::isfinite(bar) ? 0 : 1; c < means.cols(); ++c) {
        const double gap = (c == 0 ? bar : 0) - means(i, c),
                     sd = std::max(sds(i, c), kLeastDoubt * std::abs(gap));
        if (sd > 0 || c == 0)
          worth += c == 0 ? std::log(sd) + log_unit_gain(gap / sd) : log_normal_cdf(gap / sd);
      }
      const bool is_spent = feasible.spent.contains(Table(x.row(i)).values());
      result(i, 0) = is_spent || !std::isfinite(worth) ? kNeverAgain : -worth;
    }
    return result;
  };

  const Array lower = view(box.lower), widths = view(box.upper).array() - lower;
  Table unit = feasible.anywhere(kAnywhere, stream);
  for (Index i = 0; i < unit.rows(); ++i)
    for (Index j = 0; j < unit.columns(); ++j) unit(i, j) = lower(j) + widths(j) * unit(i, j);
  add_around(domain, leaders, kNearby, unit, stream, widths.maxCoeff());
  for (Index i = 0; i < unit.rows(); ++i)
    for (Index j = 0; j < unit.columns(); ++j)
      unit(i, j) = std::clamp(unit(i, j), box.lower[j], box.upper[j]);
  Table hints = feasible.settle(unit);
  // Along a limit that binds, the gain is in a sliver that no point drawn at random would hit.
  if (surrogates.criteria() > 2)
    hints.append(feasible.favourite(surrogates, box, Table(leaders.row(0)), 0, 1, stream));
  const MixedProblem problem{domain,    losses,    {},
                             box.lower, box.upper, [&](std::span<double> x) { feasible.support.project(x); }};
  const MixedOptimum found = minimise_mixed(problem, hints, {0, kStarts, kSteps, kSmallestStep}, stream);
  if (found.violation > 0 || found.values[0] >= kNeverAgain) return {};
  return {found.x, -found.values[0]};
}

}  // namespace simsurf::search
