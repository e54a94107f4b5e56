#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/comparison/cell.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/spec/plugins.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/metamodels/encoding.hpp>
#include <simsurf/simulators/run_use.hpp>

namespace simsurf {
namespace {

/// Part of every key. A corrected metamodel raises its own revision instead, which leaves the runs alone.
constexpr int kRevision = 1;
/// A built-in simulator's runs are stored one by one up to here: 160 MB for each response.
constexpr double kMostRunsKept = 2e7;
/// Up to here each replication's value is kept anyway, so that a metamodel added later can have it.
constexpr Index kValuesAlwaysKept = 16'384;

template <class Interface>
std::string identity(const Component<Interface>& component) {
  return component.resolved().yaml() + plugin_digests(component.resolved());
}

}  // namespace

Component<Simulator> shared_simulator(const Value& given, SimulatorCache& cache) {
  const std::string key = given.yaml();
  if (!cache.contains(key)) cache[key] = Simulator::registry().make(given);
  return cache[key];
}

std::vector<Option> cell_options() {
  return {
      Option::integer("seed", "1", "Decides every random number.").range(0),
      Option::tree("simulator", "A simulator: NAME, or {type: NAME, option: value, ...}.").required(),
      Option::texts(
          "where", "",
          "Conditions on the inputs, such as \"staff > 2 or rate < 9\": only such points are used."),
      Option::tree("derived", "{name: EXPRESSION, ...}: further values, from the inputs and responses."),
      Option::text("response", "", "run: the response to fit (default: each in turn)."),
      Option::tree("design", "A design: {type: NAME, option: value, ...}.").required(),
      Option::integer("replications", "",
                      "Runs at each design point (default 10). For scenarios, also {precision: 5%, of: "
                      "[RESPONSE], on: means, least: 20, most: 1000}.")
          .range(1, 1e9),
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
                          "Give the errors of the surface's optimiser and optimum."),
           Option::integer("folds", "",
                           "Score by cross-validation with this many folds, and make no reference runs.")
               .range(2, 1e6)},
          "How the metamodels are scored."),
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
      Option::tree("metamodels",
                   "A list of metamodels; each may have a label. A study takes the best (default auto)."),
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
      domain(allowed_domain(options, *simulator)),
      responses(response_set(options, *simulator, domain)),
      replications(options.integer_or("replications", 10)),
      gaussian_noise(options.text("noise") == "gaussian"),
      common_random_numbers(options.text("random_numbers") == "common"),
      prediction_points(options.group("prediction").integer("points")),
      margin(options.group("prediction").number("margin")),
      optimum(options.group("scores").text("optimum")),
      reference_length(options.group("reference").integer_or("length", 0)),
      macro_replications(options.integer("macro_replications")) {
  if (domain.dimension() == 0)
    options.where("simulator")
        .fail("every input is fixed; give one a range, as in [0.5, 0.9], or use `simsurf study`");
  choose_response(options);
  has_truth = response == 0 && simulator->truth(domain.centre()).has_value();
  if (gaussian_noise && !has_truth)
    options.where("noise").fail("noise: gaussian needs a closed form, which {} lacks; use noise: simulation",
                                simulator.type);
  if (optimum != "none" && !has_truth)
    options.where("scores").fail("'optimum' needs a closed form, which {} lacks; remove it", simulator.type);
  choose_design(options);
  choose_scoring(options);
  reference_replications =
      options.group("reference").integer_or("replications", std::max<Index>(100, 10 * replications));
  choose_run_length(options);
  keeps_values = common_random_numbers || simulator->extras().statistics ||
                 double(points) * double(replications) <= kValuesAlwaysKept;
  choose_metamodels(options);
  check_memory(options, memory_limit);
  set_version(first_version(simulator));
}

Problem Cell::problem() const {
  return {points, encoded_dimension(domain), design->is_lattice() && domain.is_plain()};
}

void Cell::choose_response(const Options& options) {
  if (!options.has("response")) return;
  const std::string& name = options.text("response");
  response = responses.find(name);
  if (response < 0)
    options.where("response")
        .fail("there is no response '{}'; {}", name, suggestion(name, responses.names()));
}

void Cell::choose_scoring(const Options& options) {
  const Options scores = options.group("scores");
  if (scores.flag("surface")) integration_points = scores.integer("points");
  folds = scores.integer_or("folds", 0);
  if (folds > points)
    scores.where("folds").fail("{} points are too few for {} folds; lower 'folds'", points, folds);
  if (folds > 0 && (integration_points > 0 || optimum != "none"))
    scores.where("folds").fail(
        "cross-validation knows no true surface; remove 'folds', or 'surface' and 'optimum'");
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
  const bool fills = dynamic_cast<const SpaceFillingDesign*>(design.object.get()) != nullptr;
  // The largest designs are only counted here, since they may not fit in memory.
  if (domain.is_plain() && (fills || design->memory(domain) > 1e7) && files_of(design).empty()) return;
  if (design->memory(domain) > machine_memory()) return;
  Layout layout = checked_layout(design, domain, seed);
  points = layout.points.size();
  if (std::count(layout.replications.begin(), layout.replications.end(), replications) <
      std::ssize(layout.replications))
    own_replications = std::move(layout.replications);
}

void Cell::choose_run_length(const Options& options) {
  const bool has_formula = has_truth && simulator->asymptotic_variance(domain.centre()).has_value();
  run_length = RunLength::from_options(options.group("run_length"), simulator->default_run_length(),
                                       has_formula || gaussian_noise);
  const bool is_default =
      run_length.rule == RunLength::Rule::fixed && !options.group("run_length").has("length");
  simulator =
      for_use(simulator, {is_default ? std::nullopt : std::optional(run_length.length), replications});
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
  const Extras extras = gaussian_noise || response > 0 ? Extras() : simulator->extras();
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
         (keeps_runs() ? 24 * double(points) * count * double(responses.simulated()) : 0) +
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

bool Cell::keeps_runs() const {
  if (gaussian_noise) return false;
  // Under the other rules more replications are shorter ones, so none could be used again.
  return simulator->files() || responses.size() > 1 ||
         (run_length.rule == RunLength::Rule::fixed &&
          double(points) * double(replications) <= kMostRunsKept);
}

void Cell::set_version(std::string name) {
  version_ = std::move(name);
  if (design_key_.empty())
    design_key_ = identity(design) + design->fingerprint() + (own_replications.empty() ? "" : " own");
  make_keys();
}

Cell Cell::without_first_sobol_point() const {
  Cell cell = *this;
  Value settings = design.resolved();
  settings.set("skip_first", Value::scalar("true"));
  cell.design = Design::registry().make(settings);
  cell.design_key_ = identity(design);
  cell.make_keys();
  return cell;
}

void Cell::make_keys() {
  // Both of jackson's methods draw from one distribution, so independent summaries by either serve for both.
  Value settings = simulator.resolved();
  if (simulator.type == "jackson" && !common_random_numbers && !keeps_runs()) settings.erase("method");
  model_key_ =
      fmt::format("{} {} {}{} | {} {} {} {} {} {} | {}", kRevision, seed, settings.yaml(), version_,
                  int(run_length.rule), run_length.length, run_length.rsd, run_length.pilot_replications,
                  run_length.shortest, run_length.longest, replications);
  for (const Expression& rule : domain.where) model_key_ += " where " + rule.text();
  if (response > 0) model_key_ += fmt::format(" response {} {}", response, responses.archive().bytes());
  data_key_ =
      digest(fmt::format("data {} {} {} {}", model_key_, design_key_, gaussian_noise, common_random_numbers));
}

std::string Cell::runs_key(Activity activity, Index macro_replication) const {
  if (!keeps_runs()) {
    // A summary is of one number of replications and one rule. Pilot runs decide lengths by row.
    const std::string what = activity == Activity::reference ? reference_key() : design.type;
    return fmt::format(
        "{}/{}/{}",
        digest(fmt::format("summaries {} {} {} {}", model_key_, what, gaussian_noise, common_random_numbers)),
        int(activity), macro_replication);
  }
  // Runs are known by their points' values, which do not show names, levels or fixed inputs.
  Strings inputs;
  for (const Input& input : domain.inputs) inputs.push_back(input.name + " " + join(input.levels));
  for (const FixedInput& input : domain.fixed) inputs.push_back(input.name + "=" + input.text);
  return fmt::format(
      "{}{}/{}/{}", kRunsPrefix,
      digest(fmt::format("{} {} {} {}", seed, essential_settings(simulator), version_, join(inputs, "\n"))),
      int(activity), macro_replication);
}

std::string Cell::pilot_key() const { return digest(fmt::format("pilot {} {}", model_key_, design_key_)); }

std::string Cell::reference_key() const {
  return digest(fmt::format("reference {} {} {} {} {} {}{}", model_key_, prediction_points, margin,
                            integration_points, reference_replications, reference_length,
                            design.type == "mixture" ? design_key_ : ""));
}

std::string Cell::score_key(const Entry& entry, bool revised) const {
  std::string text =
      fmt::format("score {} {} {} {}", data_key_, reference_key(), optimum, identity(entry.metamodel));
  if (folds > 0) text += fmt::format(" folds {}", folds);
  if (revised && entry.metamodel->revision() > 1)
    text += fmt::format(" revision {}", entry.metamodel->revision());
  if (revised && !has_truth) text += " coverage allows for the reference's noise";
  return digest(text);
}

std::string Cell::score_key(const Entry& entry) const { return score_key(entry, true); }
std::string Cell::first_score_key(const Entry& entry) const { return score_key(entry, false); }

}  // namespace simsurf
