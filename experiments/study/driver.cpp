#include <simsurf/experiments/study/driver.hpp>
#include <simsurf/experiments/study/start.hpp>

namespace simsurf {
namespace {

/// Gives `use` the history, which needs a copy of the log only if some run is unfinished.
template <class Use>
auto with_history(const RunLog& log, const Pacing& pacing, Use use) {
  if (log.finished() == log.size()) return use(History{log, log, pacing});
  const RunLog seen = log.prefixes();
  return use(History{seen, log, pacing});
}

void record_in(RunLog& log, const std::vector<Chunk>& chunks) {
  for (const Chunk& chunk : chunks)
    if (!RunBoard::is_probe(chunk)) chunk.deliver([&](const Delivery& delivery) { log.record(delivery); });
}

}  // namespace

Driver::Driver(const StudySpec& spec, Strategies strategies, Ledger& ledger, ModelRuns& runs,
               SamplingMonitor& monitor)
    : spec_(spec),
      strategies_(std::move(strategies)),
      ledger_(ledger),
      runs_(runs),
      journal_(ledger, runs.key(), question_of(spec, strategies_), spec.domain),
      board_(runs, monitor, spec.simulator->batch_size()),
      log_(spec),
      states_(strategies_.size()) {
  for (Index i = 0; i < spec.points.rows(); ++i) log_.add_point(spec.points.row(i));
  log_given_runs(spec, log_);
}

std::string Driver::question_of(const StudySpec& spec, const Strategies& strategies) {
  Archive identity;
  spec.domain.store(identity);
  identity.put("length", double(spec.run_length.length));
  for (const auto& [name, table] : {std::pair("start", &spec.start.points),
                                    {"given_points", &spec.start.run_points},
                                    {"given_values", &spec.start.run_values}})
    if (table->rows() > 0) identity.put(name, table->values());
  // The strategies cannot see the formulas that read draws.
  if (spec.uncertain) identity.put("derived", spec.each_run.archive());
  Strings subjects;
  for (const auto& strategy : strategies) subjects.push_back(strategy->subject());
  identity.put("subjects", subjects);
  return digest(identity.bytes());
}

Driver::Turn Driver::advance(const Pacing& pacing) {
  const bool has_replayed = replay();
  for (const Journal::Entry& entry : std::exchange(unwritten_, {})) journal_.append(entry);
  if (!has_replayed) return Turn::waiting;
  const Index pending = log_.count(RunLog::State::pending);
  if (current_ < strategy_count() && !is_settled_)
    return pending == 0 || pending < pacing.width ? take_step(pacing) : Turn::waiting;
  if (pending > 0) return Turn::waiting;
  if (!std::exchange(is_finished_, true))
    journal_.append({.batch = Batch(spec_.domain.dimension()),
                     .budget = std::min(spec_.most_runs(), std::max(pacing.horizon, log_.spent())),
                     .finished = true});
  return Turn::done;
}

Driver::Turn Driver::take_step(const Pacing& pacing) {
  const Strategy& strategy = *strategies_[current_];
  Index failures = 0;
  Step step = with_history(log_, pacing, [&](const History& history) {
    failures = history.seen.count(RunLog::State::failed);
    return strategy.next(history, states_[current_]);
  });
  if (step.batch.requests() == 0 && !step.done) {
    if (log_.count(RunLog::State::pending) == 0)
      throw std::logic_error("a strategy waits, but no run is pending");
    return Turn::waiting;
  }
  if (step.batch.requests() > 0 || step.state.bytes() != states_[current_].bytes()) {
    Journal::Entry entry{std::move(step.batch), strategy.origin(), current_,
                         std::move(step.state), failures,          spec_.most_runs()};
    journal_.append(entry);
    apply(std::move(entry));
  }
  if (step.done) ++current_;
  return Turn::stepped;
}

void Driver::apply(Journal::Entry entry) {
  if (entry.strategy >= 0) {
    require_consistent(entry.strategy < strategy_count(), "strategy");
    states_[current_ = entry.strategy] = std::move(entry.state);
  }
  if (entry.origin != RunLog::Origin::inherited) is_finished_ = entry.finished;
  if (entry.finished) budget_of_answer_ = entry.budget;
  issue(std::move(entry.batch), entry.origin);
}

void Driver::issue(Batch batch, RunLog::Origin origin) {
  const std::lock_guard guard(log_mutex_);
  RunBoard::Posting posting{std::move(batch), std::ssize(log_.blocks()), {}};
  RunQueue lacking;
  for (Index i = 0; i < posting.batch.requests(); ++i) {
    const Index block = posting.first_block + i, first = posting.batch.firsts[i],
                last = first + posting.batch.counts[i];
    posting.points.push_back(log_.add_point(posting.batch.points.row(i)));
    log_.add({posting.points[i], first, last}, posting.batch.common, origin);
    std::vector<RunBook::Found> stored;
    if (runs_.stored().size() > 0) stored = runs_.find(site_of(log_.blocks()[block]).id, first, last);
    for (const RunBook::Found& found : stored)
      log_.record({block, found.first, found.count, runs_.stored(), found.row, true});
    lacking.push_missing({block, first, last}, stored);
  }
  board_.post(std::move(posting), std::move(lacking));
}

std::vector<Chunk> Driver::collect() {
  const std::lock_guard guard(log_mutex_);
  std::vector<Chunk> chunks = board_.collect();
  record_in(log_, chunks);
  return chunks;
}

RunLog Driver::copy_of_log() {
  const std::lock_guard guard(log_mutex_);
  RunLog copy = log_;
  record_in(copy, board_.collect());
  return copy;
}

RunSite Driver::site_of(const RunLog::Block& block) const {
  return runs_.site(block.point, log_.points().row(block.point), block.common);
}

std::uint32_t Driver::seed_of(const RunLog::Block& block, Index replication) const {
  const std::lock_guard guard(log_mutex_);
  return Replication{site_of(block).address, replication}.seed();
}

void Driver::probe(const RunLog::Place& place) {
  const RunLog::Block& block = log_.blocks()[place.block];
  Chunk chunk;
  chunk.add({RunBoard::kProbe, place.replication, place.replication + 1}, log_.points().row(block.point),
            site_of(block));
  board_.post_probe(std::move(chunk));
}

void Driver::excuse(const std::vector<RunLog::Place>& failures) {
  std::vector<RunSpan> spans;
  spans.reserve(failures.size());
  for (const RunLog::Place& place : failures)
    spans.push_back({site_of(log_.blocks()[place.block]).id, place.replication, 1});
  runs_.excuse(spans);
  const std::lock_guard guard(log_mutex_);
  for (const RunLog::Place& place : failures) {
    const RunLog::Block& block = log_.blocks()[place.block];
    log_.reset(place, RunLog::State::pending);
    Batch again(spec_.domain.dimension(), block.common);
    again.add(log_.points().row(block.point), place.replication, 1);
    RunQueue lacking;
    lacking.push_back({place.block, place.replication, place.replication + 1});
    board_.post({std::move(again), place.block, {block.point}}, std::move(lacking));
  }
}

void Driver::shelve() {
  const std::lock_guard guard(log_mutex_);
  for (const RunQueue::Gap& gap : board_.withdraw())
    for (Index r = gap.first; r < gap.last; ++r) log_.reset({gap.request, r}, RunLog::State::shelved);
}

std::optional<Index> Driver::reserve() const {
  // A strategy that is done may still have its last batch out.
  Index total = 0;
  for (Index s = std::min(current_, strategy_count() - 1); s < strategy_count(); ++s) {
    const std::optional<Index> own = strategies_[s]->reserve(states_[s]);
    if (!own) return std::nullopt;
    total += *own;
  }
  return total;
}

Standing Driver::standing() const { return strategies_.back()->standing(states_.back()); }

std::vector<Finding> Driver::conclude() const {
  return with_history(log_, {}, [&](const History& history) {
    std::vector<Finding> findings;
    for (Index s = 0; s < strategy_count(); ++s)
      findings.push_back(strategies_[s]->conclude(history, states_[s]));
    return findings;
  });
}

}  // namespace simsurf
