#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/convex/cutting_planes.hpp>
#include <simsurf/metamodels/convex/point_cells.hpp>
#include <simsurf/metamodels/convex/support.hpp>

namespace simsurf::convex {
namespace {

constexpr Index kSupportsAtOnce = 256;
/// The penalty doubles after a minimisation that took at most half of these Newton steps.
constexpr int kMostNewtonSteps = 30;
constexpr double kLargestPenalty = 1e5;

/// The Hessian in the values: the weights, and for each support a projection of its pressed excesses.
class Hessian {
 public:
  Hessian(const std::vector<Support>& supports, const Vector& weights, double penalty)
      : d_(supports[0].slope().size()), weights_(weights), penalty_(penalty), diagonal_(weights) {
    for (const Support& support : supports) {
      const Index first = std::ssize(others_);
      support.append_curvature(others_, basis_);
      const Index count = std::ssize(others_) - first, own = &support - supports.data();
      const Eigen::Map<const RowMatrix> basis(basis_.data() + first * d_, count, d_);
      // A slope that can meet all its pressed constraints leaves no curvature.
      if (double(count) - basis.squaredNorm() < kNegligible / penalty) {
        others_.resize(first);
        basis_.resize(first * d_);
        continue;
      }
      blocks_.push_back({own, first, first + count});
      diagonal_(own) += penalty * std::max(double(count) - basis.colwise().sum().squaredNorm(), 0.0);
      for (Index k = 0; k < count; ++k)
        diagonal_(others_[first + k]) += penalty * std::max(1 - basis.row(k).squaredNorm(), 0.0);
    }
  }

  /// By conjugate gradients, until the residual has fallen by `reduction`.
  Vector solve(Vector residual, double reduction) const {
    constexpr Index kMostSteps = 300;
    Vector x = Vector::Zero(residual.size()), direction = residual.cwiseQuotient(diagonal_), image;
    double size = residual.dot(direction);
    const double enough = square(reduction) * size;
    for (Index step = 0; step < kMostSteps && size > enough; ++step) {
      multiply(direction, image);
      const double length = size / direction.dot(image), before = size;
      x += length * direction;
      residual -= length * image;
      image = residual.cwiseQuotient(diagonal_);
      size = residual.dot(image);
      direction = image + size / before * direction;
    }
    return x;
  }

 private:
  static constexpr double kNegligible = 1e-3;
  struct Block {
    Index own, first, last;
  };

  void multiply(const Vector& x, Vector& image) const {
    image = weights_.cwiseProduct(x);
    // With the count of inputs known to the compiler, the sums stay in registers.
    switch (d_) {
      case 1:
        return add_blocks<1>(x, image);
      case 2:
        return add_blocks<2>(x, image);
      case 3:
        return add_blocks<3>(x, image);
      case 4:
        return add_blocks<4>(x, image);
      default:
        return add_blocks<Eigen::Dynamic>(x, image);
    }
  }

  template <int kInputs>
  void add_blocks(const Vector& x, Vector& image) const {
    using Row = Eigen::Matrix<double, kInputs, 1>;
    const auto row = [&](Index k) { return Eigen::Map<const Row>(basis_.data() + k * d_, d_); };
    Row followed(d_);
    for (const auto& [own, first, last] : blocks_) {
      followed.setZero();
      for (Index k = first; k < last; ++k) followed += (x(own) - x(others_[k])) * row(k);
      double total = 0;
      for (Index k = first; k < last; ++k) {
        const double left = penalty_ * (x(own) - x(others_[k]) - row(k).dot(followed));
        image(others_[k]) -= left;
        total += left;
      }
      image(own) += total;
    }
  }

  Index d_;
  const Vector& weights_;
  double penalty_;
  Vector diagonal_;
  std::vector<Block> blocks_;
  std::vector<std::int32_t> others_;
  std::vector<double> basis_;
};

class Multipliers {
 public:
  explicit Multipliers(const Program& program)
      : program_(program),
        d_(program.points.cols()),
        cells_(program.points),
        y_(program.y(cells_.order())),
        weights_(program.weights(cells_.order())) {
    // On a bowl the tightest constraints are the nearest neighbours', which are the first to be kept.
    const RowMatrix centred = cells_.points().array() - 0.5;
    values_ = centred.rowwise().squaredNorm();
    cells_.set_values(values_);
    for (Index i = 0; i < y_.size(); ++i) supports_.emplace_back(i, 2 * centred.row(i).transpose());
    const Index neighbours = std::min(3 * d_ + 2, y_.size() - 1);
    for_each_support([&](Index i, Found& found) {
      double reach = std::pow(double(y_.size()), -2 / double(d_));
      for (found.clear(); std::ssize(found) < neighbours; reach *= 2)
        cells_.find_under(i, supports_[i].slope(), -reach, found);
      add_lowest(i, found, neighbours);
      for (Index j = 0; j < d_; ++j) {
        if (program.lowest_slope(j) > -kInfinity)
          supports_[i].add(i, -Vector::Unit(d_, j), -program.lowest_slope(j));
        if (program.highest_slope(j) < kInfinity)
          supports_[i].add(i, Vector::Unit(d_, j), program.highest_slope(j));
      }
    });
  }

  Solution run() {
    Solution result;
    for (;; ++result.iterations) {
      const int steps = minimise();
      const double unseen = cut();
      const State state = measure();
      result.violation = std::max(unseen, state.violation);
      result.dual_residual = state.gradient.cwiseAbs().maxCoeff();
      result.gap = state.gap / double(y_.size());
      result.converged =
          std::max({result.violation, state.largest_move, result.dual_residual / 100}) <= program_.tolerance;
      result.constraints = 0;
      for (const Support& support : supports_) result.constraints += std::ssize(support.constraints());
      if (result.converged || result.iterations == program_.most_iterations) break;
      // Multipliers are worth moving only from near a minimum that has the pairs that matter.
      if (steps == kMostNewtonSteps || unseen > std::max(3 * state.largest_move, program_.tolerance))
        continue;
      const double growth = std::min(2 * steps > kMostNewtonSteps ? 1.0 : 2.0, kLargestPenalty / penalty_);
      for (Support& support : supports_) support.update_multipliers(growth);
      penalty_ *= growth;
    }
    result.violation = largest_violation(result.violation);
    result.values.resize(y_.size());
    result.slopes.resize(y_.size(), d_);
    for (Index i = 0; i < y_.size(); ++i) {
      result.values(cells_.order()[i]) = values_(i);
      result.slopes.row(cells_.order()[i]) = supports_[i].slope();
    }
    return result;
  }

 private:
  using Found = std::vector<std::pair<double, Index>>;
  struct State {
    Vector gradient;
    double violation = 0;                    // of the kept constraints
    double largest_move = 0, move_size = 0;  // of their shifts, were these updated: the most, and the norm
    double gap = 0;
  };

  void for_each_support(const std::function<void(Index, Found&)>& body) const {
    parallel_blocks(y_.size(), kSupportsAtOnce, [&](Index begin, Index end) {
      Found found;
      for (Index i = begin; i < end; ++i) body(i, found);
    });
  }

  void add_lowest(Index i, Found& found, Index most) {
    const auto last = found.begin() + std::min(most, std::ssize(found));
    std::partial_sort(found.begin(), last, found.end());
    for (auto entry = found.begin(); entry != last; ++entry)
      supports_[i].add(entry->second,
                       (cells_.points().row(entry->second) - cells_.points().row(i)).transpose());
  }

  double accuracy() const { return program_.tolerance / penalty_; }

  State measure() const {
    State state{weights_.cwiseProduct(values_ - y_)};
    for (Index i = 0; i < y_.size(); ++i)
      for (const Support::Constraint& c : supports_[i].constraints()) {
        const double pressed = std::max(c.pressure, 0.0), excess = c.pressure - c.shift;
        state.gradient(i) += penalty_ * pressed;
        state.gradient(c.other) -= penalty_ * pressed;
        state.violation = std::max(state.violation, excess);
        state.largest_move = std::max(state.largest_move, std::abs(pressed - c.shift));
        state.move_size += square(pressed - c.shift);
        state.gap += penalty_ * pressed * std::abs(excess);
      }
    state.move_size = std::sqrt(state.move_size);
    return state;
  }

  State move_to(Vector values) {
    values_ = std::move(values);
    for_each_support([&](Index i, Found&) { supports_[i].settle(values_, accuracy()); });
    return measure();
  }

  /// The augmented Lagrangian, only as closely as the coming move of the multipliers deserves (Rockafellar's
  /// rule). Returns the number of Newton steps.
  int minimise() {
    constexpr double kShareOfMove = 0.3, kResidualReduction = 0.1;
    constexpr double kOvershoot = 0.5, kSharpestCut = 0.3;
    constexpr int kMostTrials = 10;
    State state = move_to(values_);
    for (int step = 0; step < kMostNewtonSteps; ++step) {
      if (step > 0 && (state.gradient.norm() <= kShareOfMove * std::sqrt(penalty_) * state.move_size ||
                       state.gradient.cwiseAbs().maxCoeff() <= 10 * program_.tolerance))
        return step;
      const Vector start = values_,
                   direction =
                       Hessian(supports_, weights_, penalty_).solve(-state.gradient, kResidualReduction);
      const double descent = -state.gradient.dot(direction);
      // The function is convex, so a secant on its derivative finds a length that does not overshoot by much.
      double length = 1;
      for (int trial = 0; trial < kMostTrials; ++trial) {
        state = move_to(start + length * direction);
        const double ascent = state.gradient.dot(direction);
        if (!(ascent > kOvershoot * descent)) break;
        length *= std::max(descent / (descent + ascent), kSharpestCut);
      }
    }
    return kMostNewtonSteps;
  }

  /// Keeps each hyperplane's most violated pairs, and lets its slope answer them. Returns the largest
  /// violation among the pairs that are still not kept.
  double cut() {
    constexpr Index kRounds = 3, kKeptForEachUnknown = 5;
    cells_.set_values(values_);
    Vector unseen(y_.size());
    for_each_support([&](Index i, Found& found) {
      Support& support = supports_[i];
      support.prune(kKeptForEachUnknown * (d_ + 1));
      for (Index round = 0;; ++round) {
        cells_.find_under(i, support.slope(), program_.tolerance / 2, found);
        if (const Index enough = std::ssize(support.constraints()) + d_ + 1; std::ssize(found) > enough) {
          std::partial_sort(found.begin(), found.begin() + enough, found.end());
          found.resize(enough);
        }
        std::erase_if(found, [&](const auto& entry) {
          return std::any_of(support.constraints().begin(), support.constraints().end(),
                             [&](const Support::Constraint& c) { return c.other == entry.second; });
        });
        unseen(i) = found.empty() ? 0 : -std::min_element(found.begin(), found.end())->first;
        if (found.empty() || round == kRounds) return;
        add_lowest(i, found, d_ + 1);
        support.settle(values_, accuracy());
      }
    });
    return unseen.maxCoeff();
  }

  /// The cuts pass over violations of under half the tolerance.
  double largest_violation(double known) const {
    Vector largest = Vector::Constant(y_.size(), known);
    for_each_support([&](Index i, Found& found) {
      cells_.find_under(i, supports_[i].slope(), known, found);
      for (const auto& entry : found) largest(i) = std::max(largest(i), -entry.first);
    });
    return largest.maxCoeff();
  }

  const Program& program_;
  Index d_;
  PointCells cells_;
  Vector y_, weights_, values_;
  std::vector<Support> supports_;
  double penalty_ = 1;
};

}  // namespace

Solution solve_by_cutting_planes(const Program& program) { return Multipliers(program).run(); }

}  // namespace simsurf::convex
