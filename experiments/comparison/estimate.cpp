#include <algorithm>
#include <numeric>
#include <set>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/comparison/estimate.hpp>
#include <simsurf/experiments/comparison/examiner.hpp>
#include <simsurf/experiments/comparison/worker.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/metamodels/fitted_model.hpp>
#include <simsurf/simulators/gaussian_noise.hpp>

namespace simsurf {
namespace {

constexpr double kSampleSeconds = 0.1;
constexpr double kFitSeconds = 0.3;
constexpr Index kSampledPoints = 64;
constexpr Index kSampledPredictions = 16;
/// A local model's predictions grow steeply in cost until its window is full, and only slowly after that.
constexpr double kFullWindowPoints = 5000;

struct SimulationSample {
  double seconds_per_replication = 0;
  double length = 0;
};

/// Times runs at points spread over the domain. A long run is timed at a growing part of its length.
SimulationSample time_simulation(const Cell& cell) {
  const Table points =
      cell.domain.is_plain() && cell.design.type != "mixture"
          ? cell.domain.from_unit(spread_points(kSampledPoints, cell.domain.dimension(),
                                                StreamAddress(cell.seed, Activity::analysis).stream()))
          : checked_layout(cell.design, cell.domain, cell.seed).points.table();
  const auto simulator =
      cell.gaussian_noise ? with_gaussian_noise(cell.simulator.object, 1) : cell.simulator.object;
  const bool piloted = !cell.gaussian_noise && cell.run_length.rule == RunLength::Rule::pilot;
  Tally lengths, seconds, pilot_lengths;
  for (Index i = 0; i < points.rows(); ++i) lengths.add(double(cell.run_length_at(points.row(i))));
  std::vector<Outcome> outcomes(piloted ? cell.run_length.pilot_replications
                                        : std::min(cell.replications, simulator->batch_size()));
  const auto time_run = [&](Index i, Index length) {
    const Stopwatch watch;
    simulator->replicate_batch(points.row(i), {StreamAddress(cell.seed, Activity::analysis, 0, i), 0, length},
                               outcomes);
    return watch.seconds();
  };
  // The first call also pays for starting a process, so it is not counted.
  Index cap =
      std::min<Index>(Index(lengths.mean()), std::max<Index>(simulator->default_run_length(), 10'000));
  for (double taken = time_run(0, cap); cap < Index(lengths.mean()) && taken < kSampleSeconds / 8;
       taken = time_run(0, cap))
    cap = std::min(4 * cap, Index(lengths.mean()));
  const Stopwatch watch;
  for (Index i = 0; i < points.rows() && (i == 0 || watch.seconds() < (piloted ? 4 : 1) * kSampleSeconds);
       ++i) {
    seconds.add(time_run(i, cap) / double(outcomes.size()));
    Responses seen;
    seen.append(outcomes, false);
    if (piloted)
      pilot_lengths.add(double(
          cell.run_length.for_variance(seen.variance[0] * double(cap), seen.mean[0], cell.replications)));
  }
  const double length = piloted ? pilot_lengths.mean() : lengths.mean();
  return {seconds.mean() * length / double(cap), length};
}

/// Cheap data of the cell's shape: its closed form, or a bowl, with 10% noise.
std::shared_ptr<Observations> stand_in_data(const Cell& cell, const Points& design, Index count) {
  auto data = std::make_shared<Observations>();
  data->domain = cell.domain;
  data->uniform = cell.design->is_uniform();
  // A sparse grid's first points are a sparse grid; any other design is sampled.
  Stream stream = StreamAddress(cell.seed, Activity::analysis).stream(1);
  data->points = std::make_shared<Points>(
      design.select(design.is_sparse() ? indices(count) : sample(design.size(), count, stream)));
  const double spread = (std::isnan(cell.run_length.rsd) ? 0.1 : cell.run_length.rsd) *
                        std::sqrt(double(std::min<Index>(cell.replications, 8)));
  std::vector<double> buffer;
  std::vector<Outcome> outcomes(std::min<Index>(cell.replications, 8));
  bool cheap_truth = cell.has_truth;
  if (const Stopwatch watch; cheap_truth)
    cheap_truth = cell.simulator->truth(cell.domain.centre()) && watch.seconds() < 5e-5;
  for (Index i = 0; i < count; ++i) {
    const Point x = data->points->row(i, buffer);
    double level = 1;
    for (Index j = 0; j < cell.domain.dimension(); ++j)
      level += square(cell.domain.inputs[j].to_unit(x[j])) / double(j + 1);
    if (cheap_truth) level = cell.simulator->truth(x).value_or(level);
    for (Outcome& outcome : outcomes) outcome.y = level * (1 + spread * stream.normal());
    data->append(outcomes, cell.keeps_values);
  }
  return data;
}

/// Fits at growing sizes while that is quick. The fit's time is scaled up by the metamodel's own count of
/// operations, and the predictions' along the line through the last two sizes.
double time_metamodel(const Cell& cell, const Cell::Entry& entry, const Points& design,
                      const Table& targets) {
  const Index d = cell.domain.dimension();
  const Table few = targets.select_rows(indices(std::min(kSampledPredictions, targets.rows())));
  const double predictions = double(targets.rows()) + 48.0 / double(cell.macro_replications) +
                             (cell.optimum == "none" ? 0 : 300.0 * double(d + 1));
  double last_size = 0, last_predicting = 0;
  for (Index n = std::min(cell.points, std::max({Index{500}, 20 * d, 2 * entry.metamodel->fewest_points(d)}));
       ; n = std::min(4 * n, cell.points)) {
    const auto data = stand_in_data(cell, design, n);
    const Stopwatch watch;
    const FittedModel model(entry.metamodel, data, fit_context(cell, entry, 0));
    const double fitting = watch.seconds();
    model.predict(few);
    const double predicting = (watch.seconds() - fitting) / double(few.rows());
    const double allowed = last_size >= kFullWindowPoints ? kFitSeconds : 10 * kFitSeconds;
    if (n == cell.points || fitting > kFitSeconds || (last_size > 0 && watch.seconds() > allowed)) {
      const double slope = std::max(predicting - last_predicting, 0.0) / (double(n) - last_size);
      return fitting * entry.metamodel->cost(cell.problem()) / entry.metamodel->cost({n, d}) +
             predictions * (predicting + slope * double(cell.points - n));
    }
    last_size = double(n);
    last_predicting = predicting;
  }
}

CellEstimate estimate_cell(const Cell& cell, std::map<std::string, double>& known_fits) {
  const SimulationSample sample = time_simulation(cell);
  cell.simulator->rest();
  const auto repeats = double(cell.macro_replications),
             scored = double(cell.folds > 0 ? 0 : cell.prediction_points + cell.integration_points);
  const double runs =
      repeats * (cell.own_replications.empty()
                     ? double(cell.points) * double(cell.replications)
                     : std::accumulate(cell.own_replications.begin(), cell.own_replications.end(), 0.0));
  const double references = cell.has_truth ? 0 : scored * double(cell.reference_replications);
  double pilots = 0;
  if (!cell.gaussian_noise && cell.run_length.rule == RunLength::Rule::pilot)
    pilots = (double(cell.points) * (cell.design->is_redrawn() ? repeats : 1) +
              (references > 0 && cell.reference_length == 0 ? scored : 0)) *
             double(cell.run_length.pilot_replications);
  const double customers =
      runs * sample.length +
      references * (cell.reference_length > 0 ? double(cell.reference_length) : sample.length) +
      pilots * double(cell.run_length.length);
  CellEstimate estimate{.simulating_seconds = customers / sample.length * sample.seconds_per_replication};
  if (!cell.gaussian_noise) {
    estimate.customers = cell.simulator->length_unit() == "customers" ? customers : 0;
    estimate.calls = runs + references + pilots;
    estimate.reference_calls = references;
  }

  std::optional<Points> design;
  for (const Cell::Entry& entry : cell.entries) {
    if (!entry.refusal.empty()) continue;
    const std::string key =
        fmt::format("{} {} {} {} {}", entry.metamodel.resolved().yaml(), cell.design.resolved().yaml(),
                    cell.domain.dimension(), scored, cell.optimum);
    if (!known_fits.contains(key)) {
      if (!design) design = checked_layout(cell.design, cell.domain, cell.seed).points;
      try {
        known_fits[key] = time_metamodel(cell, entry, *design, scoring_points(cell));
      } catch (const std::exception&) {
        // It needs more than the stand-in data has, so its count of operations must do.
        known_fits[key] = entry.metamodel->cost(cell.problem()) / 1e10;
      }
    }
    estimate.fitting_seconds += repeats * known_fits[key] * double(cell.folds + 1);
  }
  return estimate;
}

}  // namespace

std::vector<CellEstimate> estimate_cells(const Spec& spec) {
  std::vector<CellEstimate> estimates;
  std::map<std::string, double> known_fits;
  with_threads(1, [&] {
    // Cells that differ only in their response share their runs, and others may share the reference runs.
    std::set<std::string> designs, references;
    for (const Cell& cell : spec.cells) {
      CellEstimate& estimate = estimates.emplace_back(estimate_cell(cell, known_fits));
      if (!cell.keeps_runs()) continue;
      const std::string runs =
          fmt::format("{} {} {} {}", cell.runs_key(Activity::simulation, 0), cell.simulator.resolved().yaml(),
                      cell.run_length.length, cell.run_length.rsd);
      const double own =
          designs.insert(fmt::format("{} {} {} {} {}", runs, cell.design.resolved().yaml(), cell.replications,
                                     cell.macro_replications, cell.common_random_numbers))
                  .second
              ? estimate.calls - estimate.reference_calls
              : 0;
      if (!references.insert(fmt::format("{} {} {}", runs, estimate.reference_calls, cell.reference_length))
               .second)
        estimate.reference_calls = 0;
      const double share = (own + estimate.reference_calls) / estimate.calls;
      for (double* amount : {&estimate.customers, &estimate.simulating_seconds}) *amount *= share;
      estimate.calls = own + estimate.reference_calls;
    }
  });
  return estimates;
}

Sheet estimate_table(const Spec& spec, const std::vector<CellEstimate>& estimates, Index threads,
                     Index shards) {
  Sheet sheet{spec.manifest.name + " (dry run)",
              {"cell", "points", "replications", "macro-replications", "calls", "customers", "simulating",
               "fitting", "memory"},
              {},
              {}};
  double customers = 0, calls = 0, references = 0, seconds = 0, memory = 0;
  for (std::size_t c = 0; c < estimates.size(); ++c) {
    const Cell& cell = spec.cells[c];
    const CellEstimate& estimate = estimates[c];
    sheet.rows.push_back({spec.manifest.describe(spec.manifest.cells[c]), std::to_string(cell.points),
                          std::to_string(cell.replications), std::to_string(cell.macro_replications),
                          fmt::format("{:.0f}", estimate.calls),
                          estimate.customers > 0 ? fmt::format("{:.3g}", estimate.customers) : "",
                          duration_text(estimate.simulating_seconds), duration_text(estimate.fitting_seconds),
                          bytes_text(cell.memory())});
    customers += estimate.customers;
    // Every shard needs all the reference runs.
    calls += (estimate.calls - estimate.reference_calls) / double(shards) + estimate.reference_calls;
    references += estimate.reference_calls;
    seconds += estimate.simulating_seconds + estimate.fitting_seconds;
    memory = std::max(memory, cell.memory());
  }
  sheet.drop_empty_columns();
  const Index cores = std::min(threads, thread_count());
  sheet.notes = {
      "The times above are for one core; the memory is for one macro-replication.",
      fmt::format(
          "Total{}: {} cells, {:.0f} simulator calls{}{}, about {} on {} threads, and {} of memory.",
          shards > 1 ? " for this shard" : "", estimates.size(), calls,
          references > 0 ? fmt::format(" ({:.0f} of them reference runs)", references) : "",
          customers > 0 ? fmt::format(", {:.3g} simulated customers", customers / double(shards)) : "",
          duration_text(seconds / double(cores * shards)), threads,
          bytes_text(40e6 + memory * double(units_at_once(spec, threads))))};
  if (references > calls / 2)
    sheet.notes.emplace_back(
        "scores: {folds: 10} scores by cross-validation instead, with no reference runs.");
  return sheet;
}

}  // namespace simsurf
