#include <algorithm>

#include <simsurf/experiments/runs/service.hpp>

namespace simsurf {

/// An order in progress.
class RunService::Job {
 public:
  Job(RunService& service, const RunOrder& order) : service_(service), order_(order) {
    const RunBook& book = service.keeper_.book();
    std::vector<double> buffer;
    for (Index r = 0; r < std::ssize(order.requests); ++r) {
      const RunRequest& request = order.requests[r];
      std::vector<RunBook::Found> stored;
      if (book.runs().size() > 0)
        stored = book.find(order.site(request.point, order.points.row(request.point, buffer)).id,
                           request.first, request.last, service.options_.records_failures);
      for (const RunBook::Found& found : stored)
        order.receive({r, found.first, found.count, book.runs(), found.row, true});
      queue_.push_missing({r, request.first, request.last}, stored);
    }
  }

  /// Throws the first error, once the chunks in progress have ended.
  void run() {
    parallel_for(std::min(thread_count(), queue_.runs()), [&](Index) {
      try {
        work();
      } catch (...) {
        const std::lock_guard guard(mutex_);
        if (!error_) error_ = std::current_exception();
      }
    });
    service_.keeper_.flush();
    if (error_) std::rethrow_exception(error_);
  }

 private:
  void work() {
    const ServiceOptions& options = service_.options_;
    const Chunk::Manner manner{.tolerant = options.records_failures,
                               .keeps_undeclared = false,
                               .workspace = options.workspace.empty() ? nullptr : &options.workspace};
    for (Chunk chunk = claim(1); !chunk.parts.empty(); chunk = claim(chunk.next_size())) {
      chunk.simulate(*service_.simulator_, std::ssize(service_.keeper_.responses()), manner);
      finish(chunk);
    }
  }

  /// Empty once all has been handed out.
  Chunk claim(Index size) {
    std::vector<RunQueue::Gap> taken;
    {
      const std::lock_guard guard(mutex_);
      if (!error_ && service_.monitor_.stopping) throw Abandoned();
      if (!error_) taken = queue_.take(size, std::max<Index>(service_.simulator_->batch_size(), 1));
    }
    Chunk chunk;
    std::vector<double> buffer;
    for (const RunQueue::Gap& gap : taken) {
      const Index point = order_.requests[gap.request].point;
      const Point x = order_.points.row(point, buffer);
      chunk.add(gap, x, order_.site(point, x));
    }
    return chunk;
  }

  bool is_worth_keeping(const Chunk& chunk) {
    const std::optional<double>& seconds = service_.options_.only_after_seconds;
    if (!seconds) return true;
    const std::lock_guard guard(mutex_);
    const Chunk::Part& last = chunk.parts.back();
    if (last.first.index + last.count < order_.requests[last.request].last)
      return at_one_point_.seconds() > *seconds;
    at_one_point_ = {};
    return false;
  }

  void finish(const Chunk& chunk) {
    service_.monitor_.replications += chunk.results.runs.size();
    if (chunk.first_failure) {
      const std::lock_guard guard(service_.mutex_);
      if (!service_.first_failure_) service_.first_failure_.emplace(*chunk.first_failure);
    }
    if (is_worth_keeping(chunk)) service_.keeper_.keep(chunk);
    if (order_.on_chunk) order_.on_chunk(chunk.results.runs.size(), chunk.seconds);
    chunk.deliver(order_.receive);
    if (chunk.first_failure && !service_.options_.records_failures) throw RunFailure(*chunk.first_failure);
    const std::lock_guard guard(mutex_);
    chunk.return_rest(queue_);
  }

  RunService& service_;
  const RunOrder& order_;
  std::mutex mutex_;
  RunQueue queue_;
  Stopwatch at_one_point_;
  std::exception_ptr error_;
};

RunService::RunService(std::shared_ptr<const Simulator> simulator, Ledger& ledger, SamplingMonitor& monitor,
                       ServiceOptions options)
    : simulator_(std::move(simulator)),
      monitor_(monitor),
      options_(std::move(options)),
      keeper_(ledger, options_.key, simulator_->responses(), options_.kind) {}

void RunService::run(const RunOrder& order) { Job(*this, order).run(); }

std::optional<RunFailure> RunService::first_failure() const {
  const std::lock_guard guard(mutex_);
  return first_failure_;
}

}  // namespace simsurf
