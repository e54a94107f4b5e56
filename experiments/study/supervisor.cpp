#include <simsurf/core/system/notices.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/run_tables.hpp>
#include <simsurf/experiments/study/supervisor.hpp>

namespace simsurf {
namespace {

constexpr double kLookSeconds = 0.1, kReportSeconds = 0.5;
/// So many runs and points are enough to say that a model does not work, if this share of them fails.
constexpr Index kEnoughToJudge = 20;
constexpr double kNearlyAll = 0.95;
/// A search whose first points share a few seeds goes on until it has tried so many.
constexpr Index kSeedsToJudge = 10;
/// By default an outage may last as long as so many runs, within these bounds in seconds.
constexpr double kOutageRuns = 10, kShortestOutageWait = 30, kLongestOutageWait = 3600;
/// Of a time limit, this share, up to so many seconds, is kept for the fits and the report; and the time of
/// so many runs for the last to end.
constexpr double kClosingShare = 0.1, kMostClosingSeconds = 300, kClosingRuns = 2;
/// The runs that are planned while a time limit does not yet know how long one takes, beyond the least.
constexpr Index kScoutingRuns = 20;
/// Idle workers are worth a word after so many seconds.
constexpr double kIdleSeconds = 2;
constexpr Index kRunsInStatus = 50;

}  // namespace

Index spare_runs(Index workers, double step_seconds, double run_seconds) {
  return Index(std::min(2 * step_seconds / run_seconds, 1.0) * double(workers)) + 1;
}

double stored_run_seconds(Ledger& ledger, const std::string& key) {
  return parse_number(ledger.read("seconds/" + key, 0).value_or("")).value_or(kMissing);
}

Supervisor::Supervisor(const StudySpec& spec, const StudyOptions& options, Driver& driver, ModelRuns& runs,
                       Ledger& ledger, Index workers)
    : spec_(spec),
      options_(options),
      driver_(driver),
      runs_(runs),
      ledger_(ledger),
      workers_(workers),
      progress_(spec.name, double(spec.most_runs()), spec.most_runs(), options.quiet, "runs"),
      outage_(driver) {}

void Supervisor::run() {
  const RunLog& log = driver_.log();
  const auto is_clear = [&](bool is_ending) {
    return outage_.is_clear(
        is_ending, options_.outage_wait.value_or(
                       std::clamp(kOutageRuns * run_seconds(), kShortestOutageWait, kLongestOutageWait)));
  };
  for (;;) {
    receive();
    if (since_start_.seconds() >= next_report_) report();
    Driver::Turn turn = Driver::Turn::waiting;
    if (is_clear(false)) {
      check_health(log.count(RunLog::State::pending) == 0);
      keep_time();
      const Stopwatch step;
      const Index before = log.size();
      turn = driver_.advance(pacing());
      thinking_seconds_ += step.seconds();
      if (log.size() > before) step_seconds_ = std::max(step.seconds(), step_seconds_ / 2);
    }
    if (turn == Driver::Turn::done && is_clear(true)) break;
    driver_.board().wait(turn == Driver::Turn::stepped ? 0 : kLookSeconds);
  }
  progress_.close();
  report();
}

void Supervisor::receive() {
  for (const Chunk& chunk : driver_.collect()) {
    outage_.note(chunk);
    if (RunBoard::is_probe(chunk)) continue;
    if (chunk.first_failure && !first_failure_) first_failure_.emplace(*chunk.first_failure);
    made_ += chunk.results.runs.size();
    shown_ += chunk.results.runs.size();
    busy_seconds_ += chunk.seconds;
    progress_.advance_runs(chunk.results.runs.size(), chunk.seconds, workers_);
  }
  const Index stored = driver_.log().finished() - driver_.log().inherited() - shown_;
  progress_.skip(double(stored), stored);
  shown_ += stored;
}

void Supervisor::check_health(bool finished) const {
  const RunLog& log = driver_.log();
  const Index worked = log.count(RunLog::State::worked);
  const bool enough = finished || (made_ > 0 && log.finished() >= kEnoughToJudge &&
                                   log.points_tried() >= std::min(kEnoughToJudge, log.points().rows()));
  const bool may_be_seeds = driver_.outlasts_bad_seeds() && !(first_failure_ && first_failure_->answered) &&
                            log.next_replication() < kSeedsToJudge;
  if (enough && log.finished() > 0 && !may_be_seeds &&
      double(log.points_working()) <= (1 - kNearlyAll) * double(log.points_tried())) {
    if (first_failure_) throw_nothing_works(*first_failure_, spec_.simulator);
    throw WorkError(
        "nearly every stored run failed, as failures.csv shows; add --retry-failed to make them again");
  }
  for (Index k = 0; k < spec_.responses.simulated() && enough && worked >= (finished ? 1 : kEnoughToJudge);
       ++k)
    if (!log.was_named(k))
      spec_.simulator.options.where("responses")
          .fail(
              "none of the model's {} has the response '{}'; correct the name, or answer null where it is "
              "missing",
              counted(worked, "answer"), spec_.responses.names()[k]);
}

double Supervisor::run_seconds() const { return made_ > 0 ? busy_seconds_ / double(made_) : 0; }

Index Supervisor::affordable() const {
  const double limit = options_.time_limit.value_or(kInfinity), spent = since_start_.seconds();
  const double left =
      limit - std::min(kClosingShare * limit, kMostClosingSeconds) - kClosingRuns * run_seconds() - spent;
  // Until most workers have finished a run, the count so far understates the rate.
  const double rate = std::max(double(made_) / spent, made_ < workers_ ? double(workers_) / 2 / spent : 0);
  return Index(std::clamp(left * rate, 0.0, double(kCountless) / 2));
}

Pacing Supervisor::pacing() const {
  Pacing pacing;
  if (spec_.parallel) {
    pacing.width = *spec_.parallel == kAllWorkers ? workers_ : *spec_.parallel;
    if (pacing.width >= workers_ && workers_ > 1 && made_ > 0)
      pacing.width += spare_runs(workers_, step_seconds_, run_seconds());
  }
  if (!options_.time_limit) return pacing;
  const RunLog& log = driver_.log();
  pacing.horizon = made_ > 0 ? log.spent() - log.count(RunLog::State::pending) + affordable()
                             : log.spent() + driver_.reserve().value_or(0) + kScoutingRuns + 2 * workers_;
  return pacing;
}

void Supervisor::keep_time() {
  if (!options_.time_limit || made_ == 0) return;
  hurried_ = hurried_ || pacing().horizon < spec_.most_runs();
  if (const std::optional<Index> reserve = driver_.reserve(); reserve && affordable() <= *reserve)
    driver_.shelve();
}

StudyStatus Supervisor::status(const RunLog& log) const {
  const std::lock_guard guard(standing_mutex_);
  return {spec_.name,
          "",
          log.count(RunLog::State::worked),
          log.count(RunLog::State::failed),
          std::max(spec_.most_runs() + log.inherited(), log.size()),
          false,
          standing_,
          latest_runs(spec_, log, kRunsInStatus)};
}

void Supervisor::report() {
  next_report_ = since_start_.seconds() + kReportSeconds;
  runs_.flush();
  {
    const std::lock_guard guard(standing_mutex_);
    standing_ = driver_.standing();
  }
  StudyStatus now = status(driver_.log());
  now.in_outage = outage_.is_waiting();
  progress_.set_note((now.failures > 0 ? fmt::format(", {} failed", now.failures) : "") +
                     (now.standing.brief.empty() ? "" : ", " + now.standing.brief));
  if (!options_.out.empty()) now.write(options_.out);
  if (made_ > 0) ledger_.write("seconds/" + runs_.key(), 0, exact_text(run_seconds()), Ledger::Kind::result);
  tell_if_idle();
}

void Supervisor::tell_if_idle() {
  const double waited = since_start_.seconds() - thinking_seconds_,
               busy = busy_seconds_ / (double(workers_) * waited);
  const bool has_begun = driver_.log().size() > spec_.design_runs() && made_ >= workers_;
  if (told_of_idle_ || spec_.parallel || !spec_.is_sequential() || !has_begun || outage_.is_waiting() ||
      busy >= 0.5 || workers_ <= 2 || waited < std::max(kIdleSeconds, thinking_seconds_))
    return;
  told_of_idle_ = true;
  notify(
      fmt::format("note: the {} workers have been busy for only {:.0f}% of the time, since each step waits "
                  "for its slowest "
                  "run. Put 'parallel: auto' in the spec to keep them busy; the search's path then depends "
                  "on the timing.",
                  workers_, 100 * busy));
}

}  // namespace simsurf
