#include <numeric>

#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/runs/rank_helpers.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/spec/portable.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/strategies/refine/refine.hpp>
#include <simsurf/experiments/study/conclusions.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/metamodels/model_file.hpp>
#include <simsurf/simulators/drawable.hpp>

namespace simsurf {
namespace {

/// What every rank must agree on.
std::string model_identity(const StudySpec& spec) {
  return digest(spec.simulator.resolved().yaml() + first_version(spec.simulator));
}

/// Reads a store if there is one, and never writes to it.
class StoreAsItIs : public NoLedger {
 public:
  explicit StoreAsItIs(const Path& folder) {
    if (!folder.empty() && exists(folder / "store.sqlite")) store_.emplace(folder, Store::Mode::read_only);
  }

  std::optional<std::string> read(const std::string& key, Index part) override {
    return store_ ? store_->read(key, part) : std::nullopt;
  }
  Strings read_all(const std::string& key) override { return store_ ? store_->read_all(key) : Strings(); }

 private:
  std::optional<Store> store_;
};

double time_a_few_runs(const StudySpec& spec) {
  Chunk chunk;
  const Stream stream = StreamAddress(0, Activity::analysis).stream();
  chunk.points = spec.points.rows() > 0 ? spec.points.select_rows(sample(spec.points.rows(), 4, stream))
                                        : spread_over(spec.domain, 4, stream);
  for (Index i = 0; i < chunk.points.rows(); ++i)
    chunk.parts.push_back(
        {i,
         {StreamAddress(spec.seed, Activity::analysis, 0, i), 0, spec.run_length.length},
         std::min(spec.simulator->batch_size(), spec.replications.empty() ? 1 : spec.replications[0]),
         {}});
  chunk.simulate(*spec.simulator, spec.responses.simulated(), true, nullptr);
  return chunk.seconds / double(chunk.size());
}

}  // namespace

struct Study::Parts {
  Parts(StudySpec given, StudyOptions chosen)
      : spec(std::move(given)),
        options(std::move(chosen)),
        store(options.out.empty() ? nullptr : std::make_unique<Store>(options.out, Store::Mode::create)),
        guard(store ? static_cast<Ledger&>(*store) : nothing, options.accept_changes, options.quiet),
        laboratory(spec, guard, monitor,
                   {guard.version_of(spec.simulator, files_of(spec.design)), options.retry_failed,
                    store ? workspace_in(options.out) : Path()}) {}

  void make_runs() {
    std::optional<RankHelpers> helpers;
    if (Cluster::instance().size() > 1) helpers.emplace(model_identity(spec), spec.simulator->responses());
    const std::vector<RunRequest> design = laboratory.design_requests();
    laboratory.begin_runs(spec.most_runs(), options.quiet, helpers ? &*helpers : nullptr);
    if (!design.empty()) laboratory.simulate(design, spec.common_random_numbers);
    refinement = refine(spec, laboratory, guard);
    if (spec.goal) decision = pursue(spec, *spec.goal, laboratory, guard);
    laboratory.end_runs();
    spec.simulator->audit();
    if (helpers) helpers->dismiss();
  }

  /// Files from an earlier study would not match the runs beside them.
  void write_tables() {
    if (!store) return;
    for (const char* name : {"study.model", "best.csv", "alternatives.csv", "report.html"})
      std::filesystem::remove(options.out / name);
    laboratory.write_tables(options.out);
    write_atomically(options.out / "resolved-spec.yaml", spec_as_kept_in(spec.text, options.out));
  }

  /// After a failure: unless there is nothing to show, or it cannot be trusted.
  void salvage() {
    try {
      laboratory.flush();
      guard.check();
      if (laboratory.log().count(RunLog::State::pending) < laboratory.log().size()) write_tables();
    } catch (const std::exception&) {
      // The first error is the one to report.
    }
  }

  StudySpec spec;
  StudyOptions options;
  NoLedger nothing;
  std::unique_ptr<Store> store;
  VersionGuard guard;
  SamplingMonitor monitor;
  Laboratory laboratory;
  std::string refinement;
  std::optional<Decision> decision;
  std::mutex writing;
  bool tables_written = false;
};

Study::Study(StudySpec spec, StudyOptions options)
    : parts_(std::make_unique<Parts>(std::move(spec), std::move(options))) {
  if (parts_->store) clear_workspace(parts_->options.out);
}

Study::~Study() = default;

StudyResult Study::execute() {
  Parts& parts = *parts_;
  const StudySpec& spec = parts.spec;
  try {
    parts.guard.distrusting([&] { parts.make_runs(); });
  } catch (const DoubtfulRuns&) {
    throw;
  } catch (...) {
    const std::lock_guard guard(parts.writing);
    parts.salvage();
    throw;
  }
  parts.guard.note_outputs();
  {
    const std::lock_guard guard(parts.writing);
    parts.write_tables();
    parts.tables_written = true;
  }
  const RunLog& log = parts.laboratory.log();
  StudyResult result{log.count(RunLog::State::worked),
                     log.count(RunLog::State::failed),
                     parts.monitor.replications,
                     {},
                     {},
                     {}};
  result.summary = {fmt::format("{}: {} at {}. Simulated {} now; {} from the store.", spec.name,
                                counted(log.size(), "run"), counted(log.points().rows(), "point"),
                                result.simulated, std::max<Index>(log.size() - result.simulated, 0))};
  for (std::string& paragraph : describe_failures(spec, log)) result.summary.push_back(std::move(paragraph));
  if (!parts.refinement.empty()) result.summary.push_back(parts.refinement);
  result.decision = parts.decision;
  if (const auto& decision = result.decision) {
    result.summary.insert(result.summary.begin() + 1, decision->sentences.begin(), decision->sentences.end());
    if (parts.store) {
      write_atomically(parts.options.out / "best.csv",
                       decision->best(spec.domain.names(), spec.responses.names()).csv());
      write_atomically(parts.options.out / "alternatives.csv", decision->alternatives.csv());
    }
  }
  if (parts.options.fits) fit_responses(spec, log, result);
  if (result.models) {
    result.models->findings.put("name", spec.name);
    result.models->findings.put("spec", spec_without_paths(spec.text));
    result.models->findings.put("failures", without_paths(describe_failures(spec, log), spec.text));
    result.models->findings.put("warnings", without_paths(spec.warnings(), spec.text));
    if (result.decision) result.models->findings.put("decision", result.decision->archive());
    add_drawing(*spec.simulator, result.decision ? result.decision->x : spec.domain.centre(),
                result.models->findings);
  }
  if (!parts.store) return result;
  clear_workspace(parts.options.out);
  if (!result.models) return result;
  save_models(*result.models, parts.options.out / "study.model");
  const std::string trouble =
      model_report(*result.models, spread_points).write(parts.options.out / "report.html");
  if (!trouble.empty()) result.warnings.push_back(trouble);
  return result;
}

void Study::stop() { parts_->monitor.stopping = true; }

void Study::abandon() {
  parts_->writing.lock();
  if (!parts_->tables_written) parts_->salvage();
  if (parts_->store) parts_->store->freeze();
}

const RunLog& Study::log() const { return parts_->laboratory.log(); }

std::string Study::failures() const { return parts_->laboratory.failures(); }

void assist_study(const StudySpec& spec, const Path& out) {
  help_rank_zero(*spec.simulator, model_identity(spec), workspace_in(out));
}

Strings plan_study(const StudySpec& spec, const StudyOptions& options) {
  StoreAsItIs store(options.out);
  VersionGuard guard(store, options.accept_changes, options.quiet);
  SamplingMonitor monitor;
  Laboratory laboratory(spec, guard, monitor,
                        {guard.version_of(spec.simulator, files_of(spec.design)), options.retry_failed});
  const Index planned = spec.design_runs(), pilots = spec.points.rows() * spec.run_length.pilot_replications;
  Index calls = laboratory.missing(laboratory.design_requests()) + pilots;
  Strings lines{fmt::format("{} (dry run): {} at {} of {}; responses {}.", spec.name, counted(planned, "run"),
                            counted(spec.points.rows(), "point"), join(spec.domain.names()),
                            join(spec.responses.names())),
                fmt::format("{} to make{}; {} stored.", counted(calls, "simulator call"),
                            pilots > 0 ? fmt::format(", {} of them pilot runs", pilots) : "",
                            planned + pilots - calls)};
  if (const Index further = spec.most_runs() - planned; further > 0) {
    if (planned == 0)
      lines = {fmt::format("{} (dry run): inputs {}; responses {}.", spec.name, join(spec.domain.names()),
                           join(spec.responses.names()))};
    lines.push_back(fmt::format("{} makes up to {}, less any that an earlier one stored.",
                                spec.goal ? "The search" : "Refining", counted(further, "simulator call")));
    calls += further;
  }
  double seconds = laboratory.seconds_per_run();
  if (std::isnan(seconds) && !spec.simulator->files() && spec.run_length.rule == RunLength::Rule::fixed)
    seconds = time_a_few_runs(spec);
  const Index workers = thread_count() * Cluster::instance().size();
  lines.push_back(
      std::isnan(seconds)
          ? "The time is not known until some runs have been made; the progress line then gives it."
          : fmt::format("At {:.2g} s a run, about {} on {}, and then the fits.", seconds,
                        duration_text(seconds * std::ceil(double(calls) / double(workers))),
                        counted(workers, "thread")));
  return lines;
}

}  // namespace simsurf
