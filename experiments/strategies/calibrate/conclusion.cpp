#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/conclusion.hpp>

namespace simsurf::calibrate {
namespace {

constexpr Index kSampleSize = 1000;
/// The points that are led to the answer: so many for each input, within these bounds.
constexpr Index kLedPerInput = 60, kLeastLed = 300, kPointsToSeekMatch = 150;
/// A run is foreseen, or agrees with a target, if it is within so many standard deviations.
constexpr double kCheckSds = 3;
constexpr double kStrainChance = 0.999;

bool leaves_something(const Particles& particles) { return particles.log_weights.maxCoeff() == 0; }

/// Leaves out each target in turn, if the rest still cannot be matched.
std::vector<Index> least_conflict(const Match& match, const search::FeasibleRegion& feasible, Stream stream) {
  const auto can_match = [&](const std::vector<Index>& targets) {
    return leaves_something(not_ruled_out(match, targets, feasible, kPointsToSeekMatch, stream));
  };
  for (Index k = 0; k < match.targets(); ++k)
    if (!can_match({k})) return {k};
  std::vector<Index> conflict = indices(match.targets());
  for (Index k = 0; k < match.targets() && conflict.size() > 2; ++k) {
    std::vector<Index> rest = conflict;
    std::erase(rest, k);
    if (!can_match(rest)) conflict = rest;
  }
  return conflict;
}

/// Each target has one scale for all the points, or the winner would be where least is known.
Index nearest_miss(const Match& match, const Table& x) {
  Array squares = Array::Zero(x.rows());
  for (Index k = 0; k < match.targets(); ++k) {
    TargetFit::Forecast forecast = match.forecast(k, x);
    forecast.doubts.setConstant(median(to_std(forecast.doubts)));
    forecast.noises.setConstant(median(to_std(forecast.noises)));
    squares += match.fit(k).implausibilities(forecast).square();
  }
  Index nearest = 0;
  squares.minCoeff(&nearest);
  return nearest;
}

void foresee(const Match& match, const Table& x, Conclusion& conclusion) {
  conclusion.foreseen = conclusion.agreeing = Table(x.rows(), 2 * match.targets());
  for (Index k = 0; k < match.targets(); ++k) {
    const TargetFit& fit = match.fit(k);
    const Target& target = fit.target();
    const TargetFit::Forecast forecast = match.forecast(k, x);
    for (Index i = 0; i < x.rows(); ++i) {
      // An error of the emulator that is small beside the observation's does no harm.
      constexpr double kHarmlessShare = 0.25;
      const double error = std::max(target.sd, (target.upper - target.lower) / 4),
                   reach = kCheckSds * std::sqrt(forecast.doubts(i) + forecast.noises(i) +
                                                 square(kHarmlessShare * error)),
                   // The fresh run has its noise, and so has an observation that is itself one run.
          slack = kCheckSds * std::sqrt(square(target.sd) + (target.of_mean ? 1 : 2) * forecast.noises(i));
      conclusion.foreseen(i, 2 * k) = fit.warp().inverse(forecast.means(i) - reach);
      conclusion.foreseen(i, 2 * k + 1) = fit.warp().inverse(forecast.means(i) + reach);
      conclusion.agreeing(i, 2 * k) = fit.warp().inverse(target.lower - slack);
      conclusion.agreeing(i, 2 * k + 1) = fit.warp().inverse(target.upper + slack);
    }
  }
}

}  // namespace

Particles not_ruled_out(const Match& match, const std::vector<Index>& targets,
                        const search::FeasibleRegion& feasible, Index count, Stream stream) {
  // The weight falls steeply past the cutoff, and then ever more slowly, so that even far misses are ranked.
  constexpr double kSteepness = 30;
  const auto log_weights = [&](const Table& x) {
    return Vector(-kSteepness * match.excesses(x, targets).max(0).log1p());
  };
  return Particles::sample(feasible, log_weights, count, 0, stream);
}

Conclusion Conclusion::draw(const Match& match, const TargetRuns& runs,
                            const search::FeasibleRegion& feasible, Index checked, Stream stream) {
  const Index led = std::clamp(kLedPerInput * feasible.domain.dimension(), kLeastLed, kSampleSize);
  const Particles left = not_ruled_out(match, indices(match.targets()), feasible, led / 2, stream);
  Conclusion conclusion{.share_left = left.mass, .cut = runs.cut};
  if (!leaves_something(left)) {
    conclusion.best = Table(runs.x.row(nearest_miss(match, runs.x))).values();
    conclusion.conflict = least_conflict(match, feasible, stream);
    return conclusion;
  }
  const Particles likely = Particles::sample(
      feasible, [&](const Table& x) { return match.log_likelihoods(x); }, led, kSampleSize, stream);
  Index best = 0;
  likely.log_weights.maxCoeff(&best);
  conclusion.sample = likely.x;
  conclusion.best = Table(likely.x.row(best)).values();
  Vector misfits;
  match.log_likelihoods(likely.x.select_rows(indices(led)), &misfits);
  conclusion.is_strained =
      misfits.minCoeff() > 2 * gamma_quantile(kStrainChance, double(match.targets()) / 2);
  foresee(match, likely.x.select_rows(indices(checked)), conclusion);
  return conclusion;
}

Archive Conclusion::archive() const {
  Archive archive;
  archive.put("sample", sample);
  archive.put("best", best);
  archive.put("share_left", share_left);
  archive.put("conflict", conflict);
  archive.put("strained", double(is_strained));
  archive.put("cut_target", double(cut.target));
  archive.put("cut_threshold", cut.threshold);
  archive.put("cut_keeps_above", double(cut.keeps_above));
  archive.put("foreseen", foreseen);
  archive.put("agreeing", agreeing);
  return archive;
}

Conclusion Conclusion::from_archive(const Archive& archive) {
  return {archive.table("sample"),
          archive.numbers("best"),
          archive.number("share_left"),
          archive.integers("conflict"),
          archive.number("strained") != 0,
          {Index(archive.number("cut_target")), archive.number("cut_threshold"),
           archive.number("cut_keeps_above") != 0},
          archive.table("foreseen"),
          archive.table("agreeing")};
}

}  // namespace simsurf::calibrate
