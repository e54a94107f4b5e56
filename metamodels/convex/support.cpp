#include <algorithm>
#include <numeric>

#include <simsurf/metamodels/convex/support.hpp>

namespace simsurf::convex {
namespace {

/// A pull towards the slope's last value, which decides whatever the constraints leave open.
constexpr double kPull = 1e-10;

double dot_of(const double* a, const double* b, Index size) {
  return std::inner_product(a, a + size, b, 0.0);
}

// These matrices are too small for LAPACK to repay a call.
void forward_substitute(const std::vector<double>& factor, double* x, Index d) {
  for (Index j = 0; j < d; ++j) x[j] = (x[j] - dot_of(&factor[j * d], x, j)) * factor[j * d + j];
}

void back_substitute(const std::vector<double>& factor, double* x, Index d) {
  for (Index j = d - 1; j >= 0; --j) {
    x[j] *= factor[j * d + j];
    for (Index l = 0; l < j; ++l) x[l] -= factor[j * d + l] * x[j];
  }
}

}  // namespace

void Support::add(Index other, const Vector& offset, double limit) {
  constraints_.push_back({other, limit});
  offsets_.insert(offsets_.end(), offset.begin(), offset.end());
}

void Support::prune(Index most) {
  const Index d = slope_.size();
  while (std::ssize(constraints_) > most) {
    const auto rank = [&](const Constraint& c) { return c.other == own_ || c.shift > 0 ? 0 : c.pressure; };
    const auto slackest =
        std::min_element(constraints_.begin(), constraints_.end(),
                         [&](const Constraint& a, const Constraint& b) { return rank(a) < rank(b); });
    if (rank(*slackest) >= 0) return;
    std::copy(offsets_.end() - d, offsets_.end(), offsets_.begin() + (slackest - constraints_.begin()) * d);
    *slackest = constraints_.back();
    constraints_.pop_back();
    offsets_.resize(offsets_.size() - d);
  }
}

/// The diagonal holds reciprocals.
void Support::factorise(std::vector<double>& factor) const {
  const Index d = slope_.size();
  factor.assign(d * d, 0);
  for (Index k = 0; k < std::ssize(constraints_); ++k) {
    if (constraints_[k].pressure <= 0) continue;
    const double* a = offset(k);
    for (Index j = 0; j < d; ++j)
      for (Index l = 0; l <= j; ++l) factor[j * d + l] += a[j] * a[l];
  }
  for (Index j = 0; j < d; ++j) {
    double* row = &factor[j * d];
    for (Index l = 0; l < j; ++l) row[l] = (row[l] - dot_of(row, &factor[l * d], l)) * factor[l * d + l];
    row[j] = 1 / std::sqrt(std::max(row[j] - dot_of(row, row, j), 0.0) + kPull);
  }
}

/// The derivative along a line is piecewise linear, so Newton's method ends once it stays in one piece.
double Support::line_minimum(Point changes, double slope_of_pull, double curvature_of_pull) const {
  constexpr int kMostSteps = 40;
  double low = 0, high = kInfinity, length = 1;
  for (int step = 0; step < kMostSteps; ++step) {
    double rate = slope_of_pull + length * curvature_of_pull, curvature = curvature_of_pull;
    for (std::size_t k = 0; k < changes.size(); ++k) {
      const double pressure = constraints_[k].pressure + length * changes[k];
      const double change = pressure > 0 ? changes[k] : 0;
      rate += pressure * change;
      curvature += change * change;
    }
    const double next = length - rate / curvature;
    if (!(std::abs(next - length) > 1e-6 * length)) break;
    (rate < 0 ? low : high) = length;
    length = next > low && next < high ? next : (low + high) / 2;
  }
  return length;
}

void Support::settle(const Vector& values, double accuracy) {
  constexpr int kMostSteps = 50;
  const Index d = slope_.size(), count = std::ssize(constraints_);
  thread_local std::vector<double> factor, step, changes;
  step.resize(d);
  changes.resize(count);
  for (Index k = 0; k < count; ++k) {
    Constraint& c = constraints_[k];
    c.pressure = values(own_) - values(c.other) + dot_of(offset(k), slope_.data(), d) - c.limit + c.shift;
  }
  for (int round = 0; round < kMostSteps; ++round) {
    for (Index j = 0; j < d; ++j) step[j] = kPull * (anchor_(j) - slope_(j));
    for (Index k = 0; k < count; ++k)
      if (const double pressure = constraints_[k].pressure; pressure > 0)
        for (Index j = 0; j < d; ++j) step[j] -= pressure * offset(k)[j];
    factorise(factor);
    forward_substitute(factor, step.data(), d);
    if (dot_of(step.data(), step.data(), d) <= square(accuracy)) return;
    back_substitute(factor, step.data(), d);
    bool same_pressed = true;
    for (Index k = 0; k < count; ++k) {
      changes[k] = dot_of(offset(k), step.data(), d);
      same_pressed &= (constraints_[k].pressure > 0) == (constraints_[k].pressure + changes[k] > 0);
    }
    const double length = same_pressed ? 1
                                       : line_minimum(changes, kPull * view(step).dot(slope_ - anchor_),
                                                      kPull * view(step).squaredNorm());
    slope_ += length * view(step);
    for (Index k = 0; k < count; ++k) constraints_[k].pressure += length * changes[k];
    if (same_pressed) return;
  }
}

void Support::update_multipliers(double growth) {
  for (Constraint& c : constraints_) c.shift = std::max(c.pressure, 0.0) / growth;
  anchor_ = slope_;
}

void Support::append_curvature(std::vector<std::int32_t>& others, std::vector<double>& basis) const {
  const Index d = slope_.size();
  thread_local std::vector<double> factor;
  factorise(factor);
  for (Index k = 0; k < std::ssize(constraints_); ++k) {
    if (constraints_[k].pressure <= 0) continue;
    others.push_back(std::int32_t(constraints_[k].other));
    basis.insert(basis.end(), offset(k), offset(k) + d);
    forward_substitute(factor, &basis[basis.size() - d], d);
  }
}

}  // namespace simsurf::convex
