#include <algorithm>
#include <thread>

#include <simsurf/experiments/runs/service.hpp>
#include <simsurf/experiments/runs/sites.hpp>

namespace simsurf {
namespace {

constexpr double kCommitSeconds = 2;
constexpr Index kMostValuesInRecord = 4'000'000;
constexpr Index kCooperativeBlocks = 256;

/// Gathers a plan's runs into a summary for each point.
class Sampler {
 public:
  Sampler(const SamplingPlan& plan, Ledger& ledger, const std::string& key, SamplingMonitor& monitor,
          const std::function<void(Index)>& on_points)
      : plan_(plan),
        ledger_(ledger),
        key_(key),
        shared_key_(plan.shared_key.empty() ? key + "/runs" : plan.shared_key),
        monitor_(monitor),
        on_points_(on_points) {
    const Index n = plan.points->size();
    all_ = {std::vector(n, kMissing), std::vector(n, kMissing), std::vector<Index>(n, 0), {}};
    done_.assign(n, false);
  }

  Responses run() {
    load_summaries(key_);
    if (plan_.cooperative && !missing().empty()) cooperate();
    if (!plan_.keeps_runs) load_summaries(shared_key_);
    if (const std::vector<RunRequest> requests = missing(); !requests.empty()) {
      RunService service = open_service();
      simulate(service, requests);
    }
    return std::move(all_);
  }

 private:
  /// A point of which some runs have come.
  struct Started {
    std::vector<Outcome> outcomes;
    Index left = 0;
    bool simulated = false;
  };

  RunService open_service() const {
    return {plan_.simulator,
            ledger_,
            monitor_,
            {.key = plan_.keeps_runs ? shared_key_ : shared_key_ + "/started",
             .kind = plan_.kind,
             .only_after_seconds = plan_.keeps_runs ? std::nullopt : std::optional(plan_.checkpoint_seconds),
             .workspace = plan_.workspace}};
  }

  /// Tells a point from another in the same row of another design.
  double mark(Index point) const {
    std::vector<double> buffer;
    const Point x = plan_.points->row(point, buffer);
    return double((hash_of({reinterpret_cast<const char*>(x.data()), x.size_bytes()})[0] +
                   plan_.replications_at(point)) >>
                  12);
  }

  void put(Index point, const Responses& from, Index row) {
    all_.mean[point] = from.mean[row];
    all_.variance[point] = from.variance[row];
    all_.replications[point] = from.replications[row];
    if (!from.details.empty()) {
      all_.details.resize(all_.size());
      all_.details[point] = from.details[row];
    }
    done_[point] = true;
  }

  /// Records of format 1 have no marks, since their key covers the whole design.
  void load_summaries(const std::string& key) {
    for (const std::string& bytes : ledger_.read_all(key)) {
      const Archive archive = Archive::from_bytes(bytes);
      const Responses stored = Responses::from_archive(archive);
      if (plan_.keep_values && !stored.has_values()) continue;
      const std::vector<Index> points = archive.integers("points");
      const std::vector<double> marks =
          archive.has("marks") ? archive.numbers("marks", stored.size()) : std::vector<double>();
      for (Index k = 0; k < stored.size(); ++k)
        if (points.at(k) < all_.size() && (marks.empty() || marks[k] == mark(points[k])))
          put(points[k], stored, k);
    }
    if (!plan_.keep_values)
      for (PointDetail& detail : all_.details) detail.values = {};
  }

  std::vector<RunRequest> missing() {
    std::vector<RunRequest> requests;
    for (Index i = 0; i < all_.size(); ++i)
      if (!done_[i]) requests.push_back({i, 0, plan_.replications_at(i)});
    // Format 1 kept the first replications of a slow point.
    for (const std::string& bytes : requests.empty() ? Strings() : ledger_.read_all(key_ + "/unfinished")) {
      const Archive archive = Archive::from_bytes(bytes);
      const Index point = archive.integer("point");
      const auto request = std::find_if(requests.begin(), requests.end(),
                                        [&](const RunRequest& r) { return r.point == point; });
      if (request == requests.end()) continue;
      std::vector<Outcome> outcomes = outcomes_from(archive);
      request->first = std::min(std::ssize(outcomes), request->last);
      outcomes.resize(request->last);
      started_[point] = {outcomes, request->last - request->first};
      if (request->first < request->last) continue;
      summarise(point, outcomes, false);
      requests.erase(request);
    }
    return requests;
  }

  /// Takes the blocks of points that nobody else has, and waits for the others.
  void cooperate() {
    const std::vector<RunRequest> requests = missing();
    RunService service = open_service();
    const auto size = Index(std::bit_ceil(std::size_t(all_.size() / kCooperativeBlocks + 1)));
    std::map<Index, std::vector<RunRequest>> by_block;
    for (const RunRequest& request : requests) by_block[request.point / size].push_back(request);
    std::vector<std::pair<std::string, std::vector<RunRequest>>> blocks;
    for (auto& entry : by_block) {
      const Index first = entry.first * size, last = std::min(first + size, all_.size()) - 1;
      blocks.emplace_back(fmt::format("{} {} {} {} {}", shared_key_, first, last, mark(first), mark(last)),
                          std::move(entry.second));
    }
    parallel_for(std::ssize(blocks), [&](Index b) {
      if (monitor_.stopping) throw Abandoned();
      if (ledger_.claim(blocks[b].first) != Ledger::Claim::yours) return;
      simulate(service, blocks[b].second);
      ledger_.settle(blocks[b].first);
    });
    for (const auto& block : blocks)
      while (ledger_.claim(block.first) != Ledger::Claim::settled) {
        if (monitor_.stopping) throw Abandoned();
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
  }

  void simulate(RunService& service, const std::vector<RunRequest>& requests) {
    const RunOrder order{
        *plan_.points, [&](Index point, Point x) { return site_by_row(plan_, point, x); }, requests,
        [&](const Delivery& delivery) { receive(requests[delivery.request].point, delivery); }};
    try {
      service.run(order);
    } catch (...) {
      commit();
      throw;
    }
    commit();
  }

  void receive(Index point, const Delivery& delivery) {
    const Runs& runs = delivery.runs;
    const auto fill = [&](std::span<Outcome> outcomes) {
      for (Index k = 0; k < delivery.count; ++k) {
        if (runs.detailed.empty() && runs.values.columns() == 1)
          outcomes[k].y = runs.values(delivery.row + k, 0);
        else
          outcomes[k] = runs.outcome(delivery.row + k);
      }
    };
    Started whole{{}, 0, !delivery.stored};
    if (delivery.count == plan_.replications_at(point)) {
      whole.outcomes.resize(delivery.count);
      fill(whole.outcomes);
    } else {
      const std::lock_guard guard(mutex_);
      Started& started = started_[point];
      if (started.outcomes.empty())
        started = {std::vector<Outcome>(plan_.replications_at(point)), plan_.replications_at(point)};
      fill(std::span(started.outcomes).subspan(delivery.first));
      started.simulated = started.simulated || !delivery.stored;
      if ((started.left -= delivery.count) > 0) return;
      whole = std::move(started);
      started_.erase(point);
    }
    summarise(point, whole.outcomes, whole.simulated);
  }

  void summarise(Index point, std::vector<Outcome>& outcomes, bool simulated) {
    if (plan_.project) {
      std::vector<double> buffer;
      const Point x = plan_.points->row(point, buffer);
      for (Outcome& outcome : outcomes) {
        outcome.others.insert(outcome.others.begin(), outcome.y);
        outcome = plan_.project(x, outcome.others);
      }
    }
    std::erase_if(outcomes, [](const Outcome& outcome) { return std::isnan(outcome.y); });
    Responses one;
    if (!outcomes.empty()) one.append(outcomes, plan_.keep_values);
    const std::lock_guard guard(mutex_);
    done_[point] = true;
    if (!outcomes.empty()) put(point, one, 0);
    if (simulated && on_points_) on_points_(1);
    if (plan_.keeps_runs) return;
    // Quick points are pooled, so that a fast simulator does not pay for many small commits.
    pending_.push_back(point);
    if (std::ssize(pending_) * (plan_.keep_values ? plan_.replications : 3) > kMostValuesInRecord ||
        since_commit_.seconds() > kCommitSeconds)
      commit();
  }

  void commit() {
    const std::lock_guard guard(mutex_);
    if (pending_.empty()) return;
    const std::vector<Index> points = std::exchange(pending_, {});
    std::vector<double> marks(points.size());
    std::transform(points.begin(), points.end(), marks.begin(), [&](Index point) { return mark(point); });
    Archive archive = all_.select(points).archive();
    archive.put("points", points);
    archive.put("marks", marks);
    const std::string bytes = archive.bytes();
    ledger_.write(shared_key_, Index(hash_of(bytes)[0] >> 12), bytes, Ledger::Kind::data);
    since_commit_ = {};
  }

  const SamplingPlan& plan_;
  Ledger& ledger_;
  const std::string& key_;
  std::string shared_key_;
  SamplingMonitor& monitor_;
  const std::function<void(Index)>& on_points_;
  std::recursive_mutex mutex_;
  Responses all_;
  std::vector<bool> done_;
  std::map<Index, Started> started_;
  std::vector<Index> pending_;
  Stopwatch since_commit_;
};

}  // namespace

void SamplingPlan::run_point(Index point, std::vector<Outcome>& outcomes,
                             const std::function<void(Index)>& after_batch) const {
  NoLedger nothing;
  SamplingMonitor monitor;
  RunService service(simulator, nothing, monitor, {.workspace = workspace});
  while (std::ssize(outcomes) < replications_at(point)) {
    const Index first = std::ssize(outcomes);
    const RunRequest request{point, first, std::min(first + simulator->batch_size(), replications_at(point))};
    service.run({*points,
                 [&](Index i, Point x) { return site_by_row(*this, i, x); },
                 {&request, 1},
                 [&](const Delivery& delivery) {
                   for (Index k = 0; k < delivery.count; ++k)
                     outcomes.push_back(delivery.runs.outcome(delivery.row + k));
                 }});
    if (after_batch) after_batch(request.last - first);
  }
}

Responses sample_responses(const SamplingPlan& plan, Ledger& ledger, const std::string& key,
                           SamplingMonitor& monitor, const std::function<void(Index)>& on_points) {
  return Sampler(plan, ledger, key, monitor, on_points).run();
}

}  // namespace simsurf
