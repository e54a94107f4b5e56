#include <algorithm>
#include <numeric>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/study/calibration_spec.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/experiments/study/start.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf {
namespace {

constexpr Index kMostAlternatives = 1000, kMostSearchedInputs = 200;
constexpr std::size_t kMostObjectives = 4;
constexpr Index kDefaultRefiningRuns = 10'000;
/// The default budget of a goal among scenarios, against the runs that compare them.
constexpr Index kRunsForEachScenarioRun = 3;

std::vector<Option> goal_options() {
  return {
      Option::texts("minimize", "",
                    "A response, a derived value or an expression of them. Two to four objectives, here and "
                    "in maximize, give a front."),
      Option::texts("maximize", "", "The same, to be made large."),
      Option::texts("minimise", "", "The same as minimize."),
      Option::texts("maximise", "", "The same as maximize."),
      Option::integer("points", "",
                      "The most points of a front to report (default: as many as the runs can check).")
          .range(2, 1000),
      Option::texts("subject_to", "",
                    "Limits such as \"wait <= 30\", in which a response means its mean, or "
                    "\"probability(wait > 20) <= 0.1\"."),
      Option::number("failures", "",
                     "The share of failed runs that the answer may have (default: 0.05, which need be "
                     "shown only if runs fail).")
          .range(0, 1),
      Option::integer("runs", "",
                      "The most runs that this question adds, the first design and the final check included.")
          .range(1, 1e7),
      Option::number("confidence", "0.95", "Of the intervals, the limits and any selection.")
          .range(0.5, 0.9999),
      Option::number("tolerance", "",
                     "Rank the design's points, or all the inputs' combinations, and select one within "
                     "this of the best.")
          .positive()};
}

void read_criteria(const Options& options, const StudySpec& spec, Goal& goal) {
  for (const std::string key : {"minimize", "minimise", "maximize", "maximise"}) {
    if (!options.has(key)) continue;
    for (const std::string& text : options.texts(key)) {
      Criterion objective = Criterion::objective(text, key.starts_with("max"), spec.responses,
                                                 options.where(key), Criterion::Source::runs);
      if (std::ranges::count(goal.all_criteria(), objective.text, &Criterion::text) > 0)
        options.where(key).fail("the objective '{}' is given twice; remove one", excerpt(text));
      if (goal.all_criteria().size() == kMostObjectives)
        options.where(key).fail(
            "'{}' is objective {}, and a front has at most {}; put a limit on it in 'subject_to' instead",
            excerpt(text), kMostObjectives + 1, kMostObjectives);
      (goal.criteria.empty() ? goal.criteria : goal.others).push_back(std::move(objective));
    }
  }
  if (goal.criteria.empty())
    options.where().fail("'goal' needs 'minimize' or 'maximize', with one of: {}",
                         join(spec.responses.names()));
  for (Criterion& limit : Criterion::limits(options.texts("subject_to"), spec.responses,
                                            options.where("subject_to"), Criterion::Source::runs))
    goal.criteria.push_back(std::move(limit));
}

Table alternatives_of(const Options& options, const StudySpec& spec) {
  const double count = spec.points.rows() > 0 ? double(spec.points.rows()) : spec.domain.combinations();
  if (count > kMostAlternatives)
    options.where("tolerance")
        .fail(
            "'tolerance' ranks a list of at most {} alternatives; list them in a design, or remove it to "
            "search instead",
            kMostAlternatives);
  return spec.points.rows() > 0
             ? spec.points
             : spread_over(spec.domain, Index(count), StreamAddress(0, Activity::design).stream());
}

void read_goal(const Options& all, StudySpec& spec) {
  const Options options = all.group("goal");
  Goal goal{{}, options.integer_or("runs", 0), options.number("confidence")};
  read_criteria(options, spec, goal);
  if (options.has("failures")) goal.failures = options.number("failures");
  if (spec.domain.dimension() > kMostSearchedInputs)
    options.where().fail("a goal can search at most {} inputs; fix some", kMostSearchedInputs);
  if (options.has("points")) goal.front_points = options.integer("points");
  if (goal.front_points && !goal.is_front())
    options.where("points").fail("'points' is the size of a front; give a second objective, or remove it");
  if (options.has("tolerance") && goal.is_front())
    options.where("tolerance").fail("'tolerance' selects one best point, and a front has several; remove it");
  if (options.has("tolerance")) goal.tolerance = options.number("tolerance");
  if (!spec.scenarios.empty()) {
    goal.alternatives = spec.points;
    if (!options.has("runs"))
      goal.runs = kRunsForEachScenarioRun * spec.design_runs() + least_for_goal(spec, goal, true);
  } else if (goal.tolerance) {
    goal.alternatives = alternatives_of(options, spec);
    // The ranking makes the runs at these points itself.
    spec.points = Table(0, spec.domain.dimension());
    spec.replications.clear();
  }
  goal.where_runs = options.where("runs");
  spec.goal = std::move(goal);
  // Whether the design's runs count depends on the store, which is not open yet.
  if (spec.goal->runs < least_for_goal(spec, *spec.goal, true)) require_budget(spec, 0, false);
}

void read_parallel(const Options& options, StudySpec& spec) {
  constexpr double kMostInFlight = 100'000;
  const std::string& text = options.text("parallel");
  const double count = parse_number(text).value_or(0);
  if (text != "auto" && !(count >= 1 && count <= kMostInFlight && count == std::floor(count)))
    options.where("parallel")
        .fail("'parallel' is '{}'; give auto, or a whole number from 1 to {}", excerpt(text), kMostInFlight);
  spec.parallel = text == "auto" ? kAllWorkers : Index(count);
}

void read_refinement(const Options& all, StudySpec& spec) {
  const Options options = all.group("refine");
  if (!options.has("runs") && !options.has("error"))
    options.where().fail("'refine' needs 'runs', 'error' or both");
  const Index least =
      spec.points.rows() > 0 ? spec.design_runs() + 1 : 2 * (encoded_dimension(spec.domain) + 5);
  spec.refinement = {options.integer_or("runs", spec.design_runs() + kDefaultRefiningRuns),
                     options.number_or("error", 0)};
  if (spec.refinement->runs < least)
    options.where("runs").fail(
        "'runs' is {}, too few to start; it counts the first design too, so give at least {}",
        spec.refinement->runs, least);
}

}  // namespace

std::vector<Option> sequential_options() {
  return {
      Option::group(
          "refine",
          {Option::integer("runs", "",
                           "The most simulator calls, the first design included (default: 10,000 more).")
               .range(1, 1e7),
           Option::number("error", "",
                          "Stop when each response's root mean square error is this share of its spread.")
               .positive(1)},
          "For `study`: add runs where they cut the error most."),
      Option::group("goal", goal_options(), "For `study`: search for the best inputs."),
      calibration_option(),
      UncertainInputs::option(),
      Option::tree(
          "start",
          "For `study`: points that a goal runs first, as [{name: value, ...}, ...] or {file: NAME}. Rows "
          "with responses count as runs already made."),
      Option::text("parallel", "",
                   "For `study`: keep this many runs in flight in `refine`, `goal` and `calibrate`; auto is "
                   "the workers. "
                   "The results then depend on the timing."),
      Option::flag("deterministic", false,
                   "For `study`: the model has no noise, so no point is run twice. It may also stand "
                   "among the simulator's options.")};
}

std::vector<Criterion> Goal::all_criteria() const {
  std::vector<Criterion> all = criteria;
  all.insert(all.end(), others.begin(), others.end());
  return all;
}

std::vector<Term> Goal::terms() const {
  std::vector<Term> all;
  for (const Criterion& criterion : all_criteria())
    for (const Term& term : criterion.terms)
      if (std::ranges::count(all, term.text, &Term::text) == 0) all.push_back(term);
  return all;
}

Strings StudySpec::warnings() const {
  Strings all = simulator->warnings();
  if (!start.warning.empty()) all.push_back(start.warning);
  if (goal && !deterministic)
    for (const Criterion& criterion : goal->all_criteria())
      all.insert(all.end(), criterion.warnings.begin(), criterion.warnings.end());
  return all;
}

Index StudySpec::design_runs() const {
  return std::accumulate(replications.begin(), replications.end(), Index{0});
}

Index StudySpec::most_runs() const {
  if (goal) return goal->runs;
  if (calibration) return calibration->reading.runs;
  if (seeks_precision()) return std::max(design_runs(), points.rows() * compared->precision->most);
  return refinement ? refinement->runs : design_runs();
}

void read_sequential(const Value& root, const Options& options, StudySpec& spec) {
  if (options.has("parallel")) read_parallel(options, spec);
  if (root.find("refine") != nullptr) read_refinement(options, spec);
  if (root.find("goal") != nullptr) read_goal(options, spec);
  if (root.find("calibrate") != nullptr) spec.calibration = read_calibration(options, spec);
  const bool has_noise = spec.uncertain || (root.find("deterministic") != nullptr && !spec.deterministic);
  if (spec.goal) spec.goal->has_noise = has_noise;
  if (spec.calibration) spec.calibration->reading.has_noise = has_noise;
  if (spec.calibration && spec.most_runs() < least_for_goal(spec, spec.calibration->reading, true))
    require_budget(spec, 0, false);
  if (const Value* start = root.find("start")) spec.start = read_start(*start, spec);
  if (spec.goal && root.find("random_numbers") != nullptr)
    spec.goal->common_random_numbers = spec.common_random_numbers;
  if (spec.is_sequential() && spec.run_length.rule != RunLength::Rule::fixed)
    options.where("run_length")
        .fail(
            "'goal', 'refine' and 'calibrate' choose replications, so they need a fixed run length; give "
            "only its length");
}

void require_budget(const StudySpec& spec, Index stored, bool has_runs) {
  if (!spec.goal && !spec.calibration) return;
  const Goal& goal = spec.goal ? *spec.goal : spec.calibration->reading;
  const Index before =
                  std::max<Index>((spec.refinement ? spec.refinement->runs : spec.design_runs()) - stored, 0),
              least = before + least_for_goal(spec, goal, before > 0 || has_runs);
  if (goal.runs < least)
    goal.where_runs.fail(
        "'runs' is {}; give at least {}{}",
        goal.runs > 0 ? fmt::format("{}, too few to start", goal.runs)
                      : (spec.goal ? "missing from the goal" : "missing from 'calibrate'"),
        least,
        before > 0 ? fmt::format(", since {} come before the search (or remove the design)", before) : "");
}

Index least_for_goal(const StudySpec& spec, const Goal& goal, bool has_runs) {
  constexpr Index kCheck = 10, kSearch = 8, kFirstStage = 5;
  // A front and a calibration check several points, and learn a whole region.
  constexpr Index kFurtherForRegion = 10;
  if (goal.is_listed() && spec.deterministic) return goal.alternatives.rows();
  if (goal.is_listed()) return kCheck + kFirstStage * goal.alternatives.rows();
  return (spec.deterministic ? 1 : kCheck) + kSearch +
         (goal.is_front() || spec.calibration ? kFurtherForRegion : 0) +
         (has_runs ? 0 : std::min<Index>(encoded_dimension(spec.domain), 20) + 3);
}

Table spread_over(const Domain& domain, Index count, Stream stream) {
  return allowed_points(domain, count, [&](Index drawn) {
    return domain.from_unit(spread_points(drawn, domain.dimension(), stream));
  });
}

}  // namespace simsurf
