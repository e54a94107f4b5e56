#include <algorithm>
#include <map>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/stream.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/noise/shared_error.hpp>

namespace simsurf {
namespace {

constexpr Index kMostPairs = 1000;
constexpr Index kNearbyPoints = 8;
/// With this many runs in common, two points' own variances scale their correlation.
constexpr Index kFewestToCorrelate = 5;
/// Keeps the points' own noise from vanishing, which would call for other methods than noisy data does.
constexpr double kLeastOwnShare = 1e-6;

bool has_streams(const Observations& data) {
  return std::any_of(data.details.begin(), data.details.end(),
                     [](const PointDetail& detail) { return !detail.streams.empty(); });
}

/// A point's values by replication number. With common_random_numbers alone, that is their order.
std::map<double, double> runs_by_stream(const Observations& data, Index point) {
  const PointDetail& detail = data.details[point];
  std::map<double, double> runs;
  for (std::size_t k = 0; k < detail.values.size(); ++k) {
    const double in_order = data.common_random_numbers ? double(k) : kMissing;
    if (const double stream = detail.streams.empty() ? in_order : detail.streams[k]; !std::isnan(stream))
      runs[stream] = detail.values[k];
  }
  return runs;
}

Array count_shared_runs(const Observations& data) {
  if (!has_streams(data)) return replication_counts(data) * (data.common_random_numbers ? 1.0 : 0.0);
  std::map<double, Index> uses;
  for (Index i = 0; i < data.size(); ++i)
    for (const auto& run : runs_by_stream(data, i)) ++uses[run.first];
  Array counts = Array::Zero(data.size());
  for (Index i = 0; i < data.size(); ++i)
    for (const auto& run : runs_by_stream(data, i)) counts(i) += uses[run.first] > 1 ? 1 : 0;
  return counts;
}

bool shares_runs(const Observations& data) {
  return !data.deterministic && data.size() > 1 && count_shared_runs(data).maxCoeff() > 0;
}

}  // namespace

SharedError::SharedError(const Observations& data)
    : domain_(data.domain),
      index_(data),
      runs_(replication_counts(data)),
      shared_runs_(count_shared_runs(data)),
      freedom_((runs_ - 1).square().sum() / (runs_ - 1).sum()) {}

std::shared_ptr<const SharedError> SharedError::of(const Observations& data) {
  if (!shares_runs(data)) return nullptr;
  const VarianceEvidence evidence = VarianceEvidence::of_replications(data);
  if (evidence.size() == 0) return nullptr;
  auto error = std::make_shared<SharedError>(data);
  error->smoothed_ = AdditiveVariance(data, evidence);
  error->scale_to_points(data);
  // Without the runs' values, the noise may be all shared or all the points' own, so it counts as both.
  if (!data.has_values()) return error;
  error->correlation_ = error->neighbours_correlation(data);
  // A point that lacks some of the replications departs from the rest by their absence.
  const double overlap = error->shared_runs_.mean() / error->shared_runs_.maxCoeff();
  error->own_share_ = std::max(1 - error->correlation_ * overlap, kLeastOwnShare);
  return error;
}

void SharedError::scale_to_points(const Observations& data) {
  ratios_ = (runs_ > 1).select(view(data.variance).array() / smoothed_(*data.points, domain_).array(), 1);
}

double SharedError::neighbours_correlation(const Observations& data) const {
  std::vector<Index> replicated = indices(data.size());
  std::erase_if(replicated, [&](Index i) { return shared_runs_(i) < 2 || !(data.variance[i] > 0); });
  if (replicated.size() < 2) return 1;
  const Observations some = data.select(replicated);
  const Array sds = smoothed_(*some.points, domain_).cwiseSqrt();
  const std::vector<Index> rows =
      sample(some.size(), kMostPairs, StreamAddress(0, Activity::fitting).stream());
  const auto pairs =
      PointIndex(some).nearest(domain_.to_unit(some.points->select(rows).table()), 0, std::ssize(rows), 2);
  double products = 0, squares = 0;
  for (const std::vector<Index>& pair : pairs) {
    const std::map<double, double> others = runs_by_stream(some, pair[1]);
    std::vector<double> first, second;
    for (const auto& [stream, value] : runs_by_stream(some, pair[0]))
      if (const auto other = others.find(stream); other != others.end()) {
        first.push_back(value);
        second.push_back(other->second);
      }
    const auto scores = [&](const std::vector<double>& values, Index point) -> Array {
      const Tally tally(values);
      const bool by_own = tally.count() >= kFewestToCorrelate && tally.variance() > 0;
      return (view(values).array() - tally.mean()) / (by_own ? std::sqrt(tally.variance()) : sds(point));
    };
    const Array a = scores(first, pair[0]), b = scores(second, pair[1]);
    products += (a * b).sum();
    squares += (a.square() + b.square()).sum() / 2;
  }
  return squares > 0 ? std::clamp(products / squares, 0.0, 1.0) : 1;
}

Observations SharedError::own_part(Observations data) const {
  for (double& variance : data.variance) variance *= own_share_;
  for (Index i = 0; i < std::ssize(data.details); ++i) {
    data.details[i].streams.clear();
    for (double& value : data.details[i].values)
      value = data.mean[i] + std::sqrt(own_share_) * (value - data.mean[i]);
  }
  data.common_random_numbers = false;
  return data;
}

SharedError::Sizes SharedError::at(const Table& x) const {
  const Table unit = domain_.to_unit(x);
  Array variances = smoothed_(Points(x), domain_), kept(x.rows());
  parallel_blocks(x.rows(), PointIndex::kBatch, [&](Index begin, Index end) {
    const auto nearest = index_.nearest(unit, begin, end, std::min(kNearbyPoints, index_.size()));
    for (Index q = begin; q < end; ++q) {
      // Shepard's weights, so that a design point keeps its own standard error.
      const std::vector<Index>& near = nearest[q - begin];
      const Array distances = index_.offsets(near, view(unit.row(q))).rowwise().squaredNorm();
      const Array weights = runs_(near) / (distances + 1e-20);
      variances(q) *= (weights * ratios_(near)).sum() / weights.sum();
      kept(q) = (weights * shared_runs_(near) / runs_(near).square()).sum() / weights.sum();
    }
  });
  return {variances.sqrt(), student_quantile(0.975, freedom_) * (correlation_ * kept * variances).sqrt()};
}

Archive SharedError::archive() const {
  Archive archive;
  archive.put("shares", std::vector{correlation_, own_share_});
  archive.put("variance", smoothed_.archive());
  return archive;
}

std::shared_ptr<const SharedError> SharedError::from_archive(const Archive& archive,
                                                             const Observations& data) {
  auto error = std::make_shared<SharedError>(data);
  const std::vector<double> shares = archive.numbers("shares", 2);
  require_consistent(error->freedom_ >= 1 && view(shares).minCoeff() >= 0 && view(shares).maxCoeff() <= 1,
                     "shares");
  error->correlation_ = shares[0];
  error->own_share_ = shares[1];
  error->smoothed_ = AdditiveVariance::from_archive(archive.nested("variance"));
  error->scale_to_points(data);
  return error;
}

bool hides_shared_error(const Observations& data) {
  return shares_runs(data) && replication_counts(data).maxCoeff() == 1;
}

}  // namespace simsurf
