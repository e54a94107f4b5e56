// A study on simulated workers. A run takes simulated time, and the driver's own work its real CPU time.
// Usage: simsurf_many_workers SPEC FOLDER WORKERS SECONDS_A_RUN

#include <ctime>
#include <random>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/study/session.hpp>
#include <simsurf/experiments/study/supervisor.hpp>

namespace simsurf {
namespace {

double cpu_seconds() { return double(std::clock()) / CLOCKS_PER_SEC; }

class Bowl : public Simulator {
 public:
  explicit Bowl(const Options& options) : dimension_(options.integer("dimension")) {}

  Domain domain() const override { return Domain::cube(dimension_); }
  Outcome replicate(Point x, const Replication& replication) const override {
    double y = 0;
    for (const double value : x) y += square(value - 0.3);
    std::mt19937_64 random(replication.seed() ^ std::hash<double>()(y));
    return y + std::normal_distribution(0.0, 0.5)(random);
  }

 private:
  Index dimension_;
};

const Registration<Bowl> bowl_entry{
    {"bowl", "A noisy quadratic.", {Option::integer("dimension", "5", "Its inputs.")}}};

class SimulatedWorkers {
 public:
  SimulatedWorkers(RunBoard& board, const Simulator& simulator, Index count, double run_seconds)
      : board_(board),
        simulator_(simulator),
        count_(count),
        duration_(0.5 * run_seconds, 1.5 * run_seconds) {}

  /// Lets so many seconds pass, in which no more than `most` runs begin.
  void work(double seconds, Index most) {
    for (const double end = now + seconds;;) {
      for (; most > 0 && std::ssize(running_) < count_; --most) begin_run();
      const bool ends_one = !running_.empty() && running_.begin()->first <= end;
      const double next = ends_one ? running_.begin()->first : end;
      busy_seconds += double(running_.size()) * (next - now);
      now = next;
      if (!ends_one) return;
      board_.tell(std::move(running_.extract(running_.begin()).mapped()));
    }
  }
  double until_next_result() const { return running_.empty() ? 0 : running_.begin()->first - now; }

  double now = 0, busy_seconds = 0;
  /// When the last run began, and the busy time until then.
  double last_start = 0, busy_until_last_start = 0;

 private:
  void begin_run() {
    Chunk chunk = board_.ask(1).value();
    chunk.simulate(simulator_, std::ssize(board_.responses()), {});
    chunk.seconds = duration_(random_);
    const double end = now + chunk.seconds;
    running_.emplace(end, std::move(chunk));
    last_start = now;
    busy_until_last_start = busy_seconds;
  }

  RunBoard& board_;
  const Simulator& simulator_;
  Index count_;
  std::mt19937_64 random_{1};
  std::uniform_real_distribution<double> duration_;
  std::multimap<double, Chunk> running_;
};

void simulate_study(const StudySpec& spec, const Path& out, Index count, double run_seconds) {
  const StudyOptions options{.out = out};
  Session session(spec, options);
  session.take_up();
  RunBoard& board = session.driver.board();
  const RunLog& log = session.driver.log();
  SimulatedWorkers workers(board, *spec.simulator, count, run_seconds);
  double step_seconds = 0, thinking = 0;
  for (Driver::Turn turn = Driver::Turn::stepped; turn != Driver::Turn::done;) {
    const Index waiting = board.waiting(), before = log.size();
    const double start = cpu_seconds();
    session.driver.collect();
    turn = session.driver.advance(
        {count + (log.finished() > 0 ? spare_runs(count, step_seconds, run_seconds) : 0)});
    const double seconds = cpu_seconds() - start;
    thinking += seconds;
    if (log.size() > before) step_seconds = std::max(seconds, step_seconds / 2);
    const Index out_before = board.chunks_out() + board.waiting();
    workers.work(seconds, waiting);
    workers.work(0, board.waiting());
    if (turn == Driver::Turn::waiting && board.chunks_out() + board.waiting() == out_before)
      workers.work(workers.until_next_result() * (1 + 1e-9), board.waiting());
  }
  fmt::print("runs,seconds,driver_seconds,busy,busy_until_last_start\n{},{:.0f},{:.1f},{:.3f},{:.3f}\n",
             log.finished(), workers.now, thinking, workers.busy_seconds / (double(count) * workers.now),
             workers.busy_until_last_start / (double(count) * workers.last_start));
}

}  // namespace
}  // namespace simsurf

int main(int argc, char** argv) {
  const simsurf::Strings words(argv, argv + argc);
  simsurf::with_threads(1, [&] {
    simsurf::simulate_study(simsurf::StudySpec::load(words.at(1)), words.at(2), std::stol(words.at(3)),
                            std::stod(words.at(4)));
  });
}
