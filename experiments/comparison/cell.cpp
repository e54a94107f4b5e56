#include <algorithm>

#include <simsurf/experiments/comparison/cell.hpp>
#include <simsurf/experiments/spec/plugins.hpp>

namespace simsurf {
namespace {

/// Raise this when a correction changes results, so that stored ones are not reused.
constexpr int kRevision = 1;
/// Up to here each replication's value is kept anyway, so that a metamodel added later can have it.
constexpr Index kValuesAlwaysKept = 16'384;

template <class Interface>
std::string identity(const Component<Interface>& component) {
  return component.resolved().yaml() + plugin_digests(component.resolved());
}

Component<Simulator> shared_simulator(const Value& given, SimulatorCache& cache) {
  const std::string key = given.yaml();
  if (!cache.contains(key)) cache[key] = Simulator::registry().make(given);
  return cache[key];
}

}  // namespace

std::vector<Option> cell_options() {
  return {
      Option::integer("seed", "1", "Decides every random number.").range(0),
      Option::tree("simulator", "A simulator: NAME, or {type: NAME, option: value, ...}.").required(),
      Option::tree("design", "A design: {type: NAME, option: value, ...}.").required(),
      Option::integer("replications", "", "Runs at each design point (default 10).").range(1, 1e9),
      Option::group("run_length", RunLength::options(), "How long each run is."),
      Option::group(
          "budget",
          {Option::integer("effort", "", "Runs in all, split into points and replications.").range(1, 1e15),
           Option::number("ratio", "1", "The points are ratio * effort^(d/(d+4)).").positive()},
          "Instead of design.points and replications."),
      Option::choice(
          "noise", {"simulation", "gaussian"},
          "gaussian replaces the simulator by its closed form plus normal noise at exactly the rsd."),
      Option::choice("random_numbers", {"independent", "common"},
                     "Whether the design points share their random numbers."),
      Option::group(
          "prediction",
          {Option::integer("points", "150", "Uniform points at which the metamodels are scored.")
               .range(1, 1e7),
           Option::number("margin", "0.1", "Their distance from the faces of the unit cube.").range(0, 0.5)},
          "Where the metamodels are scored."),
      Option::group(
          "scores",
          {Option::flag("surface", false,
                        "Give the integrated squared error and the worst error over the whole domain."),
           Option::integer("points", "1024", "Sobol points for those two.").range(1, 1e7),
           Option::choice("optimum", {"none", "minimum", "maximum"},
                          "Give the errors of the surface's optimiser and optimum.")},
          "Further scores."),
      Option::group(
          "reference",
          {Option::integer("replications", "",
                           "Runs at each prediction point (default: ten times replications, at least 100).")
               .range(2, 1e9),
           Option::integer("length", "", "Their length (default: as at the design points).")
               .range(1, kLongestRun)},
          "What stands in for the truth of a simulator with no closed form."),
      Option::integer("macro_replications", "1",
                      "Repeats of the whole experiment; two or more give standard errors.")
          .range(1, 1e7),
      Option::tree("metamodels", "A list of metamodels; each may have a label."),
      Option::choice("oversized", {"refuse", "skip"},
                     "A metamodel too large for the memory stops the run before it starts, or gets the "
                     "reason in its row.")};
}

std::vector<Cell::Entry> labelled_metamodels(const std::vector<Value>& list) {
  std::vector<Cell::Entry> entries;
  for (Value given : list) {
    const Value* label = given.find("label");
    if (label != nullptr && (!label->is_scalar() || label->text.empty()))
      label->where.fail("'label' must be text; quote it");
    const std::string name = label != nullptr ? label->text : "";
    if (given.is_map()) given.erase("label");
    entries.push_back({name, Metamodel::registry().make(given), ""});
  }
  for (std::size_t k = 0; k < list.size(); ++k) {
    Cell::Entry& entry = entries[k];
    if (entry.label.empty()) {
      // Several of one type are told apart by their options.
      Value settings = list[k];
      settings.erase("type");
      const auto alike = std::count_if(entries.begin(), entries.end(), [&](const auto& other) {
        return other.metamodel.type == entry.metamodel.type;
      });
      entry.label =
          entry.metamodel.type + (alike > 1 && !settings.items.empty() ? " " + settings.yaml() : "");
    }
    for (std::size_t earlier = 0; earlier < k; ++earlier)
      if (entries[earlier].label == entry.label)
        list[k].where.fail("two metamodels are called '{}'; remove one, or give it another 'label'",
                           entry.label);
  }
  return entries;
}

Cell::Cell(const Options& options, SimulatorCache& simulators, double memory_limit)
    : seed(options.integer("seed")),
      simulator(shared_simulator(options.value("simulator"), simulators)),
      domain(simulator->domain()),
      replications(options.integer_or("replications", 10)),
      gaussian_noise(options.text("noise") == "gaussian"),
      common_random_numbers(options.text("random_numbers") == "common"),
      prediction_points(options.group("prediction").integer("points")),
      margin(options.group("prediction").number("margin")),
      optimum(options.group("scores").text("optimum")),
      reference_length(options.group("reference").integer_or("length", 0)),
      macro_replications(options.integer("macro_replications")) {
  if (domain.dimension() == 0)
    options.where("simulator").fail("{} has no inputs; give it at least one", simulator.type);
  has_truth = simulator->truth(domain.centre()).has_value();
  if (gaussian_noise && !has_truth)
    options.where("noise").fail("noise: gaussian needs a closed form, which {} lacks; use noise: simulation",
                                simulator.type);
  if (optimum != "none" && !has_truth)
    options.where("scores").fail("'optimum' needs a closed form, which {} lacks; remove it", simulator.type);
  if (options.group("scores").flag("surface")) integration_points = options.group("scores").integer("points");
  choose_design(options);
  reference_replications =
      options.group("reference").integer_or("replications", std::max<Index>(100, 10 * replications));
  choose_run_length(options);
  keeps_values = common_random_numbers || simulator->extras().statistics ||
                 double(points) * double(replications) <= kValuesAlwaysKept;
  choose_metamodels(options);
  check_memory(options, memory_limit);
  make_keys();
}

void Cell::choose_design(const Options& options) {
  Value given = options.value("design");
  if (const Options budget = options.group("budget"); budget.has("effort")) {
    if (options.has("replications") || given.find("points") != nullptr)
      options.where("budget").fail("a budget sets 'replications' and 'design.points'; remove those");
    const BudgetSplit split =
        split_budget(budget.number("effort"), budget.number("ratio"), domain.dimension());
    if (given.is_scalar()) given.set("type", Value::scalar(given.text, given.where));
    given.set("points", Value::scalar(std::to_string(split.points), options.where("budget")));
    replications = split.replications;
  }
  design = Design::registry().make(given);
  points = design->size(domain);
}

void Cell::choose_run_length(const Options& options) {
  const bool has_formula = has_truth && simulator->asymptotic_variance(domain.centre()).has_value();
  run_length = RunLength::from_options(options.group("run_length"), simulator->default_run_length(),
                                       has_formula || gaussian_noise);
  const Location& where = options.where("run_length");
  if (gaussian_noise) {
    if (std::isnan(run_length.rsd))
      where.fail("noise: gaussian needs an rsd, as in run_length: {{rsd: 0.1}}");
  } else if (run_length.rule == RunLength::Rule::whitt) {
    if (!has_formula)
      where.fail("rule whitt needs a variance formula, which {} lacks; use rule pilot or fixed",
                 simulator.type);
    if (run_length_at(domain.centre()) >= kLongestRun)
      where.fail("this rsd needs runs of over {} customers; raise it", kLongestRun);
  }
}

void Cell::choose_metamodels(const Options& options) {
  if (!options.has("metamodels")) return;
  const Value& given = options.value("metamodels");
  entries = labelled_metamodels(given.is_list() ? given.items : std::vector{given});
  const Extras extras = gaussian_noise ? Extras() : simulator->extras();
  for (const Entry& entry : entries) {
    const Needs needs = entry.metamodel->needs();
    const auto require = [&](bool needed, bool present, std::string_view what) {
      if (needed && !present)
        entry.metamodel.options.where().fail(
            "{} needs {}, which this simulator does not give; see `simsurf describe {}`, or remove it",
            entry.label, what, simulator.type);
    };
    require(needs.second_derivatives, !simulator->second_derivatives(domain.centre()).empty(),
            "true second derivatives");
    require(needs.gradients, extras.gradient, "gradients");
    require(needs.statistics, extras.statistics, "likelihood statistics");
    keeps_values = keeps_values || needs.values;
    check_problem(entry.metamodel, problem());
  }
}

double Cell::data_memory() const {
  const Extras extras = simulator->extras();
  const auto d = double(domain.dimension()), count = double(replications);
  const double detail = keeps_values || extras.regimes || extras.gradient
                            ? 500 + 8 * count * (extras.statistics ? 1 + 2 * d : 1)
                            : 0;
  // Responses exist in up to three copies while they are put in order and stored.
  return design->memory(domain) + 3 * double(points) * (40 + detail) +
         32 * double(prediction_points + integration_points) * d +
         double(sizeof(Outcome)) * std::max(count, has_truth ? 0 : double(reference_replications));
}

void Cell::check_memory(const Options& options, double limit) {
  if (data_memory() > limit)
    options.where("design").fail(
        "{} points in {} dimensions with {} replications need about {} of memory, and the limit is {}; use "
        "fewer points or replications",
        points, domain.dimension(), replications, bytes_text(data_memory()), bytes_text(limit));
  for (Entry& entry : entries) {
    const std::string refusal = memory_refusal(entry.metamodel, problem(), limit - data_memory());
    if (refusal.empty()) continue;
    if (options.text("oversized") == "refuse")
      entry.metamodel.options.where().fail("{}, or set oversized: skip", refusal);
    entry.refusal = "not run: " + refusal;
  }
}

double Cell::memory() const {
  double largest = 0;
  for (const Entry& entry : entries)
    if (entry.refusal.empty()) largest = std::max(largest, entry.metamodel->memory(problem()));
  return data_memory() + largest;
}

Index Cell::run_length_at(Point x) const {
  if (gaussian_noise) return 1;
  if (run_length.rule != RunLength::Rule::whitt) return run_length.length;
  return run_length.for_variance(simulator->asymptotic_variance(x).value_or(0),
                                 simulator->truth(x).value_or(0), replications);
}

void Cell::make_keys() {
  model_key_ =
      fmt::format("{} {} {} {} | {} {} {} {} {} {} | {}", kRevision, seed, identity(simulator),
                  simulator->fingerprint(), int(run_length.rule), run_length.length, run_length.rsd,
                  run_length.pilot_replications, run_length.shortest, run_length.longest, replications);
  design_key_ = identity(design) + design->fingerprint();
  data_key_ =
      digest(fmt::format("data {} {} {} {}", model_key_, design_key_, gaussian_noise, common_random_numbers));
}

std::string Cell::pilot_key() const { return digest(fmt::format("pilot {} {}", model_key_, design_key_)); }

std::string Cell::reference_key() const {
  return digest(fmt::format("reference {} {} {} {} {} {}", model_key_, prediction_points, margin,
                            integration_points, reference_replications, reference_length));
}

std::string Cell::score_key(const Entry& entry) const {
  return digest(
      fmt::format("score {} {} {} {}", data_key_, reference_key(), optimum, identity(entry.metamodel)));
}

}  // namespace simsurf
