#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/optimise/rivals.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>

namespace simsurf::search {
namespace {

/// In a domain of so few points, any may be a rival, whether it has been run or not.
constexpr double kSmallDomain = 2000;
constexpr double kSameRadius = 0.02, kHairOfRange = 1e-3;

}  // namespace

bool has_row(const Table& points, Point x) {
  return std::ranges::any_of(indices(points.rows()),
                             [&](Index i) { return std::ranges::equal(points.row(i), x); });
}

bool are_as_one(const Domain& domain, Point a, Point b) {
  return std::ranges::equal(a, b) ||
         (!std::isfinite(domain.combinations()) &&
          TrustRegion{Table(a).values(), std::vector(a.size(), kSameRadius)}.is_near(domain, b));
}

Table challengers(const Domain& domain, const Surrogates& surrogates, const std::vector<double>& favourite,
                  Table points, Index count, Stream stream) {
  if (domain.combinations() <= kSmallDomain)
    points = spread_over(domain, Index(domain.combinations()), stream);
  const Matrix means = surrogates.means(points), sds = surrogates.sds(points);
  const Eigen::RowVectorXd best = surrogates.means(Table(favourite));
  const double doubt = surrogates.sds(Table(favourite))(0, 0),
               hair = kHairOfRange * (means.col(0).maxCoeff() - means.col(0).minCoeff()) + 1e-100;
  Table scores(0, 2);
  for (Index i = 0; i < points.rows(); ++i) {
    double worst = best.tail(best.size() - 1).maxCoeff() > 0
                       ? -kInfinity
                       : (means(i, 0) - best(0)) / (std::hypot(sds(i, 0), doubt) + hair);
    for (Index c = 1; c < means.cols(); ++c) worst = std::max(worst, means(i, c) / (sds(i, c) + 1e-100));
    scores.append(std::vector{worst, are_as_one(domain, favourite, points.row(i)) ? 1.0 : -1.0});
  }
  std::vector<Index> order = ranked(scores);
  std::erase_if(order, [&](Index i) { return scores(i, 1) > 0; });
  order.resize(std::min(std::ssize(order), count));
  return points.select_rows(order);
}

std::optional<Index> plain_best(const Evidence& evidence, const std::vector<Sample>& samples) {
  std::map<Index, std::vector<Tally>> tallies;
  for (const Sample& sample : samples) {
    std::vector<Tally>& own = tallies.try_emplace(sample.point, evidence.criteria()).first->second;
    for (Index c = 0; c < evidence.criteria(); ++c)
      for (const double value : sample.known(c)) own[c].add(value);
  }
  std::optional<std::pair<double, Index>> best;
  for (const auto& [point, own] : tallies) {
    const bool keeps_limits = std::all_of(own.begin() + 1, own.end(), [](const Tally& limit) {
      return limit.count() > 1 && limit.mean() + limit.standard_error() <= 0;
    });
    if (keeps_limits && own[0].count() > 0 && (!best || own[0].mean() < best->first))
      best = {own[0].mean(), point};
  }
  return best ? std::optional(best->second) : std::nullopt;
}

bool refutes(const Evidence& evidence, Index point, double expected) {
  // It is the luckiest of some hundred points.
  constexpr double kBeyondDoubt = 0.9999;
  const Tally own(evidence.at(point).known(0));
  return evidence.goal().criteria.size() == 1 && !evidence.aims_at_target(0) && own.variance() > 0 &&
         own.mean() + student_quantile(kBeyondDoubt, double(own.count() - 1)) * own.standard_error() <
             expected;
}

}  // namespace simsurf::search
