#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/select/contest.hpp>

namespace simsurf::search {
namespace {

/// Without a tolerance, the chance that one comparison drops an entrant wrongly.
constexpr double kWrongDrop = 0.005;
/// Equal runs that break a random limit count as so many standard errors, until there are so many.
constexpr double kRiskOfFewEqual = 2;
constexpr Index kEqualRunsToBelieve = 5;
/// The standard errors by which a limit is kept nine times in ten.
constexpr double kLikelyKept = -1.3;
/// The ranking's constant needs a chance of error below a half.
constexpr double kMostError = 0.49;
constexpr double kMissWithoutValue = 1e6;

}  // namespace

Contest::Contest(const Evidence& evidence, const Goal& goal, std::vector<Index> points, Index first,
                 Index opening, Index entrants)
    : evidence_(evidence), goal_(goal), points_(std::move(points)), opening_(opening) {
  // With limits, half the chance of error goes to judging them.
  error_ =
      (1 - goal.confidence) / double(std::max<Index>(entrants - 1, 1)) / (goal.criteria.size() > 1 ? 2 : 1);
  for (Index c = 0; c < evidence.criteria(); ++c) random_.push_back(evidence.is_random(c));
  for (const Index point : points_) samples_.push_back(evidence.at(point, goal.tolerance ? first : 0));
  const auto failing = [&](Index i) { return std::fmin(Tally(samples_[i].values.back()).mean(), kInfinity); };
  for (Index i = 0; i < std::ssize(points_); ++i) {
    jump_ = std::max(
        {jump_, largest_jump(samples_[i].known(0)), evidence.step_of_event(0, evidence.x(points_[i]))});
    if (failing(i) < failing(steadiest_)) steadiest_ = i;
  }
  for (Index i = 0; i < std::ssize(points_); ++i) standings_.push_back(standing(i));
}

double Contest::risk(Index entrant, double credit) const {
  double worst = -kInfinity;
  for (Index c = 1; c < evidence_.failure_rate(); ++c) {
    const Tally tally(samples_[entrant].known(c));
    if (tally.count() == 0) return kInfinity;
    // A few runs without an event show little, so a chance's error is taken at its limit.
    if (const std::optional<double> allowed = evidence_.allowed_chance(c))
      worst =
          std::max(worst, tally.mean() / std::sqrt(std::fmax(*allowed * (1 - *allowed), tally.variance()) /
                                                   double(tally.count())) -
                              credit);
    else if (tally.variance() > 0)
      worst = std::max(worst, tally.mean() / tally.standard_error() - credit);
    else if (tally.count() == 1 && random_[c])
      worst = std::max(worst, 0.0);
    else if (tally.mean() > 0)
      return random_[c] && tally.count() < kEqualRunsToBelieve ? kRiskOfFewEqual : kInfinity;
  }
  return worst;
}

bool Contest::fails_too_often(Index entrant, double confidence) const {
  const auto failures = [&](Index i) {
    return share_interval(samples_[i].events(evidence_.failure_rate()), std::ssize(samples_[i].seeds),
                          confidence);
  };
  const Estimate own = failures(entrant), least = failures(steadiest_);
  if (own.mean == 1 && !evidence_.fails_by_chance()) return true;
  return own.lower > goal_.most_failures() &&
         own.lower > (least.mean <= goal_.most_failures() ? least.mean : least.upper);
}

Contest::Standing Contest::standing(Index entrant) const {
  // A limit is looked at after every round, which its level must allow for.
  constexpr double kLooks = 10;
  const double freedom = std::max(double(samples_[entrant].seeds.size()) - 1, 1.0), z = risk(entrant);
  const double level = goal_.tolerance ? error_ / kLooks : kWrongDrop,
               bar = student_quantile(1 - level, freedom);
  if (z > bar || fails_too_often(entrant, 1 - 2 * level)) return Standing::infeasible;
  return z < -bar ? Standing::feasible : Standing::doubtful;
}

bool Contest::is_beaten(Index entrant, Index rival) const {
  if (standings_[rival] != Standing::feasible) return false;
  const Sample &own = samples_[entrant], &other = samples_[rival];
  // Of equals, the safer stays.
  const bool loses_tie = std::pair(risk(entrant), entrant) > std::pair(risk(rival), rival);
  if (!goal_.tolerance) {
    const Difference gap(own, other, 0);
    if (!random_[0]) return gap.mean > 0 || (gap.mean == 0 && loses_tie);
    const double error = std::hypot(
        gap.standard_error, evidence_.step_of_event(0, evidence_.x(points_[entrant])) / (gap.freedom + 1));
    return gap.mean > student_quantile(1 - kWrongDrop, gap.freedom) * error ||
           (gap.mean == 0 && error == 0 && loses_tie);
  }
  Tally all, opening;
  for (std::size_t r = 0;
       r < std::min(own.seeds.size(), other.seeds.size()) && own.seeds[r] == other.seeds[r]; ++r) {
    const double gap = own.values[0][r] - other.values[0][r];
    if (std::isnan(gap)) continue;
    all.add(gap);
    if (opening.count() < opening_) opening.add(gap);
  }
  if (opening.count() < 2) return own.known(0).empty();
  const double freedom = double(opening.count() - 1), tolerance = *goal_.tolerance;
  const double h_squared = freedom * (std::pow(2 * std::min(error_, kMostError), -2 / freedom) - 1);
  // A first stage may lack a rare event, so where there are such, all the runs count, and one more event.
  const double variance =
      std::max(opening.variance(), jump_ > 0 ? all.variance() + square(jump_) / double(all.count()) : 0);
  const double allowance =
      std::max(h_squared * variance / (2 * tolerance * double(all.count())) - tolerance / 2, 0.0);
  return all.mean() > allowance || (all.mean() == 0 && allowance == 0 && loses_tie);
}

/// How far it breaks the limits, each relative to its size among the entrants.
double Contest::miss(Index entrant) const {
  double total = 0;
  for (Index c = 1; c < evidence_.criteria(); ++c) {
    double size = 1e-100;
    for (const Sample& sample : samples_) size += std::fmax(std::abs(Tally(sample.known(c)).mean()), 0);
    const double mean = Tally(samples_[entrant].known(c)).mean();
    total += std::isnan(mean) ? kMissWithoutValue : std::max(mean, 0.0) / size;
  }
  return total;
}

std::vector<Index> Contest::survivors() const {
  std::vector<Index> alive = indices(std::ssize(points_));
  std::erase_if(alive, [&](Index i) {
    for (Index rival = 0; rival < std::ssize(points_); ++rival)
      if (rival != i && is_beaten(i, rival)) return true;
    return standings_[i] == Standing::infeasible;
  });
  return alive.empty() ? std::vector{winner()} : select(points_, alive);
}

Index Contest::winner(Index trusted) const {
  constexpr double kCredit = 2.6, kLikely = 0.8;
  // Likely enough, or failing that more likely than not.
  for (const double bar : {kLikelyKept, 0.0}) {
    Index best = -1;
    for (Index i = 0; i < std::ssize(points_); ++i) {
      if (risk(i, points_[i] == trusted ? kCredit : 0) > bar || samples_[i].known(0).empty() ||
          fails_too_often(i, kLikely))
        continue;
      if (best >= 0) {
        const Difference gap(samples_[i], samples_[best], 0);
        const double lead = !goal_.tolerance && best == 0 && random_[0] ? gap.standard_error : 0;
        if (!(gap.mean < -lead) && !(gap.mean == 0 && risk(i) < risk(best))) continue;
      }
      best = i;
    }
    if (best >= 0) return points_[best];
  }
  const std::vector<Index> all = indices(std::ssize(points_));
  return points_[*std::min_element(all.begin(), all.end(),
                                   [&](Index a, Index b) { return miss(a) < miss(b); })];
}

}  // namespace simsurf::search
