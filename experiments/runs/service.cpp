#include <algorithm>

#include <simsurf/experiments/runs/rank_helpers.hpp>
#include <simsurf/experiments/runs/service.hpp>

namespace simsurf {
namespace {

/// What a kill may lose of runs that are kept for good, and of data that is cheap to make again.
constexpr double kResultSeconds = 1e-3, kDataSeconds = 0.5;
/// Commits may take this share of the time.
constexpr double kCommitShare = 0.04;

}  // namespace

RunService::RunService(std::shared_ptr<const Simulator> simulator, Ledger& ledger, SamplingMonitor& monitor,
                       ServiceOptions options)
    : simulator_(std::move(simulator)),
      responses_(simulator_->responses()),
      ledger_(ledger),
      monitor_(monitor),
      options_(std::move(options)),
      book_(std::ssize(responses_)),
      pending_{{}, Runs(std::ssize(responses_))} {
  for (std::string& bytes : ledger.read_all(options_.key))
    if (const auto record = RunRecord::from_bytes(std::exchange(bytes, {}), responses_)) book_.add(*record);
}

Index RunService::missing(const RunOrder& order) const {
  Index count = 0;
  std::vector<double> buffer;
  for (const RunRequest& request : order.requests) {
    count += request.last - request.first;
    if (stored().size() == 0) continue;
    const Hash site = order.site(request.point, order.points.row(request.point, buffer)).id;
    for (const RunBook::Found& found :
         book_.find(site, request.first, request.last, !options_.retries_failures))
      count -= found.count;
  }
  return count;
}

void RunService::run(const RunOrder& order, RankHelpers* helpers) {
  Job job(*this, order);
  const RankHelpers::Engagement engagement(helpers, job);
  parallel_for(std::min(thread_count(), job.left()), [&](Index) {
    for (Index size = 1;;) {
      std::optional<Chunk> chunk = job.claim(size);
      if (!chunk) return;
      try {
        chunk->simulate(*simulator_, std::ssize(responses_), options_.records_failures,
                        options_.workspace.empty() ? nullptr : &options_.workspace);
      } catch (...) {
        return job.fail(std::current_exception());
      }
      job.finish(*chunk);
      size = chunk->next_size();
    }
  });
  try {
    job.wait();
  } catch (...) {
    flush();
    throw;
  }
  flush();
}

void RunService::keep(const Chunk& chunk) {
  const std::lock_guard guard(mutex_);
  pending_.append(chunk.results);
  const double interval = std::max(options_.kind == Ledger::Kind::result ? kResultSeconds : kDataSeconds,
                                   commit_cost_ < kInfinity ? commit_cost_ / kCommitShare : 0);
  if (chunk.seconds >= interval || since_commit_.seconds() >= interval) commit();
}

void RunService::flush() {
  const std::lock_guard guard(mutex_);
  commit();
}

void RunService::commit() {
  if (pending_.spans.empty()) return;
  const Stopwatch watch;
  const std::string bytes = std::exchange(pending_, {{}, Runs(std::ssize(responses_))}).bytes(responses_);
  // Numbered by content, so that ranks and shards never overwrite one another; 52 bits survive a double.
  ledger_.write(options_.key, Index(hash_of(bytes)[0] >> 12), bytes, options_.kind);
  commit_cost_ = std::min(commit_cost_, watch.seconds());
  since_commit_ = {};
}

std::optional<RunFailure> RunService::first_failure() const {
  const std::lock_guard guard(mutex_);
  return first_failure_;
}

RunService::Job::Job(RunService& service, const RunOrder& order) : service_(service), order_(order) {
  const bool with_failures = service.options_.records_failures && !service.options_.retries_failures;
  std::vector<double> buffer;
  for (Index r = 0; r < std::ssize(order.requests); ++r) {
    const RunRequest& request = order.requests[r];
    Index next = request.first;
    const auto lacks_up_to = [&](Index end) {
      if (end > next) gaps_.push_back({r, next, end});
      left_ += std::max<Index>(end - next, 0);
    };
    if (service.stored().size() > 0) {
      const Hash site = order.site(request.point, order.points.row(request.point, buffer)).id;
      for (const RunBook::Found& found :
           service.book_.find(site, request.first, request.last, with_failures)) {
        lacks_up_to(found.first);
        order.receive({r, found.first, found.count, service.stored(), found.row, true});
        next = found.first + found.count;
      }
    }
    lacks_up_to(request.last);
  }
}

std::optional<Chunk> RunService::Job::claim(Index size) {
  const Index batch = std::max<Index>(service_.simulator_->batch_size(), 1);
  std::vector<Gap> taken;
  {
    const std::lock_guard guard(mutex_);
    if (!error_ && service_.monitor_.stopping) error_ = std::make_exception_ptr(Abandoned());
    if (error_ || next_ == std::ssize(gaps_)) return std::nullopt;
    while (size > 0 && next_ < std::ssize(gaps_)) {
      Gap& gap = gaps_[next_];
      // Near the end of a chunk, a point that does not fit waits for the next.
      if (!taken.empty() && gap.last - gap.first > 2 * size) break;
      const Index count = taken.empty() ? std::min(gap.last - gap.first, (size + batch - 1) / batch * batch)
                                        : gap.last - gap.first;
      taken.push_back({gap.request, gap.first, gap.first + count});
      size -= count;
      if ((gap.first += count) == gap.last) ++next_;
    }
    ++out_;
  }
  Chunk chunk;
  chunk.points = Table(0, order_.points.dimension());
  std::vector<double> buffer;
  try {
    for (const Gap& gap : taken) {
      const Index point = order_.requests[gap.request].point;
      const Point x = order_.points.row(point, buffer);
      const RunSite site = order_.site(point, x);
      chunk.parts.push_back(
          {gap.request, {site.address, gap.first, site.run_length}, gap.last - gap.first, site.id});
      chunk.points.append(x);
    }
  } catch (...) {
    fail(std::current_exception());
    return std::nullopt;
  }
  return chunk;
}

bool RunService::Job::is_worth_keeping(const Chunk& chunk) {
  const std::optional<double>& seconds = service_.options_.only_after_seconds;
  if (!seconds) return true;
  const std::lock_guard guard(mutex_);
  const Chunk::Part& last = chunk.parts.back();
  if (last.first.index + last.count < order_.requests[last.request].last)
    return at_one_point_.seconds() > *seconds;
  at_one_point_ = {};
  return false;
}

void RunService::Job::finish(const Chunk& chunk) {
  std::exception_ptr error;
  try {
    service_.monitor_.replications += chunk.results.runs.size();
    if (chunk.first_failure) {
      const std::lock_guard guard(service_.mutex_);
      if (!service_.first_failure_) service_.first_failure_.emplace(*chunk.first_failure);
    }
    if (is_worth_keeping(chunk)) service_.keep(chunk);
    if (order_.on_chunk) order_.on_chunk(chunk.results.runs.size(), chunk.seconds);
    Index row = 0;
    for (std::size_t p = 0; p < chunk.results.spans.size(); row += chunk.results.spans[p++].count)
      order_.receive({chunk.parts[p].request, chunk.results.spans[p].first, chunk.results.spans[p].count,
                      chunk.results.runs, row, false});
    if (chunk.first_failure && !service_.options_.records_failures)
      error = std::make_exception_ptr(*chunk.first_failure);
  } catch (...) {
    error = std::current_exception();
  }
  fail(error);
}

void RunService::Job::fail(std::exception_ptr error) {
  const std::lock_guard guard(mutex_);
  if (!error_) error_ = std::move(error);
  --out_;
  returned_.notify_all();
}

void RunService::Job::wait() {
  std::unique_lock lock(mutex_);
  returned_.wait(lock, [&] { return out_ == 0; });
  if (error_) std::rethrow_exception(error_);
}

}  // namespace simsurf
