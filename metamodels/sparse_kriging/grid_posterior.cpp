#include <algorithm>
#include <numbers>
#include <utility>

#include <simsurf/metamodels/sparse_kriging/grid_posterior.hpp>
#include <simsurf/metamodels/sparse_kriging/iteration.hpp>

namespace simsurf::sparse {

GridPosterior::GridPosterior(const Grid& grid, MarkovBasis basis, double variance, const Vector& y,
                             const Vector& noise, FactorLimits limits)
    : grid_(grid),
      basis_(std::move(basis)),
      variance_(variance),
      weights_(grid.size()),
      noise_(grid.size()),
      unknowns_(grid.size(), -1) {
  const Index n = grid.size();
  RowMatrix values = RowMatrix::Ones(n, 2);
  for (Index i = 0; i < n; ++i) {
    weights_(i) = std::max(variance * basis_.weight(i), 1e-250);
    noise_(i) = grid.rows[i] >= 0 ? noise(grid.rows[i]) : kInfinity;
    values(i, 0) = grid.rows[i] >= 0 ? y(grid.rows[i]) : 0;
    if (noise_(i) > 0 && (!grid.is_leaf[i] || grid.rows[i] < 0)) unknowns_[i] = unknown_count_++;
  }
  factorised_ = factorise(substitute_exact_nodes(values), limits);
}

bool GridPosterior::can_factorise(const Grid& grid, MarkovBasis basis, const Vector& noise,
                                  FactorLimits limits) {
  return GridPosterior(grid, std::move(basis), 1, Vector::Zero(noise.size()), noise, limits).factorised_;
}

GridPosterior::GridPosterior(const Grid& grid, MarkovBasis basis, double variance, const Vector& y,
                             const Vector& noise, bool fit_mean, FactorLimits limits)
    : GridPosterior(grid, std::move(basis), variance, y, noise, limits) {
  if (!factorised_) prepare_iteration();
  const Index n = grid.size();
  Matrix moments = Matrix::Zero(unknown_count_, 2);
  for (Index i = 0; i < n; ++i)
    for (Index e = grid.line_starts[i]; e < grid.line_starts[i + 1]; ++e)
      if (is_unknown(grid.lines[e]))
        moments.row(unknowns_[grid.lines[e]]) += loads_[e] / spread(i) * surprises_.row(i);
  const Matrix solved = solve(moments);

  // B' inverse(K) B is a sum of squares of residuals and coefficients, with nothing to cancel.
  coefficients_.resize(n, 2);
  Matrix scaled = Matrix::Zero(n + unknown_count_, 2);
  double log_determinant = factorised_ ? system_.log_determinant() : kMissing;
  for (Index i = 0; i < n; ++i) {
    const auto line = grid.line_of(i);
    for (Index k = 0; k < std::ssize(line); ++k)
      if (is_unknown(line[k]))
        surprises_.row(i) -= loads_[grid.line_starts[i] + k] * solved.row(unknowns_[line[k]]);
    scaled.row(i) = surprises_.row(i) / std::sqrt(spread(i));
    if (grid.rows[i] >= 0) log_determinant += std::log(2 * std::numbers::pi * spread(i));
    if (is_unknown(i)) {
      coefficients_.row(i) = solved.row(unknowns_[i]);
      scaled.row(n + unknowns_[i]) = coefficients_.row(i) / std::sqrt(weights_(i));
      log_determinant += std::log(weights_(i));
    } else {
      coefficients_.row(i) = gain(i) * surprises_.row(i);
    }
  }
  if (fit_mean) {
    mean_precision_ = scaled.col(1).squaredNorm();
    mean_ = scaled.col(0).dot(scaled.col(1)) / mean_precision_;
  }
  fitted_ = coefficients_.col(0) - mean_ * coefficients_.col(1);
  residuals_ = surprises_.col(0) - mean_ * surprises_.col(1);
  log_likelihood_ = -(log_determinant + (scaled.col(0) - mean_ * scaled.col(1)).squaredNorm()) / 2;
}

void GridPosterior::match_mean_to_box() {
  const std::vector<double> averages = basis_.relative_averages();
  // The data's weights in the average must add up to more than rounding, and to a positive total.
  const double weight = view(averages).dot(coefficients_.col(1));
  if (!(weight > 1e-6 * view(averages).dot(coefficients_.col(1).cwiseAbs()))) return;
  const double mean = view(averages).dot(coefficients_.col(0)) / weight;
  log_likelihood_ -= mean_precision_ * square(mean - mean_) / 2;
  mean_ = mean;
  fitted_ = coefficients_.col(0) - mean_ * coefficients_.col(1);
  residuals_ = surprises_.col(0) - mean_ * surprises_.col(1);
}

bool GridPosterior::factorise(Index entries, FactorLimits limits) {
  if (unknown_count_ > limits.largest_block && entries > limits.most_entries) return false;
  std::vector<Elimination::Entry> lower;
  lower.reserve(entries);
  for (Index i = 0; i < grid_.size(); ++i) {
    const auto line = grid_.line_of(i);
    const double* loads = &loads_[grid_.line_starts[i]];
    if (is_unknown(i)) lower.push_back({int(unknowns_[i]), int(unknowns_[i]), 1 / weights_(i)});
    for (Index k = 0; k < std::ssize(line); ++k) {
      const auto a = int(unknowns_[line[k]]);
      for (Index l = 0; a >= 0 && l <= k; ++l)
        if (const auto b = int(unknowns_[line[l]]); b >= 0)
          lower.push_back({std::max(a, b), std::min(a, b), loads[k] * loads[l] / spread(i)});
    }
  }
  Elimination system(unknown_count_, std::move(lower), limits.largest_block);
  if (system.gave_up()) return false;
  system_ = std::move(system);
  return true;
}

void GridPosterior::prepare_iteration() {
  Iteration::Rows rows;
  for (Index i = 0; i < grid_.size(); ++i) {
    for (Index e = grid_.line_starts[i]; e < grid_.line_starts[i + 1]; ++e) {
      if (!is_unknown(grid_.lines[e])) continue;
      rows.unknowns.push_back(std::int32_t(unknowns_[grid_.lines[e]]));
      rows.loads.push_back(loads_[e]);
    }
    rows.starts.push_back(std::ssize(rows.loads));
    rows.precisions.push_back(1 / spread(i));
    if (!is_unknown(i)) continue;
    rows.own_rows.push_back(i);
    rows.priors.push_back(1 / weights_(i));
  }
  iteration_ = std::make_shared<Iteration>(std::move(rows));
}

Matrix GridPosterior::solve(const Matrix& b) const {
  return factorised_ ? system_.solve(b) : iteration_->solve(b);
}

/// Returns the number of entries that the system will have.
Index GridPosterior::substitute_exact_nodes(const RowMatrix& values) {
  surprises_ = values;
  loads_.assign(grid_.lines.size(), 0);
  std::vector<double> row, by_node(grid_.size(), 0);
  Index entries = 0;
  for (Index i = 0; i < grid_.size(); ++i) {
    basis_.row(i, row);
    const auto line = grid_.line_of(i);
    for (Index k = 0; k < std::ssize(line); ++k) {
      const Index a = line[k];
      if (is_unknown(a)) {
        by_node[a] += row[k];
      } else if (a != i) {
        surprises_.row(i) -= row[k] * surprises_.row(a);
        for (Index e = grid_.line_starts[a]; unknown_count_ > 0 && e < grid_.line_starts[a + 1]; ++e)
          by_node[grid_.lines[e]] -= row[k] * loads_[e];
      }
    }
    Index unknown = 0;
    for (Index k = 0; k < std::ssize(line); ++k) {
      loads_[grid_.line_starts[i] + k] = std::exchange(by_node[line[k]], 0);
      unknown += is_unknown(line[k]) ? 1 : 0;
    }
    entries += unknown * (unknown + 1) / 2 + (is_unknown(i) ? 1 : 0);
  }
  return entries;
}

std::pair<Vector, Vector> GridPosterior::predict(const Table& x, Index begin, Index end,
                                                 bool with_variance) const {
  if (with_variance) {
    const Features found = features(x, begin, end, false);
    if (!factorised_) return {found.means, iteration_->variances(found.directions, found.variances)};
    return {found.means, found.variances + system_.quadratic_forms(found.directions)};
  }
  Vector means(end - begin);
  std::vector<double> values;
  for (Index q = 0; q < end - begin; ++q) {
    basis_.evaluate(x.row(begin + q), values);
    means(q) = mean_ + view(values).dot(fitted_);
  }
  return {means, Vector()};
}

GridPosterior::Features GridPosterior::features(const Table& x, Index begin, Index end,
                                                bool with_values) const {
  const Index count = end - begin;
  Features result{Vector(count), Vector(count), Matrix(with_values ? grid_.size() : 0, count), Vector(count),
                  Matrix::Zero(unknown_count_, count)};
  std::vector<double> values;
  for (Index q = 0; q < count; ++q) {
    const double prior = variance_ * basis_.evaluate(x.row(begin + q), values);
    result.means(q) = mean_ + view(values).dot(fitted_);
    result.shortfalls(q) = 1 - view(values).dot(coefficients_.col(1));
    if (with_values) result.values.col(q) = view(values);
    // What the grid's basis leaves out, the mean's own error, and then the settled coefficients' uncertainty.
    result.variances(q) = std::max(prior - view(values).cwiseAbs2().dot(weights_), 0.0) +
                          square(result.shortfalls(q)) / mean_precision_;
    for (Index i = 0; i < grid_.size(); ++i) {
      if (values[i] == 0) continue;
      if (is_unknown(i)) {
        result.directions(unknowns_[i], q) += values[i];
        continue;
      }
      result.variances(q) += square(values[i]) * gain(i) * noise_(i);
      for (Index e = grid_.line_starts[i]; unknown_count_ > 0 && e < grid_.line_starts[i + 1]; ++e)
        if (is_unknown(grid_.lines[e]))
          result.directions(unknowns_[grid_.lines[e]], q) -= values[i] * gain(i) * loads_[e];
    }
  }
  return result;
}

GridPosterior::Features GridPosterior::weighted(Features features) const {
  const Vector changes = Vector::NullaryExpr(
      grid_.size(), [&](Index i) { return -weights_(i) * (is_unknown(i) ? 1 : gain(i)); });
  features.values.array().colwise() *= changes.array();
  features.shortfalls /= mean_precision_;
  features.directions = solve(features.directions);
  return features;
}

Matrix GridPosterior::covariance_change(const Features& a, const Features& weighted_b) const {
  Matrix change = a.values.transpose() * weighted_b.values + a.shortfalls * weighted_b.shortfalls.transpose();
  if (unknown_count_ > 0) change += a.directions.transpose() * weighted_b.directions;
  return change;
}

GridPosterior::Slopes GridPosterior::slopes() {
  system_.invert();
  Slopes result{std::vector<double>(grid_.box.dimension(), 0)};
  // inverse(K) (y - mean). An exact node's entry is what its descendants leave of its coefficient's.
  Vector pulls(grid_.size());
  for (Index i = 0; i < grid_.size(); ++i) pulls(i) = residuals_(i) / spread(i);
  std::vector<double> row, by_row;
  for (Index i = grid_.size() - 1; i >= 0; --i) {
    const auto line = grid_.line_of(i);
    basis_.row(i, row);
    by_row.assign(line.size(), 0);
    double uncertainty = 0;
    for (Index k = 0; k < std::ssize(line); ++k) {
      const Index a = line[k];
      double covariance = 0;
      for (Index l = 0; is_unknown(a) && l < std::ssize(line); ++l)
        if (is_unknown(line[l])) covariance += system_.inverse(unknowns_[a], unknowns_[line[l]]) * row[l];
      uncertainty += row[k] * covariance;
      if (a == i) continue;
      by_row[k] = row[k] * (pulls(i) * fitted_(a) - covariance / spread(i));
      if (!is_unknown(a)) pulls(a) -= row[k] * pulls(i);
    }
    const double by_spread = ((square(residuals_(i)) + uncertainty) / spread(i) - 1) / 2;
    const double by_weight =
        is_unknown(i)
            ? ((square(fitted_(i)) + system_.inverse(unknowns_[i], unknowns_[i])) / weights_(i) - 1) / 2
            : by_spread * gain(i);
    if (grid_.rows[i] >= 0) result.noise += by_spread * noise_(i) / spread(i);
    result.variance += by_weight;
    basis_.add_slopes(i, by_weight, by_row, result.theta);
  }
  basis_.add_root_slopes(result.variance, result.theta);
  return result;
}

}  // namespace simsurf::sparse
