#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/confirm/estimator.hpp>

namespace simsurf::search {
namespace {

/// An expression need not be monotone, so an interval is carried through it at this many steps.
constexpr int kScanSteps = 256;

std::vector<double> values_in(const Table& runs, const Series& series) {
  std::vector<double> values;
  for (Index r = 0; r < runs.rows(); ++r)
    if (const double value = series(runs.row(r)); !std::isnan(value)) values.push_back(value);
  return values;
}

Series series_of(const Term& term) {
  return [&term](Point run) { return term.of_run(run); };
}

bool is_never_negative(const std::vector<std::vector<double>>& by_point) {
  return std::ranges::all_of(
      by_point, [](const auto& values) { return values.empty() || std::ranges::min(values) >= 0; });
}

/// Zero where either does not vary.
double correlation(Point a, Point b) {
  double ab = 0, aa = 0, bb = 0;
  for (std::size_t r = 0; r < a.size(); ++r) {
    ab += a[r] * b[r];
    aa += a[r] * a[r];
    bb += b[r] * b[r];
  }
  return aa > 0 && bb > 0 ? ab / std::sqrt(aa) / std::sqrt(bb) : 0;
}

}  // namespace

Estimate signed_as(const Estimate& estimate, double sign) {
  return sign > 0 ? estimate : Estimate{-estimate.mean, -estimate.upper, -estimate.lower};
}

double squared_distance(const Domain& domain, Point a, Point b) {
  double total = 0;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const Input& input = domain.inputs[j];
    total +=
        input.is_categorical() ? double(a[j] != b[j]) : square(input.to_unit(a[j]) - input.to_unit(b[j]));
  }
  return total;
}

Estimator::Estimator(const Evidence& evidence, Index point, Index first, bool whole_study)
    : evidence_(evidence),
      point_(point),
      runs_(evidence.runs_at(point, first)),
      whole_study_(whole_study),
      confidence_(evidence.goal().confidence) {}

Tails Estimator::tails_of(const Series& series, Point own) const {
  if (!whole_study_ || own.size() < 2) return {};
  const std::vector<std::vector<double>> others = evidence_.by_point(series);
  const Tails tails = Tails::shown(own, others);
  if (Tally(own).variance() > 0 || tails.above.reach > 0 || tails.below.reach > 0) return tails;
  // Runs that are all alike do not make a response exact. If other points give the same value, such as no
  // loss, then a run here could be like one at the nearest point where runs have differed.
  Index nearest = -1;
  bool is_shared = false;
  const auto distance = [&](Index i) {
    return squared_distance(evidence_.domain(), evidence_.x(i), evidence_.x(point_));
  };
  for (Index i = 0; i < std::ssize(others); ++i) {
    is_shared = is_shared || (i != point_ && std::ranges::count(others[i], own[0]) > 0);
    if (Tally(others[i]).variance() > 0 && (nearest < 0 || distance(i) < distance(nearest))) nearest = i;
  }
  if (nearest < 0 || !is_shared) return tails;
  const auto [lowest, highest] = std::ranges::minmax(others[nearest]);
  return {{std::max(own[0] - lowest, 0.0)}, {std::max(highest - own[0], 0.0)}};
}

Estimate Estimator::of(const Term& term) const { return of(term, runs_); }

Estimate Estimator::of(const Term& term, const Table& runs) const {
  const std::vector<double> values = values_in(runs, series_of(term));
  if (values.empty()) return {};
  if (term.exact || evidence_.is_deterministic())
    return Estimate::exactly(term.kind == Term::Kind::sd ? 0 : values[0]);
  if (term.kind == Term::Kind::probability || evidence_.is_share(term))
    return share_interval(std::ranges::count(values, 1.0), std::ssize(values), confidence_);
  if (term.kind == Term::Kind::quantile) return quantile_interval(values, term.level, confidence_);
  Tails tails = tails_of(series_of(term), values);
  if (term.kind == Term::Kind::mean) {
    Estimate estimate = mean_interval(values, confidence_, tails);
    // One large value widens Student's interval on both sides, past what a cost or a wait can be.
    if (estimate.lower < 0 && whole_study_ && std::ranges::min(values) >= 0 &&
        is_never_negative(evidence_.by_point(series_of(term))))
      estimate.lower = 0;
    return estimate;
  }
  if (is_share(values)) tails.above = {std::max(tails.above.reach, 1.0)};
  return sd_interval(values, confidence_, tails);
}

Estimator::Effect Estimator::effect_of(const Criterion& criterion, const Term& term, const Table& runs,
                                       const std::vector<double>& centre) const {
  const Estimate own = of(term, runs);
  if (std::isnan(own.lower)) return {kMissing, kMissing};
  std::vector<double> moved = centre;
  const auto change_at = [&](double value) {
    moved[term.place] = value;
    return criterion(moved) - criterion(centre);
  };
  const double lower = std::isfinite(own.lower) ? own.lower : own.mean,
               upper = std::isfinite(own.upper) ? own.upper : own.mean;
  std::vector<double> changes{change_at(own.lower), change_at(own.upper)};
  const bool is_unbounded =
      (lower != own.lower && std::isnan(changes[0])) || (upper != own.upper && std::isnan(changes[1]));
  if (is_unbounded) return {kInfinity, kInfinity};
  for (int step = 1; step < kScanSteps; ++step)
    changes.push_back(change_at(std::lerp(lower, upper, double(step) / kScanSteps)));

  const std::vector<double> values = values_in(runs, series_of(term));
  Effect effect{0, 0,
                (term.kind == Term::Kind::quantile ? linearised_quantile(values, term.level)
                 : term.kind == Term::Kind::sd     ? linearised_sd(values)
                                                   : linearised_mean(values))
                    .influences};
  for (const double change : changes) {
    effect.down = std::fmax(effect.down, -change);
    effect.up = std::fmax(effect.up, change);
  }
  if (changes[1] < changes[0])
    for (double& influence : effect.influences) influence = -influence;
  return effect;
}

/// Several means act through their linear combination, run by run, so that what they share cancels.
Estimator::Effect Estimator::effect_of_means(const Criterion& criterion, const std::vector<Term>& means,
                                             const Table& runs, const std::vector<double>& centre) const {
  constexpr double kSlopeStep = 1e-3;
  std::vector<double> slopes;
  double sag = 0, rise = 0;
  for (const Term& term : means) {
    const Estimate own = of(term, runs);
    std::vector<double> moved = centre;
    const auto change_by = [&](double step) {
      moved[term.place] = own.mean + step;
      return criterion(moved) - criterion(centre);
    };
    const double reach = (own.upper - own.lower) / 2, step = kSlopeStep * reach;
    slopes.push_back(step > 0 ? (change_by(step) - change_by(-step)) / (2 * step) : 0);
    // A line says nothing of the error at the bottom of a bowl.
    const double bend = (change_by(reach) + change_by(-reach)) / 2;
    sag += std::fmax(-bend, 0);
    rise += std::fmax(bend, 0);
  }
  const Series line = [&](Point run) {
    double total = 0;
    for (std::size_t k = 0; k < means.size(); ++k) total += slopes[k] * means[k].of_run(run);
    return total;
  };
  const std::vector<double> values = values_in(runs, line);
  const Estimate own = mean_interval(values, confidence_, tails_of(line, values));
  return {std::hypot(own.mean - own.lower, sag), std::hypot(own.upper - own.mean, rise),
          linearised_mean(values).influences};
}

Estimate Estimator::of(const Criterion& criterion) const {
  const std::vector<Term> ingredients = criterion.ingredients(evidence_.spec().responses);
  Table runs(0, runs_.columns());
  for (Index r = 0; r < runs_.rows(); ++r)
    if (std::ranges::none_of(ingredients,
                             [&](const Term& term) { return std::isnan(term.of_run(runs_.row(r))); }))
      runs.append(runs_.row(r));
  if (runs.rows() == 0) return {};
  std::vector<double> centre = Table(runs.row(0)).values();
  centre.resize(centre.size() + criterion.terms.size());
  std::vector<Term> means, others;
  for (const Term& term : ingredients) {
    centre[term.place] = of(term, runs).mean;
    if (term.exact || evidence_.is_deterministic()) continue;
    (term.kind == Term::Kind::mean && !evidence_.is_share(term) ? means : others).push_back(term);
  }
  std::vector<Effect> effects;
  if (means.size() == 1) others.push_back(means[0]);
  if (means.size() > 1) effects.push_back(effect_of_means(criterion, means, runs, centre));
  for (const Term& term : others) effects.push_back(effect_of(criterion, term, runs, centre));
  const auto combined = [&](double Effect::*side) {
    double total = 0;
    for (const Effect& a : effects)
      if (!std::isfinite(a.*side)) return a.*side;
    for (const Effect& a : effects)
      for (const Effect& b : effects)
        total += a.*side * b.*side * (&a == &b ? 1 : correlation(a.influences, b.influences));
    return std::sqrt(std::max(total, 0.0));
  };
  const double value = criterion(centre);
  return {value, value - combined(&Effect::down), value + combined(&Effect::up)};
}

}  // namespace simsurf::search
