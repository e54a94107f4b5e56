#include <algorithm>
#include <map>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/optimise/warped_fit.hpp>

namespace simsurf::search {
namespace {

/// The most values for which the likelihood chooses. Among noisy ones its choice does no better than the
/// usual.
constexpr Index kMostToChoose = 160;
/// A choice stands for one more fit for each so many values.
constexpr Index kValuesPerFitKept = 12;

/// How far from a limit the nearer quarter of the points are. A point counts once, however often it was run:
/// otherwise runs on hopeless points would widen the scale, which makes them look less hopeless.
double near_distance(const std::vector<double>& means, const std::vector<Index>& points) {
  std::map<Index, Tally> by_point;
  for (std::size_t i = 0; i < means.size(); ++i) by_point[points[i]].add(means[i]);
  std::vector<double> distances;
  distances.reserve(by_point.size());
  for (const auto& entry : by_point) distances.push_back(std::abs(entry.second.mean()));
  return lower_quantile(distances, 0.25);
}

/// The samples' noise, as the exponential of a line in their values, relative to that at `level`.
Vector noise_shapes(const Vector& y, const Vector& scatters, double level) {
  constexpr Index kLeastScatters = 8;
  // The bounds of a shape's logarithm.
  constexpr double kQuietest = -4, kLoudest = 5;
  LineTally line;
  for (Index i = 0; i < y.size(); ++i)
    if (scatters(i) > 0) line.add(y(i), std::log(scatters(i)));
  const double t = line.slope() / line.slope_error();
  if (line.count() < kLeastScatters || !(std::abs(t) > 2)) return Vector::Ones(y.size());
  // The line can be set by a few quiet samples, and must not claim more noise for the rest than they show.
  const auto scatter_near = [&](double value) {
    const double reach = lower_quantile(to_std((y.array() - value).abs()), 0.25);
    Tally near;
    for (Index i = 0; i < y.size(); ++i)
      if (std::abs(y(i) - value) <= reach && scatters(i) >= 0) near.add(scatters(i));
    return near.mean();
  };
  const double most =
      std::log(scatter_near(line.slope() > 0 ? y.maxCoeff() : y.minCoeff()) / scatter_near(level));
  return (line.slope() * (1 - 2 / square(t)) * (y.array() - level))
      .max(kQuietest)
      .min(std::fmin(std::fmax(most, 0), kLoudest))
      .exp();
}

Warp usual_warp(const SampleMeans& data, bool is_objective) {
  // Compressing what is only noise would favour the points where that is large.
  constexpr double kObjectiveErrors = 12, kLimitErrors = 4, kTypicalError = 0.3, kLeastScale = 1e-9;
  const Array values = view(data.means);
  const double low = lower_quantile(data.means, 0.1), middle = lower_quantile(data.means, 0.5),
               size = values.abs().maxCoeff();
  Warp warp = is_objective ? Warp{middle, 2 * (middle - low), true}
                           : Warp{0, 2 * near_distance(data.means, data.points)};
  const Array errors = (view(data.scatters).array() / view(data.counts).array()).sqrt();
  std::vector<double> noises =
      to_std(is_objective ? errors : Array((values.abs() <= warp.scale).select(errors, kMissing)));
  std::erase_if(noises, [](double sd) { return std::isnan(sd); });
  if (!noises.empty())
    warp.scale = std::max(
        warp.scale, (is_objective ? kObjectiveErrors : kLimitErrors) * lower_quantile(noises, kTypicalError));
  if (!(warp.scale > kLeastScale * size)) warp.scale = size;
  return warp;
}

/// The usual one; none; and for an exact objective, one for a steep bowl and one for wells in a plain.
std::vector<Warp> warps_for(const SampleMeans& data, const Fitting& fitting) {
  constexpr double kLeastOfRange = 1e-6, kPlainOfRange = 0.01;
  std::vector<Warp> warps{usual_warp(data, fitting.is_objective), Warp{}};
  if (!fitting.is_objective || !fitting.exact) return warps;
  const auto [least, most] = std::ranges::minmax(data.means);
  const double middle = lower_quantile(data.means, 0.5), range = most - least;
  warps.push_back({least, std::max((middle - least) / 2, kLeastOfRange * range)});
  warps.push_back({most, std::max(most - lower_quantile(data.means, 0.85), kPlainOfRange * range)});
  return warps;
}

/// What one fit hands to the next.
struct FitMemory {
  static constexpr std::size_t kOwnNumbers = 3;

  /// An earlier release kept the parameters alone. Those then have the wrong number, and the fit starts cold.
  static FitMemory read(const std::vector<double>& numbers) {
    if (numbers.size() <= kOwnNumbers) return {};
    return {std::size_t(std::max(numbers[0], 0.0)),
            numbers[1] == 1,
            Index(numbers[2]),
            {numbers.begin() + kOwnNumbers, numbers.end()}};
  }
  std::vector<double> numbers() const {
    std::vector<double> all{double(warp), double(gaussian), double(fits_left)};
    all.insert(all.end(), parameters.begin(), parameters.end());
    return all;
  }

  std::size_t warp = 0;
  bool gaussian = false;
  Index fits_left = 0;  // before the next choice
  std::vector<double> parameters{};
};

}  // namespace

double lower_quantile(std::vector<double> values, double share) {
  const auto at = values.begin() + Index(share * double(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

double Warp::operator()(double value) const {
  return bends(value) ? centre + scale * std::asinh((value - centre) / scale) : value;
}

double Warp::slope(double value) const {
  return bends(value) ? 1 / std::hypot(1, (value - centre) / scale) : 1;
}

double Warp::inverse(double warped) const {
  constexpr double kFurthest = 200;
  return bends(warped)
             ? centre + scale * std::sinh(std::clamp((warped - centre) / scale, -kFurthest, kFurthest))
             : warped;
}

void SampleMeans::add(Point values, Index point, Index block) {
  const Tally tally(values);
  means.push_back(tally.mean());
  scatters.push_back(tally.variance());
  counts.push_back(double(tally.count()));
  points.push_back(point);
  blocks.push_back(block);
}

WarpedFit fit_warped(const Matrix& features, const SampleMeans& data, const Fitting& fitting,
                     std::vector<double>& memory) {
  using Effort = Emulator::Effort;
  if (!(Tally(data.means).variance() > 0)) return {};
  const Array values = view(data.means);
  const std::vector<Warp> warps = warps_for(data, fitting);
  FitMemory chosen = FitMemory::read(memory);
  const bool may_choose = fitting.exact && values.size() <= kMostToChoose;
  if (chosen.warp >= warps.size() || !fitting.exact) chosen = {.parameters = chosen.parameters};

  WarpedFit best;
  double least_misfit = kInfinity;
  const auto offer = [&](std::size_t which, bool gaussian, Effort effort) {
    const Warp& warp = warps[which];
    const Array slopes = values.unaryExpr([&](double value) { return warp.slope(value); });
    Emulator::Data given{features,
                         values.unaryExpr(warp),
                         view(data.counts),
                         Vector::Ones(values.size()),
                         view(data.scatters).array() * slopes.square(),
                         data.blocks,
                         {},
                         fitting.exact,
                         gaussian};
    if (!fitting.even_noise && !fitting.exact)
      given.shapes =
          noise_shapes(given.y, given.scatters,
                       fitting.is_objective ? lower_quantile(data.means, 0.1)
                                            : std::clamp(0.0, given.y.minCoeff(), given.y.maxCoeff()));
    auto emulator = std::make_unique<Emulator>(std::move(given), chosen.parameters, effort);
    const double misfit = emulator->misfit() - slopes.log().sum();
    if (best.emulator && !(misfit < least_misfit)) return;
    least_misfit = misfit;
    chosen = {which, gaussian, chosen.fits_left, emulator->parameters()};
    best = {std::move(emulator), warp};
  };
  const bool is_due = --chosen.fits_left <= 0;
  const FitMemory before = chosen;
  offer(before.warp, before.gaussian, fitting.exact && !is_due ? Effort::quick : Effort::thorough);
  if (is_due) chosen.fits_left = values.size() / kValuesPerFitKept + 1;
  if (is_due && may_choose) {
    for (std::size_t which = 0; which < warps.size(); ++which)
      if (which != before.warp) offer(which, before.gaussian, Effort::quick);
    offer(chosen.warp, !before.gaussian, Effort::quick);
  }
  memory = chosen.numbers();
  return best;
}

}  // namespace simsurf::search
