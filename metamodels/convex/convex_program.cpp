#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/convex/convex_program.hpp>

namespace simsurf::convex {
namespace {

/// Caps each constraint's scaling, and so the cancellation when the slopes are eliminated.
constexpr double kRegularisation = 1e-10;

/// The constraints on one point's hyperplane: g_other - g_own - offset . slope + constant >= 0. A bound on
/// the slope has its own point as the other.
struct Block {
  std::vector<Index> others;
  Matrix offsets;
  Array constants, slacks, duals;
  // Of the current iteration.
  Array residuals, scaling, slack_steps, dual_steps;
  Cholesky curvature;

  Index size() const { return std::ssize(others); }

  void add(Index other, const Vector& offset, double constant, double slack, double dual) {
    others.push_back(other);
    offsets.conservativeResize(size(), offset.size());
    offsets.bottomRows(1) = offset.transpose();
    for (const auto& [array, value] : {std::pair(&constants, constant), {&slacks, slack}, {&duals, dual}}) {
      array->conservativeResize(size());
      (*array)(size() - 1) = value;
    }
  }

  void keep(const std::vector<Index>& rows) {
    others = select(others, rows);
    offsets = offsets(rows, Eigen::indexing::all).eval();
    for (Array* array : {&constants, &slacks, &duals}) *array = (*array)(rows).eval();
  }
};

class Solver {
 public:
  explicit Solver(const Program& program)
      : p_(program),
        n_(program.points.rows()),
        d_(program.points.cols()),
        blocks_(n_),
        g_(Vector::Zero(n_)),
        slopes_(Matrix::Zero(d_, n_)) {
    // Start on a bowl. There the tightest constraints are the nearest neighbours', which are the first
    // generated.
    g_ = (p_.points.array() - 0.5).square().rowwise().sum();
    slopes_ = 2 * (p_.points.array() - 0.5).transpose();

    for (Index i = 0; i < n_; ++i) {
      blocks_[i].offsets.resize(0, d_);
      for (Index j = 0; j < d_; ++j) {
        if (p_.lowest_slope(j) > -kInfinity)
          blocks_[i].add(i, -Vector::Unit(d_, j), -p_.lowest_slope(j), 1, mu_);
        if (p_.highest_slope(j) < kInfinity)
          blocks_[i].add(i, Vector::Unit(d_, j), p_.highest_slope(j), 1, mu_);
      }
    }
  }

  Solution run() {
    Solution result;
    generate(kInfinity, 2 * d_ + 2);
    for (;; ++result.iterations) {
      result.violation = generate(0, d_ + 1);
      measure(result);

      result.converged =
          std::max(result.violation, result.dual_residual / 100) <= p_.tolerance && mu_ <= least_mu();
      if (result.converged || result.iterations == p_.most_iterations) break;
      step();
    }
    result.values = g_;
    result.slopes = slopes_.transpose();
    return result;
  }

 private:
  /// Where constraints are degenerate, the values are only as accurate as the root of mu.
  double least_mu() const { return std::max(square(p_.tolerance) / 10, 1e-14); }
  /// A ridge that vanishes with mu keeps finite the slopes that the constraints leave open.
  double ridge() const { return mu_ / 10; }

  /// Adds each hyperplane's most violated pairs, and drops long-slack ones. Returns the largest violation.
  double generate(double margin, Index most) {
    Vector worst = Vector::Zero(n_), fresh = worst;
    parallel_blocks(n_, 64, [&](Index begin, Index end) {
      const Matrix heights = p_.points * slopes_.middleCols(begin, end - begin);
      std::vector<std::pair<double, Index>> found;
      for (Index i = begin; i < end; ++i) {
        Block& block = blocks_[i];
        std::vector<Index> kept = indices(block.size());

        std::erase_if(kept, [&](Index k) {
          return block.others[k] != i && block.size() > 6 * (d_ + 1) &&
                 block.duals(k) < 1e-3 * block.slacks(k);
        });
        if (std::ssize(kept) < block.size()) block.keep(kept);
        Vector values = (g_ - heights.col(i - begin)).array() - (g_(i) - heights(i, i - begin));
        worst(i) = std::max(0.0, -values.minCoeff());
        values(i) = kInfinity;
        for (const Index j : block.others) values(j) = kInfinity;
        found.clear();
        for (Index j = 0; j < n_; ++j)
          if (values(j) < margin - p_.tolerance / 10) found.emplace_back(values(j), j);
        const auto last = found.begin() + std::min(most, std::ssize(found));
        std::partial_sort(found.begin(), last, found.end());
        for (auto entry = found.begin(); entry != last; ++entry) {
          const double slack = std::max(std::abs(entry->first), 2 * std::sqrt(mu_));
          block.add(entry->second, (p_.points.row(entry->second) - p_.points.row(i)).transpose(), 0, slack,
                    mu_ / slack);
          fresh(i) = std::max(fresh(i), -entry->first);
        }
      }
    });
    typical_violation_ = fresh.mean();
    return worst.maxCoeff();
  }

  void measure(Solution& result) {
    g_residual_ = p_.weights.cwiseProduct(g_ - p_.y);
    slope_residual_.resize(d_, n_);
    result.gap = 0;
    result.constraints = 0;
    for (Index i = 0; i < n_; ++i) {
      Block& block = blocks_[i];
      const Array values = apply(i, g_, slopes_) + block.constants;
      block.residuals = values - block.slacks;
      result.violation = std::max(result.violation, -values.minCoeff());
      slope_residual_.col(i).setZero();
      subtract_transposed(i, block.duals, g_residual_, slope_residual_);
      result.gap += (block.slacks * block.duals).sum();
      result.constraints += block.size();
    }
    mu_ = result.gap / double(result.constraints);
    result.gap /= double(n_);
    slope_residual_ += ridge() * slopes_;
    result.dual_residual = std::max(g_residual_.cwiseAbs().maxCoeff(), slope_residual_.cwiseAbs().maxCoeff());
  }

  Array apply(Index i, const Vector& g, const Matrix& slopes) const {
    return (g(blocks_[i].others) - blocks_[i].offsets.lazyProduct(slopes.col(i))).array() - g(i);
  }

  void subtract_transposed(Index i, const Array& duals, Vector& g, Matrix& slopes) const {
    for (Index k = 0; k < duals.size(); ++k) g(blocks_[i].others[k]) -= duals(k);
    g(i) += duals.sum();
    slopes.col(i) += blocks_[i].offsets.transpose().lazyProduct(duals.matrix());
  }

  /// Each slope appears in one block only, so it is eliminated there, leaving a system in the values alone.
  Matrix reduced_system(double shift) {
    Matrix system = Matrix::Zero(n_, n_);
    system.diagonal() = p_.weights.array() + shift;
    for (Index i = 0; i < n_; ++i) {
      Block& block = blocks_[i];

      block.scaling = block.duals / (block.slacks + kRegularisation * block.duals);
      const Matrix scaled = block.scaling.matrix().asDiagonal() * block.offsets;
      Matrix curvature = block.offsets.transpose().lazyProduct(scaled);
      curvature.diagonal().array() += ridge() + 1e-14 * curvature.diagonal().array();
      block.curvature = Cholesky::regularised(curvature);
      const Matrix part = block.curvature.whiten(scaled.transpose());
      Matrix local = -part.transpose().lazyProduct(part);
      local.diagonal() += block.scaling.matrix();
      const Vector sums = local.colwise().sum();
      system(i, i) += sums.sum();
      for (Index k = 0; k < block.size(); ++k) {
        const Index j = block.others[k];
        system(std::max(i, j), std::min(i, j)) -= (i == j ? 2 : 1) * sums(k);
        for (Index l = 0; l < block.size(); ++l)
          if (block.others[l] >= j) system(block.others[l], j) += local(l, k);
      }
    }
    return system;
  }

  /// The Newton direction towards slack * dual = target(block). Returns the longest step that stays positive.
  double direction(const Cholesky& system, const std::function<Array(const Block&)>& target) {
    Vector g_side = g_residual_;
    Matrix slope_side = slope_residual_;
    std::vector<Array> pushes(n_);
    for (Index i = 0; i < n_; ++i) {
      const Block& block = blocks_[i];
      pushes[i] = block.scaling * (target(block) / block.duals - block.slacks - block.residuals);
      subtract_transposed(i, pushes[i], g_side, slope_side);
      slope_side.col(i) = -block.curvature.solve(slope_side.col(i));
      const Array passed = block.scaling * block.offsets.lazyProduct(slope_side.col(i)).array();
      for (Index k = 0; k < block.size(); ++k) g_side(block.others[k]) -= passed(k);
      g_side(i) += passed.sum();
    }
    g_step_ = -system.solve(g_side);
    slope_step_ = slope_side;
    double shrinkage = 0;
    for (Index i = 0; i < n_; ++i) {
      Block& block = blocks_[i];
      slope_step_.col(i) += block.curvature.solve(block.offsets.transpose().lazyProduct(
          (block.scaling * (g_step_(block.others).array() - g_step_(i))).matrix()));
      const Array change = apply(i, g_step_, slope_step_);
      block.dual_steps = pushes[i] - block.scaling * change;
      block.slack_steps = change + block.residuals + kRegularisation * block.dual_steps;
      shrinkage = std::max({shrinkage, -(block.slack_steps / block.slacks).minCoeff(),
                            -(block.dual_steps / block.duals).minCoeff()});
    }
    return 1 / std::max(shrinkage, 1e-3);
  }

  void step() {
    Cholesky system;
    for (double shift = 0; !system.ok(); shift = std::max(100 * shift, 1e-6)) {
      system = {};
      system = Cholesky(reduced_system(shift));
    }
    const double reach =
        std::min(direction(system, [](const Block& block) { return Array::Zero(block.size()); }), 1.0);
    // While pairs are still being found, a smaller mu would only leave the iterate stuck against them.
    const double goal = std::max({mu_ * std::max(std::pow(1 - reach, 3), 0.02),
                                  std::min(mu_, square(typical_violation_)), least_mu() / 3});

    const double length = std::min(1.0, 0.96 * direction(system, [&](const Block& block) -> Array {
                                          return goal - reach * block.slack_steps * block.dual_steps;
                                        }));

    g_ += length * g_step_;
    slopes_ += length * slope_step_;
    for (Block& block : blocks_) {
      block.slacks += length * block.slack_steps;
      block.duals += length * block.dual_steps;
    }
  }

  const Program& p_;
  Index n_, d_;
  std::vector<Block> blocks_;
  Vector g_, g_residual_, g_step_;
  Matrix slopes_, slope_residual_, slope_step_;  // a column for each point
  double mu_ = 0.01;                             // the mean of slack times dual
  double typical_violation_ = 0;
};

}  // namespace

Solution solve(const Program& program) { return Solver(program).run(); }

}  // namespace simsurf::convex
