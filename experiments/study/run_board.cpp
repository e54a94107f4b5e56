#include <simsurf/experiments/study/run_board.hpp>

namespace simsurf {

RunBoard::RunBoard(ModelRuns& runs, SamplingMonitor& monitor, Index batch_size)
    : runs_(runs), monitor_(monitor), batch_size_(std::max<Index>(batch_size, 1)) {}

std::optional<Chunk> RunBoard::take(Index size, std::unique_lock<std::mutex>& lock) {
  if (!has_work()) return std::nullopt;
  ++out_;
  if (probe_) return std::exchange(probe_, std::nullopt);
  const std::vector<RunQueue::Gap> gaps = queue_.take(size, batch_size_);
  std::vector<const Posting*> sources;
  sources.reserve(gaps.size());
  for (const RunQueue::Gap& gap : gaps)
    sources.push_back(std::prev(postings_.upper_bound(gap.request))->second.get());
  // Workers wake one another, so that a few runs do not wake hundreds.
  if (has_work()) posted_.notify_one();
  lock.unlock();
  Chunk chunk;
  for (std::size_t k = 0; k < gaps.size(); ++k) {
    const Posting& source = *sources[k];
    const Index row = gaps[k].request - source.first_block;
    const Point x = source.batch.points.row(row);
    chunk.add(gaps[k], x, runs_.site(source.points[row], x, source.batch.common));
  }
  return chunk;
}

std::optional<Chunk> RunBoard::ask(Index size) {
  std::unique_lock lock(mutex_);
  return take(size, lock);
}

std::optional<Chunk> RunBoard::await(Index size) {
  std::unique_lock lock(mutex_);
  posted_.wait(lock, [&] { return closed_ || has_work(); });
  return take(size, lock);
}

void RunBoard::accept(Chunk chunk, bool is_last) {
  const bool has_results = !chunk.results.spans.empty();
  if (!is_probe(chunk) && has_results) {
    monitor_.replications += chunk.results.runs.size();
    try {
      runs_.keep(chunk);
    } catch (...) {
      return is_last ? fail(std::current_exception()) : raise(std::current_exception());
    }
  }
  const std::lock_guard guard(mutex_);
  if (is_last && !is_probe(chunk)) chunk.return_rest(queue_);
  if (has_results)
    results_.push_back(std::move(chunk));
  else if (is_probe(chunk))
    probe_.emplace(std::move(chunk));
  out_ -= is_last ? 1 : 0;
  returned_.notify_all();
  if (has_work()) posted_.notify_one();
}

void RunBoard::tell(Chunk chunk) { accept(std::move(chunk), true); }

void RunBoard::tell_part(Chunk chunk) { accept(std::move(chunk), false); }

void RunBoard::raise(std::exception_ptr error) {
  const std::lock_guard guard(mutex_);
  if (!error_) error_ = std::move(error);
  returned_.notify_all();
}

void RunBoard::fail(std::exception_ptr error) {
  const std::lock_guard guard(mutex_);
  if (!error_) error_ = std::move(error);
  --out_;
  returned_.notify_all();
}

bool RunBoard::is_closed() const {
  const std::lock_guard guard(mutex_);
  return closed_;
}

void RunBoard::post(Posting posting, RunQueue lacking) {
  if (lacking.runs() == 0) return;
  const std::lock_guard guard(mutex_);
  if (out_ == 0 && queue_.runs() == 0) postings_.clear();
  // A block that is posted again is still in its first posting, if that is here.
  const auto after = postings_.upper_bound(posting.first_block);
  const Posting* earlier = after == postings_.begin() ? nullptr : std::prev(after)->second.get();
  if (earlier == nullptr || earlier->first_block + earlier->batch.requests() <= posting.first_block) {
    const Index first = posting.first_block;
    postings_[first] = std::make_shared<const Posting>(std::move(posting));
  }
  for (const RunQueue::Gap& gap : lacking.take(kCountless, 1)) queue_.push_back(gap);
  posted_.notify_one();
}

void RunBoard::post_probe(Chunk chunk) {
  const std::lock_guard guard(mutex_);
  probe_.emplace(std::move(chunk));
  posted_.notify_one();
}

void RunBoard::hold(bool held) {
  const std::lock_guard guard(mutex_);
  held_ = held;
  posted_.notify_one();
}

std::vector<RunQueue::Gap> RunBoard::withdraw() {
  const std::lock_guard guard(mutex_);
  return queue_.take(kCountless, 1);
}

std::vector<Chunk> RunBoard::collect() {
  const std::lock_guard guard(mutex_);
  return std::exchange(results_, {});
}

void RunBoard::wait(double seconds) {
  std::unique_lock lock(mutex_);
  returned_.wait_for(lock, std::chrono::duration<double>(seconds),
                     [&] { return error_ || !results_.empty(); });
  if (monitor_.stopping) throw Abandoned();
  if (error_) std::rethrow_exception(error_);
}

void RunBoard::close() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  posted_.notify_all();
  returned_.wait(lock, [&] { return out_ == 0; });
}

Index RunBoard::waiting() const {
  const std::lock_guard guard(mutex_);
  return queue_.runs();
}

Index RunBoard::chunks_out() const {
  const std::lock_guard guard(mutex_);
  return out_;
}

}  // namespace simsurf
