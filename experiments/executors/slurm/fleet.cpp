#include <algorithm>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/experiments/executors/slurm/fleet.hpp>

namespace simsurf {
namespace {

/// The seconds between two calls of squeue double from the first to the second, and start again at a change.
constexpr double kShortestLookPause = 4, kLongestLookPause = 30;
/// Between two calls of sbatch; and after a refusal, while other jobs work.
constexpr double kSubmissionPause = 0.05, kRefusalPause = 60;
/// With no job running, the controller may be away for so long: if it has never answered, and otherwise.
constexpr double kFirstPatience = 60, kLaterPatience = 3600;

/// Whether the job asks for what it can never have. The names are those of squeue's manual.
bool is_hopeless_reason(const std::string& reason) {
  static const Strings kReasons = split(
      "BadConstraints DependencyNeverSatisfied InvalidAccount InvalidQOS PartitionConfig PartitionTimeLimit "
      "AccountNotAllowed QOSNotAllowed",
      ' ');
  return std::ranges::count(kReasons, reason) > 0 ||
         (reason.find("PerJob") != std::string::npos && reason.find("Max") != std::string::npos);
}

}  // namespace

Fleet::Fleet(const SlurmCommands& slurm, Plan plan)
    : slurm_(slurm), plan_(std::move(plan)), thread_([this] { tend(); }) {}

void Fleet::tend() {
  Lock lock(mutex_);
  try {
    while (!is_disbanded_) {
      const bool lacks_jobs = knows_all_ && count(false) < wanted_;
      const double now = clock_.seconds();
      if (now >= next_look_)
        look(lock);
      else if (lacks_jobs && now >= next_submission_)
        submit(lock);
      else
        woken_.wait_for(lock, std::chrono::duration<double>(
                                  std::min(next_look_, lacks_jobs ? next_submission_ : kInfinity) - now));
    }
  } catch (...) {
    if (!lock) lock.lock();
    error_ = std::current_exception();
  }
}

void Fleet::look(Lock& lock) {
  const double asked_at = clock_.seconds();
  std::vector<SlurmJob> jobs;
  lock.unlock();
  const SlurmCommands::Reply reply = slurm_.list(plan_.folder_mark, jobs);
  lock.lock();
  pause_ = std::clamp(2 * pause_, kShortestLookPause, kLongestLookPause);
  last_look_ = clock_.seconds();
  next_look_ = last_look_ + pause_;
  knows_all_ = reply.worked;
  if (!reply.worked) return bear_absence(reply.text);
  has_answered_ = true;
  if (std::exchange(away_since_, std::nullopt)) notify("note: Slurm answers again.");
  Strings unwanted;
  for (const SlurmJob& job : jobs) update(job, asked_at, unwanted);
  std::erase_if(members_, [&](const auto& entry) {
    if (entry.second.since < asked_at) losses_.push_back({entry.first, "", "", ""});
    return entry.second.since < asked_at;
  });
  lock.unlock();
  slurm_.cancel(unwanted);
  lock.lock();
}

void Fleet::update(const SlurmJob& job, double asked_at, Strings& unwanted) {
  if (job.has_ended()) {
    if (members_.erase(job.id) > 0) losses_.push_back(job);
    return;
  }
  const bool is_ending = job.state == "COMPLETING";
  if (job.script.find(plan_.model_mark) == std::string::npos ||
      (job.is_waiting() && Path(job.script).filename() != plan_.script.filename())) {
    if (!is_ending) unwanted.push_back(job.id);
    return;
  }
  Member& member = members_[job.id];
  // One that started while squeue was answering is not back in the queue.
  if (job.is_waiting() && (member.runs || member.leaves) && member.since < asked_at) {
    losses_.push_back(job);
    member = {};
  }
  member.leaves = member.leaves || is_ending;
  member.since = clock_.seconds();
  if (job.state == "RUNNING") member.deadline = asked_at + job.seconds_left;
  if (job.is_waiting()) explain_wait(job);
}

void Fleet::explain_wait(const SlurmJob& job) {
  if (is_hopeless_reason(job.reason))
    throw InputError("Slurm will never start job {}, for the reason {}; change the --sbatch options", job.id,
                     job.reason);
  if (job.reason != "None" && reasons_told_.insert(job.reason).second)
    notify(fmt::format("note: job {} waits in Slurm's queue, for the reason {}.", job.id, job.reason));
}

void Fleet::bear_absence(const std::string& complaint) {
  refusals_ = 0;
  if (!away_since_) {
    away_since_ = clock_.seconds();
    notify(fmt::format("warning: Slurm does not answer ({}). Any jobs that run go on, and it is asked again.",
                       complaint));
  }
  const double away = clock_.seconds() - *away_since_;
  if (count(true) == 0 && away > (has_answered_ ? kLaterPatience : kFirstPatience))
    throw WorkError("Slurm has not answered for {} ({}); run the same command again once it is back",
                    duration_text(away), complaint);
}

void Fleet::submit(Lock& lock) {
  lock.unlock();
  const SlurmCommands::Reply reply = slurm_.submit(plan_.script, plan_.logs, plan_.name);
  lock.lock();
  next_submission_ = clock_.seconds() + kSubmissionPause;
  if (reply.worked) {
    refusals_ = 0;
    members_[reply.text].since = clock_.seconds();
    return look_soon();
  }
  // The next listing tells a refusal from an absence, which starts the count again.
  knows_all_ = false;
  if (++refusals_ == 1) {
    next_look_ = 0;
    return;
  }
  if (members_.empty())
    throw InputError("Slurm refuses the job: {}. Change the --sbatch options", reply.text);
  next_submission_ = clock_.seconds() + kRefusalPause;
  if (reasons_told_.insert(reply.text).second)
    notify(fmt::format("note: Slurm takes no more than {} for now: {}", counted(count(false), "job"),
                       reply.text));
}

void Fleet::look_soon() {
  pause_ = 0;
  next_look_ = std::min(next_look_, last_look_ + kShortestLookPause);
  woken_.notify_one();
}

Index Fleet::count(bool only_running) const {
  return std::ranges::count_if(members_, [&](const auto& entry) {
    return !entry.second.leaves && (entry.second.runs || !only_running);
  });
}

void Fleet::want(Index jobs) {
  const std::lock_guard guard(mutex_);
  if (std::exchange(wanted_, jobs) < jobs) woken_.notify_one();
}

void Fleet::note_start(const std::string& job) {
  const std::lock_guard guard(mutex_);
  members_[job] = {.runs = true, .since = clock_.seconds()};
  look_soon();
}

void Fleet::note_leaving(const std::string& job) {
  const std::lock_guard guard(mutex_);
  if (const auto found = members_.find(job); found != members_.end()) found->second.leaves = true;
  look_soon();
}

std::vector<SlurmJob> Fleet::take_losses() {
  const std::lock_guard guard(mutex_);
  if (error_) std::rethrow_exception(error_);
  return std::exchange(losses_, {});
}

double Fleet::seconds_left(const std::string& job) const {
  const std::lock_guard guard(mutex_);
  const auto found = members_.find(job);
  return found == members_.end() ? kInfinity : found->second.deadline - clock_.seconds();
}

void Fleet::disband() {
  std::call_once(disbanding_, [this] {
    Lock lock(mutex_);
    is_disbanded_ = true;
    woken_.notify_one();
    lock.unlock();
    thread_.join();
    Strings ids;
    lock.lock();
    for (const auto& [id, member] : members_)
      if (!member.leaves) ids.push_back(id);
    lock.unlock();
    try {
      std::vector<SlurmJob> unseen;
      if (!knows_all_ && !away_since_) slurm_.list(plan_.folder_mark, unseen);
      for (const SlurmJob& job : unseen)
        if (!job.has_ended()) ids.push_back(job.id);
      if (const SlurmCommands::Reply reply = slurm_.cancel(ids); !reply.worked)
        throw WorkError("{}", reply.text);
    } catch (const std::exception& error) {
      notify(fmt::format("warning: the jobs {} could not be cancelled ({}). They end when they find no work.",
                         excerpt(join(ids), 200), error.what()));
    }
  });
}

}  // namespace simsurf
