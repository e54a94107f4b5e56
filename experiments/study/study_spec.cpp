#include <numeric>

#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/scenario_spec.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>
#include <simsurf/metamodels/encoding.hpp>
#include <simsurf/simulators/run_use.hpp>

namespace simsurf {
namespace {

/// Of a run's values and its place in the store's index, beyond the numbers themselves.
constexpr double kBytesForRun = 100;

void refuse_comparison_keys(const Options& options) {
  const auto refuse = [&](const char* key, const char* remedy) {
    options.where(key).fail("'{}' belongs to `simsurf run`, which compares metamodels; {}", key, remedy);
  };
  if (options.has("sweep") && !options.value("sweep").items.empty())
    refuse("sweep", "remove it, or add --set 'sweep=[]'");
  if (options.text("noise") == "gaussian") refuse("noise", "remove it");
  if (options.group("budget").has("effort")) refuse("budget", "give design.points and replications");
}

void require_room(const Location& where, const StudySpec& spec, double runs, double other_bytes) {
  const double bytes = other_bytes + runs * (kBytesForRun + 24 * double(spec.responses.size()));
  if (bytes > machine_memory())
    where.fail("{:.3g} runs need about {} of memory, more than there is; use fewer points or replications",
               runs, bytes_text(bytes));
}

/// A point that is listed twice is one point, with the runs of both.
void read_design(const Options& options, StudySpec& spec) {
  spec.design = Design::registry().make(options.value("design"));
  const Index each = first_replications(options, spec);
  const double layout_bytes = spec.design->memory(spec.domain);
  require_room(options.where("design"), spec, double(spec.design->size(spec.domain)) * double(each),
               layout_bytes);
  const Layout layout = checked_layout(spec.design, spec.domain, spec.seed);
  PointGroups groups(spec.domain.dimension(), layout.points.size());
  std::vector<double> buffer;
  for (Index i = 0; i < layout.points.size(); ++i) {
    const Index point = groups.group_of(layout.points.row(i, buffer));
    spec.replications.resize(groups.size());
    spec.replications[point] += layout.replications.empty() ? each : layout.replications[i];
    if (spec.deterministic) spec.replications[point] = 1;
  }
  spec.points = groups.take_points();
  require_room(options.where("design"), spec,
               std::accumulate(spec.replications.begin(), spec.replications.end(), 0.0), layout_bytes);
}

void read_points(const Value& root, const Options& options, const ScenarioList& scenarios, StudySpec& spec) {
  const bool chooses_points =
      root.find("goal") != nullptr || root.find("refine") != nullptr || root.find("calibrate") != nullptr;
  if (!scenarios.empty() && root.find("refine") != nullptr)
    options.where("refine").fail(
        "'refine' improves a metamodel, and scenarios have none; remove one of them");
  if (spec.domain.dimension() == 0 && chooses_points)
    options.where("simulator")
        .fail("every input is fixed, which leaves nothing to choose; give one a range, as in [0.5, 0.9]");
  if (!scenarios.empty() || spec.domain.dimension() == 0) {
    read_scenarios(options, scenarios, spec);
    spec.common_random_numbers = spec.common_random_numbers || root.find("random_numbers") == nullptr;
    require_room(options.where("replications"), spec, double(spec.design_runs()), 0);
  } else if (options.has("design")) {
    read_design(options, spec);
  } else if (!chooses_points) {
    root.where.fail(
        "the spec needs 'design', as in {{type: sobol, points: 40}}, or 'scenarios', a 'goal' or "
        "'calibrate'");
  }
}

void read_simulator(const Value& root, const Options& options, ScenarioList& scenarios, StudySpec& spec) {
  const Value settings = with_series(options.value("simulator"), options);
  if (!options.has("uncertain")) {
    spec.simulator = scenarios.make_simulator(settings);
    return;
  }
  spec.uncertain = std::make_shared<const UncertainInputs>(options.value("uncertain"));
  for (const Value& scenario : scenarios.resolved().items)
    spec.uncertain->refuse_among(scenario, fmt::format("the scenario '{}'", excerpt(scenario.key)));
  if (const Value* start = root.find("start"))
    for (const Value& point : start->items) spec.uncertain->refuse_among(point, "'start'");
  if (const Value* goal = root.find("goal")) spec.uncertain->refuse_in_expressions(*goal, "the goal");
  if (const Value* rules = root.find("where")) spec.uncertain->refuse_in_expressions(*rules, "'where'");
  spec.simulator = with_draws(scenarios.make_simulator(spec.uncertain->added_to(settings)), spec.uncertain);
}

/// Draws make the runs at a point differ, even if the model has no noise. Points share them unless told not
/// to.
void read_randomness(const Value& root, const Options& options, StudySpec& spec) {
  const bool is_chosen = root.find("random_numbers") != nullptr || root.find("calibrate") != nullptr;
  spec.common_random_numbers = options.text("random_numbers") == "common" || (spec.uncertain && !is_chosen);
  spec.has_own_noise = !options.flag("deterministic");
  spec.deterministic = !spec.has_own_noise && !spec.uncertain;
}

void read_run_length(const Options& options, StudySpec& spec) {
  const Options given = options.group("run_length");
  const bool has_formula = spec.simulator->asymptotic_variance(spec.domain.centre()).has_value();
  // Unless an rsd is asked for, a run is the same however many replications there are.
  spec.run_length =
      RunLength::from_options(given, spec.simulator->default_run_length(), has_formula && given.has("rsd"));
  if (spec.run_length.rule == RunLength::Rule::whitt && !has_formula)
    given.where().fail("rule whitt needs a variance formula, which {} lacks; use rule pilot or fixed",
                       spec.simulator.type);
}

/// A simulator may choose the length of its runs, and judges its bias against the narrowest interval.
void tell_simulator(const Options& options, StudySpec& spec) {
  constexpr Index kRunsForEachAtBest = 5;
  RunUse use{.length = spec.run_length.length,
             .replications = spec.goal ? spec.goal->runs / kRunsForEachAtBest : 1};
  if (spec.run_length.rule == RunLength::Rule::fixed && !options.group("run_length").has("length"))
    use.length.reset();
  for (const Index count : spec.replications) use.replications = std::max(use.replications, count);
  if (spec.seeks_precision()) use.replications = spec.compared->precision->most;
  spec.simulator = for_use(spec.simulator, use);
}

void read_metamodels(const Options& options, StudySpec& spec) {
  const Value given = options.has("metamodels") ? options.value("metamodels") : Value::scalar("auto");
  spec.metamodels = labelled_metamodels(given.is_list() ? given.items : std::vector{given});
  if (spec.metamodels.empty()) given.where.fail("'metamodels' is empty; name one, or remove it");
  for (const Cell::Entry& entry : spec.metamodels) {
    plain_metamodel(entry.metamodel.resolved());
    if (options.has("metamodels") && !spec.is_sequential() && spec.scenarios.empty())
      check_problem(entry.metamodel,
                    {spec.points.rows(), encoded_dimension(spec.domain), spec.design->is_lattice()});
  }
}

std::string resolved_text(Value root, const StudySpec& spec) {
  root.set("name", Value::scalar(spec.name));
  root.set("base", Value::scalar(root.where.folder().lexically_normal()));
  root.set("seed", Value::scalar(std::to_string(spec.seed)));
  root.set("simulator", spec.uncertain ? spec.uncertain->removed_from(spec.simulator.resolved())
                                       : spec.simulator.resolved());
  std::string text = fmt::format("# Resolved by simsurf {}\n", version());
  for (const Value& item : root.items) text += item.key + ": " + item.yaml() + "\n";
  return text;
}

}  // namespace

std::string StudySpec::scenario_at(Point x) const {
  for (const Scenario& scenario : scenarios)
    if (std::ranges::equal(points.row(scenario.point), x)) return scenario.name;
  return "";
}

std::string StudySpec::spoken_place(Point x) const {
  return scenarios.empty() ? spoken_point(domain, x) : scenarios::named(scenario_at(x)).label;
}

std::string StudySpec::identity_of_draws() const { return uncertain ? uncertain->identity() : ""; }

StudySpec StudySpec::load(const Path& file, const Strings& overrides) {
  return from_value(read_spec(file), overrides);
}

StudySpec StudySpec::from_value(Value root, const Strings& overrides) {
  prepare_spec(root, overrides);
  std::vector<Option> declared = spec_options();
  for (Option& option : declared) {
    if (option.name == "design") option.is_required = false;
    if (const Value* given = root.find(option.name);
        option.name == "replications" && given != nullptr && given->is_map())
      option = Option::tree(option.name, option.help);
  }
  const Options options(declared, root, "the spec");
  refuse_comparison_keys(options);
  StudySpec spec;
  spec.name = spec_name(root);
  spec.seed = options.integer("seed");
  ScenarioList scenarios(root);
  read_simulator(root, options, scenarios, spec);
  spec.domain = allowed_domain(options, *spec.simulator);
  read_responses(options, scenarios, spec);
  read_randomness(root, options, spec);
  spec.points = Table(0, spec.domain.dimension());
  read_points(root, options, scenarios, spec);
  read_run_length(options, spec);
  read_sequential(root, options, spec);
  read_scenario_question(options, spec);
  tell_simulator(options, spec);
  read_metamodels(options, spec);
  if (!scenarios.empty()) root.set("scenarios", scenarios.resolved());
  spec.text = resolved_text(root, spec);
  return spec;
}

}  // namespace simsurf
