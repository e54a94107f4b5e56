#include <algorithm>
#include <set>

#include <simsurf/experiments/strategies/repeats.hpp>

namespace simsurf::search {
namespace {

/// A count, a short decimal or a simple fraction, such as a share of twenty customers.
bool is_coarse(double value) {
  constexpr double kParts = 7 * 9 * 1e4, kRounding = 1e-6;
  return std::abs(value * kParts - std::round(value * kParts)) < kRounding;
}

/// Whoever asks about a spread, a risk or a guarantee expects noise.
bool expects_noise(const Goal& goal) {
  const auto is_of_noise = [](const Term& term) { return term.kind != Term::Kind::mean; };
  return goal.has_noise || goal.failures || goal.is_listed() ||
         std::ranges::any_of(goal.terms(), is_of_noise);
}

}  // namespace

Repeats::Repeats(const StudySpec& spec, const Goal& goal, const RunLog& log)
    : log_(log),
      rows_(log.points().rows(), -1),
      runs_(rows_.size()),
      is_own_(rows_.size()),
      proofs_(spec.responses.size()) {
  if (spec.deterministic || expects_noise(goal)) return;
  for (const RunLog::Block& block : log.blocks()) {
    if (block.origin != RunLog::Origin::inherited) is_own_[block.point] = true;
    for (Index row = block.row; row < block.row + block.last - block.first; ++row) {
      if (runs_[block.point]++ == 0) rows_[block.point] = row;
      if (!are_alike(row, rows_[block.point])) return;
    }
  }
  leave_room_ = true;
  const Index d = spec.domain.dimension();
  for (Index k = 0; k < spec.responses.simulated(); ++k) {
    std::vector<double>& values = sorted_.emplace_back();
    for (const Index row : rows_)
      if (row >= 0 && !std::isnan(log.values(row)[k])) values.push_back(log.values(row)[k]);
    std::ranges::sort(values);
  }
  // A file's rows may be copies of one run, so they prove nothing by themselves.
  for (Index point = 0; point < std::ssize(rows_); ++point) {
    const Index repeats = is_own_[point] ? runs_[point] - 1 : 0;
    count_ += repeats;
    for (Index k = 0; k < spec.responses.simulated() && repeats > 0; ++k)
      proofs_[k] += repeats * weight(point, k);
  }
  std::set<Index> read;
  for (const Criterion& criterion : goal.all_criteria())
    for (const Index k : criterion.responses(d)) read.insert(k);
  for (Index k = spec.responses.size() - 1; k >= spec.responses.simulated(); --k)
    for (const Index place : spec.responses.formula(k).places())
      if (read.contains(k) && place >= d) read.insert(place - d);
  for (Index k = spec.responses.simulated(); k < spec.responses.size(); ++k) {
    const auto is_exact = [&](Index place) { return place < d || show_exact(place - d); };
    proofs_[k] = std::ranges::all_of(spec.responses.formula(k).places(), is_exact) ? kProof : 0;
  }
  read_.assign(read.begin(), read.lower_bound(spec.responses.simulated()));
  show_no_noise_ = !read_.empty() && std::ranges::all_of(read_, [&](Index k) { return show_exact(k); });
}

bool Repeats::are_alike(Index row, Index other) const {
  const auto is_same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  return log_.state(row) == log_.state(other) &&
         std::ranges::equal(log_.values(row), log_.values(other), is_same);
}

Index Repeats::weight(Index point, Index response) const {
  constexpr Index kLeastPoints = 3;
  const double value = log_.values(rows_[point])[response];
  // A value that other points share, such as no loss, may be all that comes between rare events.
  if (std::isnan(value) || std::ssize(sorted_[response]) < kLeastPoints ||
      std::ranges::upper_bound(sorted_[response], value) -
              std::ranges::lower_bound(sorted_[response], value) >
          1)
    return 0;
  return is_coarse(value) ? 1 : kProof;
}

std::optional<Index> Repeats::telling_point() const {
  std::optional<Index> best;
  Index most = 0;
  for (Index point = 0; point < std::ssize(rows_) && leave_room_; ++point) {
    if (!can_repeat(point)) continue;
    Index total = 0;
    for (const Index k : read_) total += show_exact(k) ? 0 : weight(point, k);
    if (total > most) std::tie(most, best) = std::pair(total, point);
  }
  return best;
}

}  // namespace simsurf::search
