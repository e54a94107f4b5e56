#include <algorithm>

#include <simsurf/analysis/diagnosis/validation.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/random.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/comparison/examiner.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostParameters = 200;
constexpr Index kReferencePilotStreams = -1;

/// Only where the design could have gone.
Table placed(const Cell& cell, Index count, const std::function<Table(Index)>& unit_points,
             bool is_sequence) {
  const auto candidates = [&](Index drawn) { return cell.design->place(cell.domain, unit_points(drawn)); };
  if (count == 0) return {0, cell.domain.dimension()};
  if (cell.domain.is_plain() && cell.design.type != "mixture") return candidates(count);
  Table points = allowed_points(cell.domain, count, candidates, is_sequence,
                                cell.design.type == "mixture" ? IfThin::give_up : IfThin::sample_directly);
  if (points.rows() == 0)
    throw InputError("no prediction point is allowed by 'where'; set prediction.margin to 0");
  return points;
}

Table prediction_points(const Cell& cell) {
  return placed(
      cell, cell.prediction_points,
      [&](Index count) {
        Stream stream = StreamAddress(cell.seed, Activity::prediction).stream();
        // Each point is uniform, but stratifying them takes most of their luck out of the scores.
        Table unit = latin_hypercube(count, cell.domain.dimension(), stream);
        for (Index i = 0; i < count; ++i)
          for (Index j = 0; j < unit.columns(); ++j)
            if (!cell.domain.inputs[j].is_discrete())
              unit(i, j) = cell.margin + (1 - 2 * cell.margin) * unit(i, j);
        return unit;
      },
      false);
}

Table integration_points(const Cell& cell) {
  return placed(
      cell, cell.integration_points,
      [&](Index count) {
        const Index d = cell.domain.dimension();
        Stream stream = StreamAddress(cell.seed, Activity::prediction).stream(1);
        // Stored reference runs fix their points for good.
        return cell.has_truth || d > kMostSobolDimensions ? spread_points(count, d, stream)
                                                          : sobol_points_after_first(count, d, stream);
      },
      true);
}

/// Diagnostics that a model gives for each prediction join its parameters, as averages.
void summarise_prediction(const Prediction& prediction, Summary& summary) {
  if (summary.parameters.size() > kMostParameters) summary.parameters.resize(kMostParameters);
  for (const Prediction::Column& column : prediction.extra)
    if (!column.name.starts_with("regime_") && !column.name.starts_with("share_") &&
        !column.name.starts_with("sd_"))
      summary.parameters.push_back({"mean " + column.name, Tally(column.values).mean()});
  summary.warnings.insert(summary.warnings.end(), prediction.warnings.begin(), prediction.warnings.end());
}

}  // namespace

Table scoring_points(const Cell& cell) {
  Table points = prediction_points(cell);
  const Table more = integration_points(cell);
  for (Index i = 0; i < more.rows(); ++i) points.append(more.row(i));
  return points;
}

std::vector<double> truth_at(const Simulator& simulator, const Points& points) {
  std::vector<double> values(points.size());
  parallel_blocks(points.size(), 64, [&](Index begin, Index end) {
    std::vector<double> buffer;
    for (Index i = begin; i < end; ++i) values[i] = simulator.truth(points.row(i, buffer)).value_or(kMissing);
  });
  return values;
}

FitContext fit_context(const Cell& cell, const Cell::Entry& entry, Index macro_replication) {
  FitContext context{StreamAddress(cell.seed, Activity::fitting, macro_replication).stream()()};
  if (entry.metamodel->needs().second_derivatives)
    context.second_derivatives = [&cell](Point x) { return cell.simulator->second_derivatives(x); };
  return context;
}

Examiner::Examiner(const Cell& cell, Ledger& ledger, SamplingMonitor& monitor) : cell_(cell) {
  if (cell.folds > 0) return;
  prediction_points_ = prediction_points(cell);
  integration_points_ = integration_points(cell);
  const auto points = std::make_shared<Points>(scoring_points(cell));
  if (cell.has_truth) {
    truth_ = {[&cell](const Table& x) { return truth_at(*cell.simulator, Points(x)); },
              [&cell](Point x) { return cell.simulator->regime_truth(x); }};
    answers_ = truth_at(*cell.simulator, *points);
    if (cell.optimum != "none")
      optimum_ = find_optimum(truth_.mean, cell.domain, {}, {cell.optimum == "maximum", 8192, 16});
  } else {
    make_reference_runs(points, ledger, monitor);
  }
}

void Examiner::make_reference_runs(const std::shared_ptr<const Points>& points, Ledger& ledger,
                                   SamplingMonitor& monitor) {
  Cell fixed = cell_;
  fixed.run_length = {.length = cell_.reference_length};
  SamplingPlan plan = plan_runs(cell_.reference_length > 0 ? fixed : cell_, points, kReferencePilotStreams,
                                cell_.reference_key() + "/pilot", ledger, monitor);
  plan.activity = Activity::reference;
  plan.replications = cell_.reference_replications;
  plan.keeps_runs = cell_.keeps_runs();
  plan.shared_key = cell_.runs_key(Activity::reference, 0);
  plan.cooperative = plan.cooperative || Cluster::instance().size() > 1;
  const Responses reference = sample_responses(plan, ledger, cell_.reference_key(), monitor);
  answers_ = reference.mean;
  Tally variances;
  for (Index i = 0; i < prediction_points_.rows(); ++i) {
    answer_variances_.push_back(std::fmax(reference.variance[i] / double(reference.replications[i]), 0));
    if (reference.replications[i] > 1)
      variances.add(reference.variance[i] * (double(plan.replications) / double(reference.replications[i])));
  }
  reference_variance_ = variances.mean() / double(plan.replications);
}

Measures Examiner::noise(const Observations& data) const {
  // A sample of the points tells the noise level well, and in many inputs the truth can cost as much as a
  // run.
  const Index most = std::clamp<Index>(400'000 / data.dimension(), 256, 4096);
  const std::vector<Index> rows =
      sample(data.size(), most, StreamAddress(cell_.seed, Activity::analysis).stream());
  const Responses chosen = Responses{data.mean, data.variance, data.replications, {}}.select(rows);
  Measures measures =
      noise_levels(chosen, cell_.has_truth ? truth_at(*cell_.simulator, data.points->select(rows))
                                           : std::vector<double>());
  measures["reference_variance"] = reference_variance_;
  return measures;
}

Measures Examiner::optimum_errors(const Surface& surface, const Observations& data) const {
  const bool maximise = cell_.optimum == "maximum";
  const Optimum found = find_optimum([&](const Table& x) { return surface.mean(x); }, cell_.domain,
                                     promising_points(data, maximise), {maximise, 256, 2});
  double distance = 0;
  for (std::size_t j = 0; j < found.x.size(); ++j) distance += square(found.x[j] - optimum_.x[j]);
  return {{"optimizer_square", distance},
          {"optimum_square", square(found.value - optimum_.value)},
          {"regret", std::abs(truth_.mean(Table(found.x))[0] - optimum_.value)}};
}

Score Examiner::cross_validated(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
                                Index macro_replication) const {
  const FitContext context = fit_context(cell_, entry, macro_replication);
  const Stopwatch watch;
  const FittedModel model(entry.metamodel, data, context);
  Score score;
  score.measures["fit_seconds"] = watch.seconds();
  const Validation validation =
      cross_validate(entry.label, entry.metamodel, *data, std::min(cell_.folds, data->size()), context);
  score.status = validation.status;
  if (validation.status != "ok") return score;
  score.measures.merge(prediction_errors({validation.predicted, {}, {}, {}, {}}, data->mean));
  score.measures["coverage"] = validation.coverage;
  score.summary = model.summary();
  summarise_prediction({}, score.summary);
  if (macro_replication == 0)
    score.view = make_view(model, *data, data->mean, validation.predicted).archive().bytes();
  return score;
}

Score Examiner::against_answers(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
                                Index macro_replication) const {
  Score score;
  const Stopwatch watch;
  const FittedModel model(entry.metamodel, data, fit_context(cell_, entry, macro_replication));
  const double fitted = watch.seconds();
  const Prediction prediction = model.predict(prediction_points_);
  const double predicting = watch.seconds() - fitted;
  const Point truth = Point(answers_).first(prediction_points_.rows());
  score.measures = prediction_errors(prediction, truth, answer_variances_);
  score.measures.insert({{"fit_seconds", fitted},
                         {"predict_seconds", predicting},
                         {"seconds_per_prediction", predicting / double(truth.size())}});
  if (cell_.integration_points > 0)
    score.measures.merge(
        surface_errors(model.mean(integration_points_), Point(answers_).subspan(truth.size()), cell_.domain));
  if (cell_.optimum != "none") score.measures.merge(optimum_errors(model, *data));
  score.summary = model.summary();
  summarise_prediction(prediction, score.summary);
  if (macro_replication == 0)
    score.view = make_view(model, *data, truth, prediction.mean, truth_).archive().bytes();
  return score;
}

Score Examiner::score(const Cell::Entry& entry, const std::shared_ptr<const Observations>& data,
                      Index macro_replication) const {
  Score score;
  try {
    return cell_.folds > 0 ? cross_validated(entry, data, macro_replication)
                           : against_answers(entry, data, macro_replication);
  } catch (const std::bad_alloc&) {
    score.status = "failed: out of memory";
    score.lacked_memory = true;
  } catch (const MemoryRefusal& error) {
    score.status = std::string("failed: ") + error.what();
    score.lacked_memory = true;
  } catch (const std::exception& error) {
    score.status = std::string("failed: ") + error.what();
  }
  return score;
}

}  // namespace simsurf
