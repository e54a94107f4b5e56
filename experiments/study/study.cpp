#include <simsurf/core/system/notices.hpp>
#include <simsurf/core/system/process_tree.hpp>
#include <simsurf/experiments/executors/local.hpp>
#include <simsurf/experiments/executors/mpi.hpp>
#include <simsurf/experiments/executors/slurm/slurm.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/study/study_files.hpp>
#include <simsurf/experiments/study/supervisor.hpp>

namespace simsurf {
namespace {

/// Before more work than this is set aside, the user is asked.
constexpr double kSecondsWorthAsking = 60;

/// What every rank must agree on.
std::string model_identity(const StudySpec& spec) {
  return digest(spec.simulator.resolved().yaml() + first_version(spec.simulator) + spec.identity_of_draws());
}

void require_workers(const StudySpec& spec, Index workers) {
  if (const Index room = spec.simulator->files() ? room_for_children(workers) : workers; room < workers)
    throw InputError(
        "{} workers need more open files than the system allows; give --workers {}, or raise `ulimit -n`",
        workers, room);
}

/// Closes the board before the executors go, however the work ends.
struct Crew {
  explicit Crew(RunBoard& own) : board(own) {}
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew() { board.close(); }

  RunBoard& board;
  std::vector<std::shared_ptr<Executor>> executors;
};

}  // namespace

Index StudyOptions::workers_here() const { return workers > 0 ? workers : thread_count(); }

struct Study::Parts {
  Parts(StudySpec given, StudyOptions chosen)
      : spec(std::move(given)), options(std::move(chosen)), session(spec, options) {}

  void agree_on_work() {
    reckoning = session.reckon();
    const double agreed = parse_number(session.guard.read("set aside", 0).value_or("")).value_or(0);
    const bool is_news = session.driver.is_new_question() && reckoning.set_aside > 0 && reckoning.fresh > 0;
    if (is_news && options.confirm && reckoning.seconds_set_aside - agreed > kSecondsWorthAsking &&
        !options.confirm(fmt::format("{} Those took about {}, and stay in the store.", reckoning.sentence(),
                                     duration_text(reckoning.seconds_set_aside))))
      throw InputError(
          "no run was made. Undo the change to use the stored runs; after a harmless edit of the model, add "
          "--accept-changes");
    if (is_news || (!options.quiet && reckoning.reused > 0)) notify(reckoning.sentence());
    if (reckoning.seconds_set_aside != agreed)
      session.guard.write("set aside", 0, exact_text(reckoning.seconds_set_aside), Ledger::Kind::result);
  }

  void require_time() {
    // A first round, a search's check, and room for slow runs and for the fits.
    constexpr double kLeastRounds = 4;
    const double least = stored_run_seconds(session.guard, session.runs.key()) * kLeastRounds;
    if (options.time_limit && reckoning.fresh > 0 && *options.time_limit < least)
      throw InputError("the time limit is too short for runs that take {} each; give at least {:.0f}s",
                       duration_text(least / kLeastRounds), std::ceil(least));
  }

  std::shared_ptr<Executor> make_executor(RunBoard& board) {
    if (options.slurm) return std::make_shared<SlurmExecutor>(board, session.runs, spec, options);
    return std::make_shared<LocalExecutor>(board, *spec.simulator, options.workers_here(),
                                           session.workspace(), options.chunk_stretch);
  }

  void make_runs() {
    RunBoard& board = session.driver.board();
    Crew crew(board);
    const Index workers = options.workers_here(), ranks = Cluster::instance().size();
    if (ranks > 1) crew.executors.push_back(std::make_unique<MpiExecutor>(board, model_identity(spec)));
    if (!options.slurm) require_workers(spec, workers);
    if (session.store() != nullptr) collect_slurm_results(options.out, session.runs);
    session.take_up();
    agree_on_work();
    require_time();
    {
      const std::lock_guard guard(writing);
      crew.executors.push_back(make_executor(board));
      executor = crew.executors.back();
      supervisor = std::make_unique<Supervisor>(spec, options, session.driver, session.runs, session.guard,
                                                workers * ranks);
    }
    supervisor->run();
    board.close();
    spec.simulator->audit();
    for (const auto& member : crew.executors) member->finish();
  }

  /// After a failure or a signal: unless there is nothing to show, or it cannot be trusted.
  void salvage() {
    if (!supervisor) return;
    try {
      supervisor->close_progress();
      session.runs.flush();
      session.guard.check();
      const RunLog log = session.driver.copy_of_log();
      if (session.store() == nullptr || log.finished() == 0) return;
      write_run_tables(spec, log, session.driver, options.out);
      supervisor->status(log).write(options.out);
    } catch (const std::exception&) {
      // The first error is the one to report.
    }
  }

  StudySpec spec;
  StudyOptions options;
  Session session;
  Reckoning reckoning;
  std::unique_ptr<Supervisor> supervisor;
  std::weak_ptr<Executor> executor;
  std::shared_ptr<Executor> abandoned;
  std::mutex writing;
  bool tables_written = false;
};

Study::Study(StudySpec spec, StudyOptions options)
    : parts_(std::make_unique<Parts>(std::move(spec), std::move(options))) {
  if (parts_->session.store() != nullptr) clear_workspace(parts_->options.out);
}

Study::~Study() = default;

StudyResult Study::execute() {
  Parts& parts = *parts_;
  Session& session = parts.session;
  try {
    session.guard.distrusting([&] { parts.make_runs(); });
  } catch (const DoubtfulRuns&) {
    throw;
  } catch (...) {
    const std::lock_guard guard(parts.writing);
    session.driver.collect();
    parts.salvage();
    throw;
  }
  session.guard.note_outputs();
  if (session.store() != nullptr) {
    const std::lock_guard guard(parts.writing);
    write_run_tables(parts.spec, log(), session.driver, parts.options.out);
    parts.tables_written = true;
  }
  Strings remarks;
  if (const Index spent = log().spent(); parts.supervisor->was_hurried() && spent < parts.spec.most_runs())
    remarks.push_back(
        fmt::format("The time limit allowed {} of the {} runs. The same command goes on from here.", spent,
                    parts.spec.most_runs()));
  return conclude_study(parts.spec, parts.options, session, parts.reckoning, remarks);
}

void Study::stop() { parts_->session.monitor.stopping = true; }

void Study::abandon() {
  parts_->writing.lock();
  // It is kept until the process exits, since to destroy it here would wait for its runs.
  parts_->abandoned = parts_->executor.lock();
  if (parts_->abandoned) parts_->abandoned->abandon();
  stop();
  parts_->session.driver.halt();
  if (!parts_->tables_written) parts_->salvage();
  if (Store* store = parts_->session.store()) store->freeze();
}

const RunLog& Study::log() const { return parts_->session.driver.log(); }

std::string Study::failures() const { return failures_of(parts_->spec, log(), parts_->session.driver); }

void assist_study(const StudySpec& spec, const Path& out, Index workers) {
  workers = StudyOptions{.workers = workers}.workers_here();
  require_workers(spec, workers);
  help_rank_zero(*spec.simulator, model_identity(spec), workspace_in(out), workers);
}

}  // namespace simsurf
