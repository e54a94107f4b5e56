#include <algorithm>
#include <mutex>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/runs/sampling.hpp>

namespace simsurf {
namespace {

constexpr double kCommitSeconds = 2;
constexpr Index kMostValuesInRecord = 4'000'000;

/// Responses at some points, in any order.
struct Piece {
  std::vector<Index> points;
  Responses responses;

  void append(const Piece& more) {
    points.insert(points.end(), more.points.begin(), more.points.end());
    responses.append(more.responses);
  }
};

/// A point's replications so far, each written as a point of its own.
std::string unfinished_record(Index point, const std::vector<Outcome>& outcomes) {
  Responses singles;
  for (const Outcome& outcome : outcomes) singles.append({&outcome, 1}, true);
  Archive archive = singles.archive();
  archive.put("point", double(point));
  return archive.bytes();
}

std::vector<Outcome> unfinished_outcomes(const Archive& archive) {
  const Responses singles = Responses::from_archive(archive);
  std::vector<Outcome> outcomes;
  for (const PointDetail& detail : singles.details) {
    Outcome& outcome = outcomes.emplace_back(detail.values.at(0));
    outcome.gradient = detail.gradient;
    outcome.statistics = detail.statistics;
    for (const RegimeSummary& regime : detail.regimes)
      outcome.regimes.push_back({regime.label, regime.share, regime.mean});
  }
  return outcomes;
}

class Sampler {
 public:
  Sampler(const SamplingPlan& plan, Ledger& ledger, const std::string& key, SamplingMonitor& monitor)
      : plan_(plan), ledger_(ledger), key_(key), monitor_(monitor) {}

  Responses run(const std::function<void(Index)>& on_points) {
    const std::vector<Index> missing = load();
    const Index block = std::clamp<Index>(std::ssize(missing) / (16 * thread_count()), 1, 256);
    try {
      parallel_blocks(std::ssize(missing), block, [&](Index begin, Index end) {
        simulate(std::span(missing).subspan(begin, end - begin), on_points);
      });
    } catch (...) {
      commit();
      throw;
    }
    commit();
    std::vector<Index> places(plan_.points->size());
    for (Index k = 0; k < std::ssize(all_.points); ++k) places[all_.points[k]] = k;
    return all_.responses.select(places);
  }

 private:
  std::vector<Index> load() {
    const Index n = plan_.points->size();
    std::vector<bool> done(n, false);
    for (const std::string& bytes : ledger_.read_all(key_)) {
      const Archive archive = Archive::from_bytes(bytes);
      Piece piece{archive.integers("points", n), Responses::from_archive(archive)};
      if (plan_.keep_values && !piece.responses.has_values()) continue;
      for (const Index i : piece.points) done[i] = true;
      all_.append(piece);
    }
    std::vector<Index> missing = indices(n);
    std::erase_if(missing, [&](Index i) { return done[i]; });
    for (const std::string& bytes : missing.empty() ? Strings() : ledger_.read_all(key_ + "/unfinished")) {
      const Archive archive = Archive::from_bytes(bytes);
      unfinished_[archive.integer("point")] = unfinished_outcomes(archive);
    }
    return missing;
  }

  void simulate(std::span<const Index> points, const std::function<void(Index)>& on_points) {
    Piece piece;
    Stopwatch since_handover;
    std::vector<Outcome> outcomes;
    for (const Index i : points) {
      outcomes.clear();
      if (const auto found = unfinished_.find(i); found != unfinished_.end()) outcomes = found->second;
      Stopwatch since_checkpoint;
      plan_.run_point(i, outcomes, [&](Index count) {
        monitor_.replications += count;
        if (since_checkpoint.seconds() > plan_.checkpoint_seconds) {
          hand_over(piece, true, on_points);
          ledger_.write(key_ + "/unfinished", i, unfinished_record(i, outcomes), Ledger::Kind::data);
          since_checkpoint = {};
        }
        if (monitor_.stopping) throw Abandoned();
      });
      piece.points.push_back(i);
      piece.responses.append(outcomes, plan_.keep_values);
      if (since_handover.seconds() > kCommitSeconds / 2) {
        hand_over(piece, true, on_points);
        since_handover = {};
      }
    }
    hand_over(piece, false, on_points);
  }

  /// Quick pieces are pooled, so that a fast simulator does not pay for many small commits.
  void hand_over(Piece& piece, bool urgent, const std::function<void(Index)>& on_points) {
    if (on_points) on_points(std::ssize(piece.points));
    const std::lock_guard guard(mutex_);
    pending_.append(std::exchange(piece, {}));
    const Index values = std::ssize(pending_.points) * (plan_.keep_values ? plan_.replications : 3);
    if (urgent || values > kMostValuesInRecord || since_commit_.seconds() > kCommitSeconds) commit();
  }

  void commit() {
    if (pending_.points.empty()) return;
    const Piece piece = std::exchange(pending_, {});
    Archive archive = piece.responses.archive();
    archive.put("points", piece.points);
    ledger_.write(key_, piece.points.front(), archive.bytes(), Ledger::Kind::data);
    all_.append(piece);
    since_commit_ = {};
  }

  const SamplingPlan& plan_;
  Ledger& ledger_;
  const std::string& key_;
  SamplingMonitor& monitor_;
  std::map<Index, std::vector<Outcome>> unfinished_;
  std::mutex mutex_;
  Piece all_, pending_;
  Stopwatch since_commit_;
};

}  // namespace

void SamplingPlan::run_point(Index point, std::vector<Outcome>& outcomes,
                             const std::function<void(Index)>& after_batch) const {
  std::vector<double> buffer;
  const Point x = points->row(point, buffer);
  Replication replication{StreamAddress(seed, activity, macro_replication,
                                        common_random_numbers ? StreamAddress::kAnyPoint : point),
                          0, run_length(point, x)};
  while (std::ssize(outcomes) < replications) {
    replication.index = std::ssize(outcomes);
    const Index count = std::min(simulator->batch_size(), replications - replication.index);
    outcomes.resize(replication.index + count);
    const std::span<Outcome> batch = std::span(outcomes).last(count);
    simulator->replicate_batch(x, replication, batch);
    for (const Outcome& outcome : batch)
      if (!std::isfinite(outcome.y))
        throw WorkError(
            "the simulator gave no finite response at {} (seed {}, replication {}); lengthen the run or mend "
            "the model",
            simulator->domain().describe(x), seed, replication.index + (&outcome - batch.data()));
    if (after_batch) after_batch(count);
  }
}

Responses sample_responses(const SamplingPlan& plan, Ledger& ledger, const std::string& key,
                           SamplingMonitor& monitor, const std::function<void(Index)>& on_points) {
  return Sampler(plan, ledger, key, monitor).run(on_points);
}

}  // namespace simsurf
