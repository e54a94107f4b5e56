#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/experiments/study/session.hpp>
#include <simsurf/experiments/study/supervisor.hpp>

namespace simsurf {
namespace {

double time_a_few_runs(const StudySpec& spec) {
  constexpr Index kPoints = 4;
  const Stream stream = StreamAddress(0, Activity::analysis).stream();
  const Table points = spec.points.rows() > 0
                           ? spec.points.select_rows(sample(spec.points.rows(), kPoints, stream))
                           : spread_over(spec.domain, kPoints, stream);
  const Index runs = std::clamp<Index>(spec.replications.empty() ? 1 : spec.replications[0], 1,
                                       std::max<Index>(spec.simulator->batch_size(), 1));
  Chunk chunk;
  for (Index i = 0; i < points.rows(); ++i)
    chunk.add({i, 0, runs}, points.row(i),
              {StreamAddress(spec.seed, Activity::analysis, 0, i), spec.run_length.length, {}});
  chunk.simulate(*spec.simulator, std::ssize(spec.simulator->responses()), {.stretch = kInfinity});
  return chunk.seconds / double(chunk.size());
}

}  // namespace

Strings plan_study(const StudySpec& spec, const StudyOptions& options) {
  Session session(spec, options, true);
  session.take_up();
  const Reckoning reckoning = session.reckon();
  const Index planned = spec.design_runs(), pilots = spec.points.rows() * spec.run_length.pilot_replications,
              calls = reckoning.fresh + pilots;
  Strings lines{planned > 0 ? fmt::format("{} (dry run): {} at {} of {}; responses {}.", spec.name,
                                          counted(planned, "run"), counted(spec.points.rows(), "point"),
                                          join(spec.domain.names()), join(spec.responses.names()))
                            : fmt::format("{} (dry run): inputs {}; responses {}.", spec.name,
                                          join(spec.domain.names()), join(spec.responses.names()))};
  if (!spec.scenarios.empty())
    lines = {fmt::format("{} (dry run): {}, with {} each{}; responses {}.", spec.name,
                         counted(std::ssize(spec.scenarios), "scenario"),
                         counted(spec.replications[0], "replication"),
                         spec.most_runs() > planned ? " at first" : "", join(spec.responses.names()))};
  if (spec.seeks_precision())
    lines.push_back(fmt::format("Reaching the precision takes up to {}.", counted(calls, "simulator call")));
  else if (spec.is_sequential())
    lines.push_back(fmt::format(
        "{} makes up to {}{}.", spec.goal ? "The search" : (spec.calibration ? "Calibrating" : "Refining"),
        counted(calls, "simulator call"), planned > 0 ? ", with any that the design lacks" : ""));
  else
    lines.push_back(fmt::format("{} to make{}; {} stored.", counted(calls, "simulator call"),
                                pilots > 0 ? fmt::format(", {} of them pilot runs", pilots) : "",
                                reckoning.reused));
  lines.push_back(reckoning.sentence());
  double seconds = stored_run_seconds(session.guard, session.runs.key());
  if (std::isnan(seconds) && !spec.simulator->files() && !spec.is_external() &&
      spec.run_length.rule == RunLength::Rule::fixed)
    seconds = time_a_few_runs(spec);
  const Index workers = options.workers_here() * Cluster::instance().size();
  lines.push_back(
      std::isnan(seconds)
          ? "The time is not known until some runs have been made; the progress line then gives it."
          : fmt::format("At {:.2g} s a run, about {} on {}, and then the fits.", seconds,
                        duration_text(seconds * std::ceil(double(calls) / double(workers))),
                        counted(workers, "worker")));
  return lines;
}

}  // namespace simsurf
