#include <simsurf/experiments/runs/run_keeper.hpp>

namespace simsurf {
namespace {

/// What a kill may lose of runs that are kept for good, and of data that is cheap to make again.
constexpr double kResultSeconds = 1e-3, kDataSeconds = 0.5;
/// Commits may take this share of the time.
constexpr double kCommitShare = 0.04;

}  // namespace

RunKeeper::RunKeeper(Ledger& ledger, std::string key, Strings responses, Ledger::Kind kind,
                     const RunRecord::Wanted& wanted)
    : ledger_(ledger),
      key_(std::move(key)),
      responses_(std::move(responses)),
      kind_(kind),
      book_(std::ssize(responses_)),
      waiting_{{}, Runs(std::ssize(responses_))} {
  for (std::string& bytes : ledger.read_all(key_))
    if (const auto record = RunRecord::from_bytes(std::exchange(bytes, {}), responses_, wanted))
      book_.add(*record);
}

void RunKeeper::keep(const Chunk& chunk) {
  const std::lock_guard guard(mutex_);
  // A record says which numbers its runs have, so only runs with the same ones share it.
  if (waiting_.runs.undeclared_names != chunk.results.runs.undeclared_names) commit();
  waiting_.append(chunk.results);
  const double interval = std::max(kind_ == Ledger::Kind::result ? kResultSeconds : kDataSeconds,
                                   commit_cost_ < kInfinity ? commit_cost_ / kCommitShare : 0);
  if (chunk.seconds >= interval || since_commit_.seconds() >= interval) commit();
}

void RunKeeper::flush() {
  const std::lock_guard guard(mutex_);
  commit();
}

void RunKeeper::commit() {
  if (waiting_.spans.empty()) return;
  const Stopwatch watch;
  const std::string bytes = std::exchange(waiting_, {{}, Runs(std::ssize(responses_))}).bytes(responses_);
  // Numbered by content, so that ranks and shards never overwrite one another; 52 bits survive a double.
  ledger_.write(key_, Index(hash_of(bytes)[0] >> 12), bytes, kind_);
  commit_cost_ = std::min(commit_cost_, watch.seconds());
  since_commit_ = {};
}

}  // namespace simsurf
