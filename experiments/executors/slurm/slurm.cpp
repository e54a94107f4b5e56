#include <algorithm>
#include <fstream>

#include <simsurf/experiments/executors/slurm/job_script.hpp>
#include <simsurf/experiments/executors/slurm/slurm.hpp>

namespace simsurf {
namespace {

/// The driver looks for letters after this share of a run's time, within these seconds.
constexpr double kMailPauseShare = 0.01, kShortestMailPause = 0.02, kLongestMailPause = 0.5;
constexpr double kBeatSeconds = 2;
/// An order of quick runs is sized to take two seconds.
constexpr double kOrderStretch = 1000;
/// A job that has had no work for so long gives up its slot.
constexpr double kLongestIdleJob = 60;
/// A job begins an order only if it has this many times as long left as that should take.
constexpr double kTimeLimitMargin = 1.5;
/// The study stops once so many jobs have died in one run, or in a row before any run.
constexpr Index kMostJobDeaths = 3;
constexpr double kFarewellSeconds = 10;
constexpr Index kAllWaitingRuns = Index{1} << 50;

/// Each version of a model has its own, so that no letter is taken for another's.
Mailbox mailbox_for(const Path& out, const ModelRuns& runs) {
  constexpr std::size_t kNameLength = 12;
  return Mailbox(weakly_canonical(absolute(out)) / "slurm" /
                 digest(runs.key() + join(runs.responses())).substr(0, kNameLength));
}

/// Their requests' numbers may differ, being those of different sessions.
bool are_same_runs(const Chunk& one, const Chunk& other) {
  return std::ranges::equal(one.parts, other.parts, [](const Chunk::Part& a, const Chunk::Part& b) {
    return a.site == b.site && a.first.index == b.first.index && a.count == b.count;
  });
}

void add_runs_of_part(Chunk& chunk, const Chunk& source, Index p, Index first, Index last) {
  const Chunk::Part& part = source.parts[p];
  if (first < last)
    chunk.add({part.request, first, last}, source.points.row(p),
              {part.first.address, part.first.run_length, part.site});
}

/// For each of the `orders`, takes those of its runs that are waiting off the board.
std::vector<std::optional<Chunk>> reclaim_runs(RunBoard& board, const std::vector<Chunk>& orders) {
  std::vector<std::optional<Chunk>> claims(orders.size());
  const std::optional<Chunk> all = orders.empty() ? std::nullopt : board.ask(kAllWaitingRuns);
  if (!all) return claims;
  std::multimap<Hash, Index> parts_at;
  for (Index p = 0; p < std::ssize(all->parts); ++p) parts_at.emplace(all->parts[p].site, p);
  // They go back with the claimed runs in front, where they are then asked for order by order.
  Chunk sorted;
  std::vector<Index> sizes(orders.size());
  std::vector<std::map<Index, Index>> claimed(all->parts.size());
  for (std::size_t k = 0; k < orders.size(); ++k)
    for (const Chunk::Part& wanted : orders[k].parts)
      for (auto [entry, end] = parts_at.equal_range(wanted.site); entry != end; ++entry) {
        const Chunk::Part& part = all->parts[entry->second];
        const Index first = std::max(wanted.first.index, part.first.index),
                    last = std::min(wanted.first.index + wanted.count, part.first.index + part.count);
        const auto overlaps = [&](const auto& other) { return other.first < last && first < other.second; };
        if (first >= last || std::ranges::any_of(claimed[entry->second], overlaps)) continue;
        claimed[entry->second][first] = last;
        add_runs_of_part(sorted, *all, entry->second, first, last);
        sizes[k] += last - first;
      }
  for (Index p = 0; p < std::ssize(all->parts); ++p) {
    Index next = all->parts[p].first.index;
    for (const auto& [first, last] : claimed[p])
      add_runs_of_part(sorted, *all, p, std::exchange(next, last), first);
    add_runs_of_part(sorted, *all, p, next, all->parts[p].first.index + all->parts[p].count);
  }
  board.tell(std::move(sorted));
  for (std::size_t k = 0; k < orders.size(); ++k)
    if (sizes[k] > 0) claims[k] = board.ask(sizes[k]);
  return claims;
}

/// "job 12 ended as FAILED (NonZeroExitCode), and its log ends with: ...".
std::string describe_job_end(const SlurmJob& job, const Path& logs) {
  constexpr std::size_t kLogQuoted = 400;
  const Path file = logs / (job.id + ".log");
  std::ifstream stream(file, std::ios::binary);
  std::string log(std::istreambuf_iterator<char>(stream), {});
  log.erase(0, log.size() - std::min(log.size(), kLogQuoted));
  return fmt::format("job {} ended{}{}, and {}", job.id, job.state.empty() ? "" : " as " + job.state,
                     job.reason.empty() || job.reason == "None" ? "" : " (" + job.reason + ")",
                     log.empty()
                         ? "wrote nothing to " + file.string()
                         : fmt::format("{} ends with: {}", file.string(), excerpt(trim(log), kLogQuoted)));
}

}  // namespace

void collect_slurm_results(const Path& out, ModelRuns& runs) {
  const Mailbox mailbox = mailbox_for(out, runs);
  std::vector<Mailbox::Letter> letters = mailbox.letters();
  for (const Mailbox::Letter& letter : letters) {
    if (letter.content.has("bye")) mailbox.forget(letter.job);
    if (!letter.content.has("chunk")) continue;
    const Chunk chunk = Chunk::from_archive(letter.content.nested("chunk"), runs.responses());
    if (!RunBoard::is_probe(chunk)) runs.adopt(chunk);
  }
  runs.flush();
  for (const Mailbox::Letter& letter : letters) std::filesystem::remove(letter.file);
  for (const Mailbox::Letter& letter : letters)
    if (letter.content.has("doubt"))
      throw DoubtfulRuns("job {}: {}", letter.job, letter.content.text("doubt"));
}

SlurmExecutor::SlurmExecutor(RunBoard& board, ModelRuns& runs, const StudySpec& spec,
                             const StudyOptions& options)
    : board_(board),
      runs_(runs),
      spec_(spec),
      workers_(options.workers_here()),
      mailbox_(mailbox_for(options.out, runs)),
      slurm_(options.slurm.value().sbatch),
      fleet_(slurm_, write_job_script(mailbox_, spec, options)) {
  adopt_jobs();
  thread_ = std::thread([this] { exchange(); });
}

SlurmExecutor::~SlurmExecutor() {
  if (thread_.joinable()) thread_.join();
}

void SlurmExecutor::adopt_jobs() {
  Strings busy;
  std::vector<Chunk> orders;
  for (const std::string& id : mailbox_.known_jobs()) {
    const std::optional<Archive> order = mailbox_.new_order(id, jobs_[id].order);
    jobs_[id].takes_orders = !order || order->has("chunk");
    fleet_.note_start(id);
    if (!order || !order->has("chunk")) continue;
    busy.push_back(id);
    orders.push_back(Chunk::from_archive(order->nested("chunk"), runs_.responses()));
  }
  std::vector<std::optional<Chunk>> claims = reclaim_runs(board_, orders);
  for (std::size_t k = 0; k < busy.size(); ++k) jobs_[busy[k]].held = std::move(claims[k]);
}

void SlurmExecutor::exchange() {
  std::unique_lock lock(mutex_);
  try {
    for (Stopwatch since_beat; !board_.is_closed();) {
      // A job's last letters are read before its end is acted on.
      const std::vector<SlurmJob> losses = fleet_.take_losses();
      read_letters();
      for (const SlurmJob& ended : losses) bury(ended);
      give_orders();
      if (since_beat.seconds() > kBeatSeconds) {
        mailbox_.beat();
        since_beat = {};
      }
      const double pause = std::clamp(kMailPauseShare * run_seconds_, kShortestMailPause, kLongestMailPause);
      lock.unlock();
      std::this_thread::sleep_for(std::chrono::duration<double>(pause));
      lock.lock();
    }
  } catch (...) {
    board_.raise(std::current_exception());
  }
  fleet_.want(0);
  for (auto& [id, job] : jobs_) take_back(id, job);
}

void SlurmExecutor::read_letters() {
  const std::vector<Mailbox::Letter> letters = mailbox_.letters();
  std::exception_ptr error;
  for (const auto& [id, file, content] : letters) {
    if (content.has("chunk")) receive(id, content);
    if (content.has("hello")) {
      false_starts_ = 0;
      // One that Slurm has started anew finds its order still there.
      if (!jobs_[id].held) jobs_[id] = {};
      fleet_.note_start(id);
    }
    if (!content.has("bye")) continue;
    take_back(id, jobs_[id]);
    jobs_[id].takes_orders = false;
    jobs_[id].has_left = true;
    mailbox_.forget(id);
    fleet_.note_leaving(id);
    if (content.has("doubt"))
      error = std::make_exception_ptr(DoubtfulRuns("job {}: {}", id, content.text("doubt")));
    if (content.has("error") && !error)
      error = std::make_exception_ptr(WorkError("job {}: {}", id, content.text("error")));
  }
  if (!letters.empty()) runs_.flush();
  for (const Mailbox::Letter& letter : letters) std::filesystem::remove(letter.file);
  if (error) std::rethrow_exception(error);
}

void SlurmExecutor::receive(const std::string& id, const Archive& letter) {
  Chunk made = Chunk::from_archive(letter.nested("chunk"), runs_.responses());
  const auto found = jobs_.find(id);
  if (found == jobs_.end() || !found->second.held || !are_same_runs(*found->second.held, made)) {
    // Nobody waits for these now, but they are paid for.
    if (!RunBoard::is_probe(made)) runs_.keep(made);
    // An order that another question gave may have held only some runs of this one's.
    if (found != jobs_.end() && found->second.order == letter.text("order") && made.rest().parts.empty())
      take_back(id, found->second);
    return;
  }
  Job& job = found->second;
  made.parts = job.held->parts;
  order_size_ = made.results.runs.size() < made.size()
                    ? made.next_size(kOrderStretch)
                    : std::max(made.next_size(kOrderStretch), order_size_ / 2);
  run_seconds_ = std::max(made.seconds / double(made.results.runs.size()),
                          run_seconds_ * (1 - 1.0 / double(workers_ + 1)));
  job.has_delivered = true;
  job.idle = {};
  job.held = made.rest();
  if (!job.held->parts.empty()) return board_.tell_part(std::move(made));
  job.held.reset();
  board_.tell(std::move(made));
}

void SlurmExecutor::take_back(const std::string& id, Job& job) {
  if (!job.held) return;
  mailbox_.withdraw(id);
  job.lost = job.held;
  board_.tell(*std::exchange(job.held, std::nullopt));
}

void SlurmExecutor::bury(const SlurmJob& ended) {
  const bool has_started = jobs_.contains(ended.id);
  take_back(ended.id, jobs_[ended.id]);
  const Job job = std::move(jobs_.extract(ended.id).mapped());
  mailbox_.forget(ended.id);
  // What Slurm or a person did to the job is no fault of the job's.
  const bool is_at_fault = ended.state == "FAILED" || ended.state == "OUT_OF_MEMORY" ||
                           ended.state == "DEADLINE" ||
                           ((ended.state == "TIMEOUT" || ended.state.empty()) && !job.has_delivered);
  if (!is_at_fault) return;
  if (!has_started && ++false_starts_ >= kMostJobDeaths)
    throw WorkError(
        "the jobs do not start: {}. The nodes must see simsurf and the output folder at the same paths",
        describe_job_end(ended, mailbox_.logs()));
  if (job.lost && ++deaths_[{job.lost->parts[0].site, job.lost->parts[0].first.index}] >= kMostJobDeaths)
    throw WorkError(
        "{} jobs have ended during the run at {}; {}. Give the jobs more time or memory with --sbatch, and "
        "run the "
        "same command again",
        kMostJobDeaths, spec_.domain.describe(job.lost->points.row(0)),
        describe_job_end(ended, mailbox_.logs()));
}

void SlurmExecutor::give_orders() {
  Index busy = std::ranges::count_if(jobs_, [](const auto& entry) { return entry.second.held.has_value(); });
  for (auto& [id, job] : jobs_) {
    if (job.held || !job.takes_orders) continue;
    // Towards the end the orders shrink, so that the jobs finish together.
    const Index size = std::clamp<Index>(board_.waiting() / workers_, 1, order_size_);
    const bool has_time =
        !job.has_delivered || fleet_.seconds_left(id) > kTimeLimitMargin * double(size) * run_seconds_;
    if (has_time && busy < workers_) job.held = board_.ask(size);
    if (job.held) {
      Archive order;
      order.put("chunk", job.held->archive(runs_.responses()));
      job.order = mailbox_.order(id, order);
      ++busy;
    } else if (!has_time || job.idle.seconds() > kLongestIdleJob) {
      dismiss(id, job);
    }
  }
  fleet_.want(std::min(workers_, busy + board_.waiting()));
}

void SlurmExecutor::dismiss(const std::string& id, Job& job) {
  if (std::exchange(job.takes_orders, false)) mailbox_.order(id, {});
}

void SlurmExecutor::finish() {
  thread_.join();
  const std::lock_guard guard(mutex_);
  // A job checks its model's answers once more as it ends.
  const auto is_awaited = [](const auto& entry) {
    return entry.second.has_delivered && !entry.second.has_left;
  };
  for (auto& [id, job] : jobs_) dismiss(id, job);
  for (const Stopwatch watch; std::ranges::any_of(jobs_, is_awaited) && watch.seconds() < kFarewellSeconds;) {
    std::this_thread::sleep_for(std::chrono::duration<double>(kShortestMailPause));
    read_letters();
  }
  fleet_.disband();
  for (const auto& entry : jobs_) mailbox_.forget(entry.first);
}

void SlurmExecutor::abandon() {
  {
    const std::lock_guard guard(mutex_);
    board_.hold(true);
    read_letters();
  }
  fleet_.disband();
}

}  // namespace simsurf
