#include <algorithm>
#include <set>

#include <simsurf/analysis/questions/mixed_search.hpp>
#include <simsurf/core/linear_rules.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/settings/value.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

bool is_better(const MixedOptimum& a, const MixedOptimum& b) {
  return std::pair(a.violation, a.values[0]) < std::pair(b.violation, b.values[0]);
}

/// The problem in the unit cube, with `where` among its limits.
class Landscape {
 public:
  explicit Landscape(const MixedProblem& problem)
      : domain(problem.domain),
        lower(problem.lower.empty() ? Array::Zero(domain.dimension()) : Array(view(problem.lower))),
        upper(problem.upper.empty() ? Array::Ones(domain.dimension()) : Array(view(problem.upper))),
        problem_(problem),
        rules_(domain),
        held_(domain.dimension(), true) {
    for (Index j = 0; j < domain.dimension(); ++j)
      if ((problem.fixed.empty() || std::isnan(problem.fixed[j])) && domain.inputs[j].width() > 0)
        free.push_back(j);
    for (const Index j : free) held_[j] = false;
    // A comparison shows which way its boundary lies; any other rule only forbids.
    for (const Expression& rule : domain.where)
      if (const auto sides = Expression::sides(rule.text()))
        slacks_.emplace_back(fmt::format("({}) - ({})", sides->first, sides->second), domain.variables(),
                             Location{});
  }

  Array unit(Point x) const { return view(domain.to_unit(Table(x)).values()); }

  std::vector<MixedOptimum> at(const std::vector<Array>& units) const {
    Table x(0, domain.dimension());
    for (const Array& u : units) x.append(domain.from_unit(Table(to_std(u.max(lower).min(upper)))).values());
    return at(std::move(x));
  }

  std::vector<MixedOptimum> at(Table x) const {
    for (Index i = 0; i < x.rows(); ++i) {
      for (Index j = 0; j < std::ssize(problem_.fixed); ++j)
        if (!std::isnan(problem_.fixed[j])) x(i, j) = problem_.fixed[j];
      if (problem_.project) problem_.project(x.row(i));
      if (std::vector<double> kept = Table(x.row(i)).values(); !rules_.empty() && rules_.repair(kept, held_))
        std::ranges::copy(kept, x.row(i).begin());
    }
    if (x.rows() == 0) return {};
    const Table values = problem_.evaluate(x);
    std::vector<MixedOptimum> found;
    for (Index i = 0; i < x.rows(); ++i) {
      MixedOptimum& point =
          found.emplace_back(MixedOptimum{Table(x.row(i)).values(), Table(values.row(i)).values()});
      for (const Expression& slack : slacks_) point.values.push_back(slack(point.x));
      for (Index c = 1; c < values.columns(); ++c)
        point.violation += std::max(values(i, c), 0.0) / (scales_.size() > 0 ? scales_(c) : 1);
      // No limit on a response excuses a point that is not allowed.
      if (!domain.allows(point.x)) point.violation += 1e6;
      if (!view(point.values).allFinite()) {
        point.violation = kInfinity;
        std::fill(point.values.begin(), point.values.end(), 1e100);
      }
    }
    return found;
  }

  /// Limits in different units count alike from then on.
  void set_scales(const std::vector<MixedOptimum>& points) {
    scales_ = Array::Constant(std::ssize(points[0].values), 1e-100);
    for (const MixedOptimum& point : points)
      if (std::isfinite(point.violation)) scales_ += view(point.values).array().abs() / double(points.size());
  }

  const Domain& domain;
  Array lower, upper;
  std::vector<Index> free;

 private:
  const MixedProblem& problem_;
  LinearRules rules_;
  std::vector<bool> held_;
  std::vector<Expression> slacks_;
  Array scales_;
};

class Climber {
 public:
  Climber(const Landscape& land, MixedOptimum start, Stream stream)
      : land_(land), best_(std::move(start)), stream_(stream), widths_(land.upper - land.lower) {
    for (const Index j : land.free) (land.domain.inputs[j].is_discrete() ? discrete_ : smooth_).push_back(j);
  }

  MixedOptimum run(const MixedSearch& search) {
    Array earlier = land_.unit(best_.x);
    const double smallest = smooth_.empty() ? 0.003 : search.smallest_step;
    Index steps = 0;
    for (; step_ > smallest && steps < search.most_steps && !land_.free.empty(); ++steps) {
      here_ = land_.unit(best_.x);
      std::vector<MixedOptimum> tried = land_.at(along_inputs());
      std::vector<Array> moves = guided(tried);
      for (const double times : {0.5, 2.0}) moves.emplace_back(here_ + times * (here_ - earlier));
      for (std::size_t k = 0; k < 12 + 2 * land_.free.size() + 6 * discrete_.size(); ++k)
        moves.push_back(at_random(k % 3 == 0));
      for (MixedOptimum& point : land_.at(moves)) tried.push_back(std::move(point));
      const MixedOptimum& next = *std::min_element(tried.begin(), tried.end(), is_better);
      if (!is_better(next, best_)) {
        step_ /= 3;
        continue;
      }
      const double length = ((land_.unit(next.x) - here_).abs() / widths_.max(1e-300)).maxCoeff();
      step_ = std::clamp(length, step_ / 3, std::min(1.5 * step_, 0.25));
      if (steps % 3 == 0) earlier = here_;
      best_ = next;
    }
    best_.ran_out = steps == search.most_steps && step_ > 1e-3;
    return best_;
  }

 private:
  /// Down and up each continuous input; then the neighbours in each discrete one.
  std::vector<Array> along_inputs() const {
    std::vector<Array> moves;
    const auto add = [&](Index j, double change) { moves.emplace_back(here_)(j) += change; };
    for (const Index j : smooth_)
      for (const double side : {-1, 1}) add(j, side * step_ * widths_(j));
    for (const Index j : discrete_) {
      const Input& input = land_.domain.inputs[j];
      std::vector<double> values{input.round(best_.x[j] - input.step), input.round(best_.x[j] + input.step),
                                 input.from_unit(std::max(here_(j) - step_, 0.0)),
                                 input.from_unit(std::min(here_(j) + step_, 1.0))};
      if (input.is_categorical()) values = to_std(Vector::LinSpaced(Index(input.count()), 0, input.upper));
      for (const double value : std::set(values.begin(), values.end()))
        if (value != best_.x[j] && input.contains(value)) add(j, input.to_unit(value) - here_(j));
    }
    return moves;
  }

  Array at_random(bool in_all) {
    Array move = here_;
    for (Index k = 0; k < (in_all ? std::ssize(land_.free) : 2); ++k) {
      const Index j = land_.free[in_all ? k : stream_.below(std::ssize(land_.free))];
      const Input& input = land_.domain.inputs[j];
      move(j) = input.is_categorical()
                    ? stream_.uniform()
                    : move(j) + stream_.normal() * std::max(step_ * widths_(j), 1.2 / input.count());
    }
    return move;
  }

  /// Steps of the continuous inputs that the probes' slopes suggest, from here and from each discrete
  /// neighbour.
  std::vector<Array> guided(const std::vector<MixedOptimum>& probes) const {
    const Index d = std::ssize(smooth_);
    if (d == 0) return {};
    Matrix slopes(d, std::ssize(best_.values));
    Array curvatures(d);
    for (Index k = 0; k < d; ++k) {
      const Index j = smooth_[k];
      const double down = here_(j) - std::max(here_(j) - step_ * widths_(j), land_.lower(j)),
                   up = std::min(here_(j) + step_ * widths_(j), land_.upper(j)) - here_(j);
      slopes.row(k) = (view(probes[2 * k + 1].values) - view(probes[2 * k].values)) / (down + up + 1e-300);
      curvatures(k) = std::min(down, up) <= 0 ? 0
                                              : 2 *
                                                    ((probes[2 * k + 1].values[0] - best_.values[0]) / up +
                                                     (probes[2 * k].values[0] - best_.values[0]) / down) /
                                                    (down + up);
    }
    const Array plain = step_ * widths_(smooth_).square() /
                        ((slopes.col(0).array() * widths_(smooth_)).abs().maxCoeff() + 1e-100);
    const Array newton = (curvatures > 0).select(curvatures.inverse(), kInfinity).min(30 * plain);
    std::vector<Array> moves;
    for (const Array& reach : {newton, Array(newton / 3), plain, Array(4 * plain)})
      for (const double margin : slopes.cols() > 1 ? std::vector{1e-6, 0.01, 0.2} : std::vector{0.0})
        moves.push_back(linearised_step(best_, slopes, reach, margin));
    for (Index k = 2 * d; k < std::min(std::ssize(probes), 2 * d + 40); ++k)
      moves.push_back(linearised_step(probes[k], slopes, plain, 0.1));
    return moves;
  }

  /// Minimises the linearised objective plus a square of the step, by bisection on each limit's multiplier in
  /// turn.
  Array linearised_step(const MixedOptimum& from, const Matrix& slopes, const Array& reach,
                        double margin) const {
    Array result = land_.unit(from.x);
    const Array start = result(smooth_), least = land_.lower(smooth_) - start,
                most = land_.upper(smooth_) - start;
    Vector multipliers = Vector::Unit(slopes.cols(), 0);
    const auto step = [&] { return Array((-reach * (slopes * multipliers).array()).max(least).min(most)); };
    for (int sweep = 0; sweep < (slopes.cols() > 2 ? 4 : 1); ++sweep)
      for (Index c = 1; c < slopes.cols(); ++c) {
        const double size = slopes.col(c).norm(), usual = (slopes.col(0).norm() + 1e-100) / (size + 1e-100);
        const auto breaks = [&] {
          return from.values[c] + slopes.col(c).dot(step().matrix()) +
                     margin * size * step_ * widths_(smooth_).mean() >
                 0;
        };
        multipliers(c) = 0;
        if (size == 0 || !breaks()) continue;
        double low = 1e-6 * usual, high = 1e9 * usual;
        for (int halving = 0; halving < 36; ++halving) {
          multipliers(c) = std::sqrt(low * high);
          (breaks() ? low : high) = multipliers(c);
        }
        multipliers(c) = high;
      }
    if (const Array change = step(); change.allFinite()) result(smooth_) += change;
    return result;
  }

  const Landscape& land_;
  MixedOptimum best_;
  Stream stream_;
  Array widths_, here_;
  std::vector<Index> smooth_, discrete_;
  double step_ = 0.1;
};

}  // namespace

MixedOptimum minimise_mixed(const MixedProblem& problem, const Table& hints, const MixedSearch& search,
                            Stream stream) {
  Landscape land(problem);
  std::vector<Array> units{(land.lower + land.upper) / 2};
  for (Index i = 0; i < search.samples; ++i)
    units.emplace_back(land.lower + (land.upper - land.lower) * Array::NullaryExpr(land.lower.size(), [&] {
                                      return stream.uniform();
                                    }));
  land.set_scales(
      land.at(std::vector(units.begin(), units.begin() + std::min<Index>(std::ssize(units), 32))));
  std::vector<MixedOptimum> starts = land.at(hints);
  for (MixedOptimum& point : land.at(units)) starts.push_back(std::move(point));
  std::stable_sort(starts.begin(), starts.end(), is_better);
  starts.erase(
      std::unique(starts.begin(), starts.end(), [](const auto& a, const auto& b) { return a.x == b.x; }),
      starts.end());
  starts.resize(std::min(search.starts, std::ssize(starts)));
  const std::uint64_t seed = stream();
  parallel_for(std::ssize(starts), [&](Index s) {
    starts[s] = Climber(land, starts[s], StreamAddress(seed, Activity::analysis).stream(s)).run(search);
  });
  return *std::min_element(starts.begin(), starts.end(), is_better);
}

}  // namespace simsurf
