#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/laboratory.hpp>

namespace simsurf {
namespace {

using State = RunLog::State;

/// So many runs and points are enough to say that a model does not work, if this share of them fails.
constexpr Index kEnoughToJudge = 20;
constexpr double kNearlyAll = 0.95;

}  // namespace

Laboratory::Laboratory(const StudySpec& spec, Ledger& ledger, SamplingMonitor& monitor,
                       const Settings& settings)
    : spec_(spec),
      ledger_(ledger),
      key_(fmt::format(
          "{}study/{}", kRunsPrefix,
          digest(fmt::format("{} {} {}", spec.seed, essential_settings(spec.simulator), settings.version)))),
      monitor_(monitor),
      sites_(spec.domain, spec.seed, false),
      common_sites_(spec.domain, spec.seed, true),
      service_(spec.simulator.object, ledger, monitor,
               {.key = key_,
                .records_failures = true,
                .retries_failures = settings.retry_failed,
                .workspace = settings.workspace}),
      log_(spec),
      named_(spec.responses.simulated(), false) {
  // A study that was stopped for its failures is run again because something has been mended.
  const Runs& stored = service_.stored();
  if (double(stored.causes.size()) >= (kNearlyAll - 0.05) * double(stored.size())) service_.retry_failures();
}

std::vector<RunRequest> Laboratory::design_requests() {
  const Index n = spec_.points.rows();
  std::vector<RunRequest> requests;
  std::vector<bool> begun(n, false);
  for (Index i = 0; i < n; ++i) log_.add_point(spec_.points.row(i));
  for (const Index i : sample(n, kEnoughToJudge, StreamAddress(0, Activity::analysis).stream())) {
    requests.push_back({i, 0, 1});
    begun[i] = true;
  }
  for (Index i = 0; i < n; ++i)
    if (const Index first = begun[i] ? 1 : 0; first < spec_.replications[i])
      requests.push_back({i, first, spec_.replications[i]});
  return requests;
}

void Laboratory::choose_lengths() {
  const RunLength& rule = spec_.run_length;
  if (rule.rule == RunLength::Rule::fixed || !lengths_.empty()) return;
  const Points points(spec_.points);
  std::vector<RunRequest> requests;
  for (Index i = 0; i < points.size() && rule.rule == RunLength::Rule::pilot; ++i)
    requests.push_back({i, 0, rule.pilot_replications});
  Table pilots(std::ssize(requests), rule.pilot_replications);
  service_.run({points,
                [&](Index, Point x) {
                  return (spec_.common_random_numbers ? common_sites_ : sites_)(x, rule.length,
                                                                                Activity::pilot);
                },
                requests,
                [&](const Delivery& got) {
                  for (Index k = 0; k < got.count; ++k)
                    pilots(got.request, got.first + k) = got.runs.values(got.row + k, 0);
                }},
               helpers_);
  for (Index i = 0; i < points.size(); ++i) {
    const Point x = spec_.points.row(i);
    Tally seen;
    for (Index r = 0; r < pilots.columns() && !requests.empty(); ++r)
      if (!std::isnan(pilots(i, r))) seen.add(pilots(i, r));
    lengths_.push_back(
        requests.empty()
            ? rule.for_variance(spec_.simulator->asymptotic_variance(x).value_or(0),
                                spec_.simulator->truth(x).value_or(0), spec_.replications[i])
            : rule.for_variance(seen.variance() * double(rule.length), seen.mean(), spec_.replications[i]));
  }
}

Index Laboratory::missing(const std::vector<RunRequest>& requests) {
  if (spec_.run_length.rule == RunLength::Rule::whitt) choose_lengths();
  const Points points(log_.points());
  return service_.missing({points,
                           [&](Index point, Point x) { return site(point, x, spec_.common_random_numbers); },
                           requests,
                           {}});
}

void Laboratory::begin_runs(Index total, bool quiet, RankHelpers* helpers) {
  helpers_ = helpers;
  choose_lengths();
  progress_.emplace(spec_.name, double(total), total, quiet, "runs");
}

Index Laboratory::add_point(Point x) {
  const std::lock_guard guard(mutex_);
  return log_.add_point(x);
}

void Laboratory::check_stop() const {
  if (monitor_.stopping) throw Abandoned();
}

void Laboratory::simulate(const std::vector<RunRequest>& requests, bool common) {
  const Index first_block = std::ssize(log_.blocks());
  {
    const std::lock_guard guard(mutex_);
    for (const RunRequest& request : requests) log_.add(request, common);
    best_state_.resize(log_.points().rows(), State::pending);
  }
  const Points points(log_.points());
  const Index workers = thread_count() * Cluster::instance().size();
  service_.run(
      {points, [&](Index point, Point x) { return site(point, x, common); }, requests,
       [&](const Delivery& delivery) { receive(log_.blocks()[first_block + delivery.request], delivery); },
       [&](Index runs, double seconds) {
         if (progress_) progress_->advance_runs(runs, seconds, workers);
         const std::lock_guard guard(mutex_);
         busy_seconds_ += seconds;
         timed_ += runs;
       }},
      helpers_);
  check_health(true);
}

void Laboratory::receive(const RunLog::Block& block, const Delivery& delivery) {
  if (delivery.stored && progress_) progress_->skip(double(delivery.count), delivery.count);
  const std::lock_guard guard(mutex_);
  log_.record(block, delivery);
  State& best = best_state_[block.point];
  if (best == State::pending) ++points_tried_;
  if (best == State::pending) best = State::failed;
  finished_ += delivery.count;
  for (Index row = delivery.row; row < delivery.row + delivery.count; ++row) {
    if (delivery.runs.causes.contains(row)) continue;
    ++worked_;
    if (std::exchange(best, State::worked) != State::worked) ++points_working_;
    for (Index k = 0; k < std::ssize(named_); ++k)
      named_[k] = named_[k] || !is_unnamed(delivery.runs.values(row, k));
  }
  if (!delivery.stored) check_health(false);
}

void Laboratory::check_health(bool finished) const {
  const bool enough = finished || (finished_ >= kEnoughToJudge &&
                                   points_tried_ >= std::min(kEnoughToJudge, log_.points().rows()));
  if (enough && finished_ > 0 && double(points_working_) <= (1 - kNearlyAll) * double(points_tried_)) {
    if (const auto failure = service_.first_failure()) throw_nothing_works(*failure, spec_.simulator);
    throw WorkError(
        "nearly every stored run failed, as failures.csv shows; add --retry-failed to make them again");
  }
  for (Index k = 0; k < std::ssize(named_) && enough && worked_ >= (finished ? 1 : kEnoughToJudge); ++k)
    if (!named_[k])
      spec_.simulator.options.where("responses")
          .fail(
              "none of the model's {} has the response '{}'; correct the name, or answer null where it is "
              "missing",
              counted(worked_, "answer"), spec_.responses.names()[k]);
}

void Laboratory::end_runs() {
  if (progress_) progress_->close();
  if (timed_ > 0) ledger_.write("seconds/" + key_, 0, exact_text(seconds_per_run()), Ledger::Kind::result);
}

double Laboratory::seconds_per_run() const {
  if (timed_ > 0) return busy_seconds_ / double(timed_);
  return parse_number(ledger_.read("seconds/" + key_, 0).value_or("")).value_or(kMissing);
}

void Laboratory::flush() {
  if (progress_) progress_->close();
  service_.flush();
}

std::string Laboratory::failures() const {
  return log_.failures([&](const RunLog::Block& block, Index replication) {
    return Replication{site(block.point, log_.points().row(block.point), block.common).address, replication}
        .seed();
  });
}

void Laboratory::write_tables(const Path& folder) {
  const std::lock_guard guard(mutex_);
  AtomicFile runs(folder / "runs.csv");
  log_.write_runs([&](std::string_view piece) { runs.write(piece); });
  runs.commit();
  write_atomically(folder / "failures.csv", failures());
}

}  // namespace simsurf
