#include <algorithm>

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <simsurf/experiments/comparison/examiner.hpp>
#include <simsurf/experiments/comparison/worker.hpp>

namespace simsurf {
namespace {

/// What a cell's units share. It goes when the last of them is done.
struct OpenCell {
  OpenCell(const Cell& opened, bool last_of_its_simulator, Ledger& ledger, SamplingMonitor& monitor)
      : cell(opened),
        rests(last_of_its_simulator),
        data(opened, ledger, monitor),
        examiner(opened, ledger, monitor) {}
  OpenCell(const OpenCell&) = delete;
  OpenCell& operator=(const OpenCell&) = delete;
  ~OpenCell() {
    if (rests) cell.simulator->rest();
  }

  const Cell& cell;
  bool rests;
  CellData data;
  Examiner examiner;
};

struct Job {
  Unit unit;
  std::shared_ptr<const OpenCell> open;
};

void run_unit(const Job& job, const Manifest::Cell& described, UnitSource& source, Ledger& ledger,
              SamplingMonitor& monitor) {
  const Index m = job.unit.macro_replication;
  std::atomic<Index> simulated = 0;
  const Stopwatch watch;
  const auto data = job.open->data.observe(m, [&](Index count) {
    simulated += count;
    source.points_done(job.unit, count);
  });
  const double seconds = watch.seconds();
  Measures shared = job.open->examiner.noise(*data);
  // Data that came from the store took no time worth reporting.
  if (simulated == data->size()) shared["simulate_seconds"] = seconds;
  for (const Index e : job.unit.entries) {
    if (monitor.stopping) throw Abandoned();
    Score score = job.open->examiner.score(job.open->cell.entries[e], data, m);
    score.measures.insert(shared.begin(), shared.end());
    ledger.write(described.rows[e].key, m, score.archive().bytes(), Ledger::Kind::result);
  }
  ledger.release(job.open->data.key(m));
  ledger.release(job.open->cell.runs_key(Activity::simulation, m));
  source.finish(job.unit, simulated);
}

}  // namespace

Index units_at_once(const Spec& spec, Index threads) {
  double largest = 1;
  for (const Cell& cell : spec.cells) largest = std::max(largest, cell.memory());
  return Index(std::clamp(spec.memory_limit / largest, 1.0, double(threads)));
}

void work_through(const Spec& spec, UnitSource& source, Ledger& ledger, SamplingMonitor& monitor) {
  std::mutex mutex;
  std::exception_ptr first_error;
  const auto guarded = [&](const std::function<void()>& work) {
    try {
      work();
    } catch (const Abandoned&) {
      // Whatever set the flag has the error.
    } catch (...) {
      const std::lock_guard guard(mutex);
      if (!first_error) first_error = std::current_exception();
      monitor.stopping = true;
    }
  };

  std::shared_ptr<const OpenCell> open;
  const auto next_job = [&](tbb::flow_control& control) {
    Job job;
    guarded([&] {
      std::optional<Unit> unit = monitor.stopping ? std::nullopt : source.claim();
      if (!unit) return;
      const Cell& cell = spec.cells[unit->cell];
      if (!open || &open->cell != &cell) {
        open.reset();
        const bool last = &cell == &spec.cells.back() ||
                          spec.cells[unit->cell + 1].simulator.object != cell.simulator.object;
        open = std::make_shared<OpenCell>(cell, last, ledger, monitor);
      }
      job = {std::move(*unit), open};
    });
    if (!job.open) control.stop();
    return job;
  };
  const auto do_job = [&](const Job& job) {
    guarded([&] { run_unit(job, spec.manifest.cells[job.unit.cell], source, ledger, monitor); });
  };
  tbb::parallel_pipeline(units_at_once(spec, thread_count()),
                         tbb::make_filter<void, Job>(tbb::filter_mode::serial_in_order, next_job) &
                             tbb::make_filter<Job, void>(tbb::filter_mode::parallel, do_job));
  open.reset();
  if (first_error) std::rethrow_exception(first_error);
  for (const Cell& cell : spec.cells) cell.simulator->audit();
}

}  // namespace simsurf
