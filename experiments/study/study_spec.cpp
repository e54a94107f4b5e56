#include <numeric>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/metamodels/encoding.hpp>
#include <simsurf/simulators/run_use.hpp>

namespace simsurf {
namespace {

constexpr Index kDefaultReplications = 10;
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

/// A point that is listed twice is one point, with the runs of both.
void read_design(const Options& options, StudySpec& spec) {
  spec.design = Design::registry().make(options.value("design"));
  const Index each = options.integer_or("replications", spec.deterministic ? 1 : kDefaultReplications);
  if (spec.deterministic && each > 1)
    options.where("replications")
        .fail("'replications' is {}, but a deterministic model gives the same at each; remove it", each);
  const auto require_room = [&](double runs) {
    const double bytes =
        spec.design->memory(spec.domain) + runs * (kBytesForRun + 24 * double(spec.responses.size()));
    if (bytes > machine_memory())
      options.where("design").fail(
          "{:.3g} runs need about {} of memory, more than there is; use fewer points or replications", runs,
          bytes_text(bytes));
  };
  require_room(double(spec.design->size(spec.domain)) * double(each));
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
  require_room(std::accumulate(spec.replications.begin(), spec.replications.end(), 0.0));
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
  spec.simulator = for_use(spec.simulator, use);
}

void read_metamodels(const Options& options, StudySpec& spec) {
  const Value given = options.has("metamodels") ? options.value("metamodels") : Value::scalar("auto");
  spec.metamodels = labelled_metamodels(given.is_list() ? given.items : std::vector{given});
  if (spec.metamodels.empty()) given.where.fail("'metamodels' is empty; name one, or remove it");
  for (const Cell::Entry& entry : spec.metamodels) {
    plain_metamodel(entry.metamodel.resolved());
    if (options.has("metamodels") && !spec.goal && !spec.refinement)
      check_problem(entry.metamodel,
                    {spec.points.rows(), encoded_dimension(spec.domain), spec.design->is_lattice()});
  }
}

std::string resolved_text(Value root, const StudySpec& spec) {
  root.set("name", Value::scalar(spec.name));
  root.set("base", Value::scalar(root.where.folder().lexically_normal()));
  root.set("seed", Value::scalar(std::to_string(spec.seed)));
  root.set("simulator", spec.simulator.resolved());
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

StudySpec StudySpec::load(const Path& file, const Strings& overrides) {
  return from_value(read_spec(file), overrides);
}

StudySpec StudySpec::from_value(Value root, const Strings& overrides) {
  prepare_spec(root, overrides);
  std::vector<Option> declared = spec_options();
  for (Option& option : declared)
    if (option.name == "design" && (root.find("goal") != nullptr || root.find("refine") != nullptr))
      option.is_required = false;
  const Options options(declared, root, "the spec");
  refuse_comparison_keys(options);
  StudySpec spec;
  spec.name = spec_name(root);
  spec.seed = options.integer("seed");
  spec.simulator = Simulator::registry().make(options.value("simulator"));
  spec.domain = allowed_domain(options, *spec.simulator);
  if (spec.domain.dimension() == 0)
    options.where("simulator").fail("{} has no inputs; give it at least one", spec.simulator.type);
  spec.responses = response_set(options, *spec.simulator, spec.domain);
  spec.common_random_numbers = options.text("random_numbers") == "common";
  spec.deterministic = options.flag("deterministic");
  spec.points = Table(0, spec.domain.dimension());
  if (options.has("design")) read_design(options, spec);
  read_run_length(options, spec);
  read_sequential(root, options, spec);
  tell_simulator(options, spec);
  read_metamodels(options, spec);
  spec.text = resolved_text(root, spec);
  return spec;
}

}  // namespace simsurf
