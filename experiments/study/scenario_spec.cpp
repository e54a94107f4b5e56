#include <algorithm>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/scenario_spec.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

constexpr Index kUsualReplications = 10;
/// Of a design's points: the most that are compared one by one, and the most for which that leads the answer.
constexpr Index kMostPointsCompared = 30, kMostPointsLeading = 8;

bool asks_precision(const Options& options) {
  return options.has("replications") && options.value("replications").is_map();
}

Options precision_keys(const Options& options) {
  return {precision_options(), options.value("replications"), "'replications'"};
}

void read_half_width(const Options& keys, scenarios::Precision& precision) {
  const std::string_view text = trim(keys.text("precision"));
  precision.where = keys.where("precision");
  precision.is_relative = text.ends_with('%');
  precision.half_width =
      parse_number(trim(text.substr(0, text.size() - (precision.is_relative ? 1 : 0)))).value_or(0);
  if (!(precision.half_width > 0 && std::isfinite(precision.half_width)))
    precision.where.fail(
        "'precision' is '{}'; give half the interval's width, as in 0.5, or a share of the mean, as in 5%",
        excerpt(text));
  if (precision.is_relative) precision.half_width /= 100;
}

scenarios::Precision read_precision(const Options& options, const StudySpec& spec,
                                    const ScenarioQuestion& question) {
  const Options keys = precision_keys(options);
  if (spec.run_length.rule != RunLength::Rule::fixed)
    options.where("run_length")
        .fail("'precision' chooses the replications, so it needs a fixed run length; give only its length");
  scenarios::Precision precision{.on_differences = keys.text("on") == "differences",
                                 .least = first_replications(options, spec),
                                 .most = keys.integer("most")};
  read_half_width(keys, precision);
  if (precision.on_differences && question.points.size() < 2)
    keys.where("on").fail("one scenario has no differences; add another, or remove 'on'");
  Strings names = spec.responses.names();
  for (const scenarios::Ratio& ratio : question.ratios) names.push_back(ratio.name);
  for (const std::string& name : keys.has("of") ? keys.texts("of") : names) {
    const Index k = scenarios::find_response(name, names);
    if (k < 0) keys.where("of").fail("'{}' is not a response; {}", excerpt(name), suggestion(name, names));
    const bool is_exact = k < spec.responses.size() && spec.responses.is_exact(k);
    if (!is_exact && std::ranges::count(precision.responses, k) == 0) precision.responses.push_back(k);
  }
  return precision;
}

std::vector<scenarios::Ratio> read_ratios(const Value& given, const StudySpec& spec) {
  if (!given.is_map())
    given.where.fail("'ratios' maps names to ratios of totals, as in {{level: served / calls}}");
  std::vector<scenarios::Ratio> ratios;
  ratios.reserve(given.items.size());
  for (const Value& item : given.items)
    ratios.push_back(scenarios::Ratio::parse(item.key, item.is_scalar() ? item.text : item.yaml(),
                                             spec.responses.names(), item.where));
  return ratios;
}

/// The network has checked that it is the same at every point.
double interval_in_network(const Value& series, const Domain& domain) {
  const Value& every = *series.find("every");
  return Expression(every.text, domain.variables(), every.where)(domain.centre());
}

/// The design's points, each named by its inputs.
ScenarioQuestion of_design(const StudySpec& spec, bool is_asked_for) {
  ScenarioQuestion question{.points = indices(spec.points.rows())};
  for (const Index i : question.points) {
    Strings values;
    for (Index j = 0; j < spec.domain.dimension(); ++j)
      values.push_back(spec.domain.inputs[j].text(spec.points(i, j)));
    question.names.push_back(scenarios::named_by(spec.domain.names(), values));
  }
  const bool is_listed = dynamic_cast<const SpaceFillingDesign*>(spec.design.object.get()) == nullptr;
  question.leads = is_asked_for || (is_listed && spec.points.rows() <= kMostPointsLeading) ||
                   std::ranges::all_of(spec.domain.inputs, &Input::is_categorical);
  return question;
}

}  // namespace

std::vector<Option> scenario_options() {
  return {
      Option::tree(
          "scenarios",
          "For `study`: the alternatives to compare, as {name: {input: value, ...}, ...} or {file: CSV, "
          "name: COLUMN}. An input that is not named keeps the simulator's value."),
      Option::text("baseline", "",
                   "For `study`: the scenario that the others are compared with (default: the first)."),
      Option::tree("ratios",
                   "For scenarios: {name: served / calls}, one response's total over all the runs divided by "
                   "another's."),
      Option::tree("series",
                   "For scenarios: {name: {every: TIME}}, a list over time that the model answers with. In a "
                   "network, add its 'measure'.")};
}

std::vector<Option> precision_options() {
  return {
      Option::text("precision", "", "half an interval's width, as in 0.5, or a share of the mean, as in 5%")
          .required(),
      Option::texts("of", "", "The responses that must reach it (default: all)."),
      Option::choice("on", {"means", "differences"},
                     "Whose intervals. A difference's % is of the baseline's mean."),
      Option::integer("least", "20", "The replications before the first look.").range(5, 1e6),
      Option::integer("most", "1000", "The most replications of each scenario.").range(5, 1e6)};
}

Index first_replications(const Options& options, const StudySpec& spec) {
  if (asks_precision(options)) {
    if (spec.deterministic)
      options.where("replications").fail("a deterministic model needs no 'precision'; remove it");
    const Options keys = precision_keys(options);
    return std::min(keys.integer("least"), keys.integer("most"));
  }
  const Index each = options.integer_or("replications", spec.deterministic ? 1 : kUsualReplications);
  if (spec.deterministic && each > 1)
    options.where("replications")
        .fail("'replications' is {}, but a deterministic model gives the same at each; remove it", each);
  return each;
}

Value with_series(Value simulator, const Options& options) {
  if (!options.has("series")) return simulator;
  const Value& given = options.value("series");
  if (!given.is_map()) given.where.fail("'series' maps names to their steps, as in {{queue: {{every: 15}}}}");
  const Value* type = simulator.find("type");
  if (type == nullptr || type->text != "network") return simulator;
  Value measured = simulator.find("series") != nullptr ? *simulator.find("series") : given;
  for (const Value& series : given.items) measured.set(series.key, series);
  simulator.set("series", measured);
  return simulator;
}

void read_responses(const Options& options, const ScenarioList& list, StudySpec& spec) {
  const bool has_scenarios = !list.empty() || spec.domain.dimension() == 0;
  if (spec.simulator.type == "network" && spec.simulator.options.has("series") &&
      (has_scenarios || options.has("series"))) {
    for (const Value& series : spec.simulator.options.value("series").items)
      spec.series.push_back({series.key, interval_in_network(series, spec.domain)});
  } else if (options.has("series")) {
    for (const Value& series : options.value("series").items) {
      const Options keys({Option::number("every", "1", "").positive()}, series,
                         fmt::format("the series '{}'", excerpt(series.key)));
      if (std::ranges::count(spec.simulator->responses(), series.key) > 0)
        series.where.fail("'{}' is a series, so it cannot be one number too; take it out of 'responses'",
                          excerpt(series.key));
      spec.series.push_back({series.key, keys.number("every")});
    }
  }
  Strings responses = spec.simulator->responses();
  std::erase_if(responses, [&](const std::string& name) {
    const auto item = item_of(name);
    return item && std::ranges::count(spec.series, item->first, &SeriesSpec::name) > 0;
  });
  for (const UncertainLaw& law : spec.uncertain ? spec.uncertain->laws() : std::vector<UncertainLaw>())
    claim_name(law.input.name, law.where, spec.domain, responses);
  spec.each_run = response_set(options, responses, spec.domain);
  spec.responses = spec.uncertain ? spec.uncertain->hidden_from(spec.each_run, spec.domain) : spec.each_run;
}

void read_scenarios(const Options& options, const ScenarioList& list, StudySpec& spec) {
  if (!list.empty() && options.has("design"))
    options.where("design").fail("'scenarios' and 'design' both say where to simulate; remove one");
  const Table points = list.empty() ? Table(1, 0) : list.points(spec.domain);
  PointGroups groups(spec.domain.dimension(), points.rows());
  for (Index i = 0; i < points.rows(); ++i)
    spec.scenarios.push_back(
        {list.empty() ? "base" : list.resolved().items[i].key, groups.group_of(points.row(i))});
  spec.points = groups.take_points();
  spec.replications.assign(spec.points.rows(), first_replications(options, spec));
}

void read_scenario_question(const Options& options, StudySpec& spec) {
  const char* key = asks_precision(options) ? "replications" : nullptr;
  if (key != nullptr && spec.is_sequential())
    options.where(key).fail(
        "'goal' and 'refine' choose their own runs, so they take no 'precision'; give a count");
  for (const char* other : {"baseline", "ratios", "series"})
    if (options.has(other)) key = other;
  const bool are_few = !spec.is_sequential() && spec.points.rows() <= kMostPointsCompared &&
                       std::ranges::all_of(spec.replications, [](Index count) { return count > 1; });
  if (spec.scenarios.empty() && !are_few) {
    if (key == nullptr) return;
    options.where(key).fail(
        "this '{}' needs 'scenarios', or a design of at most {} replicated points and no goal", key,
        kMostPointsCompared);
  }
  ScenarioQuestion question = spec.scenarios.empty() ? of_design(spec, key != nullptr) : ScenarioQuestion();
  for (const Scenario& scenario : spec.scenarios) {
    question.names.push_back(scenarios::named(scenario.name));
    question.points.push_back(scenario.point);
  }
  if (options.has("baseline"))
    question.baseline =
        scenarios::find_baseline(options.text("baseline"), question.names, options.where("baseline"));
  if (options.has("ratios")) question.ratios = read_ratios(options.value("ratios"), spec);
  if (asks_precision(options)) question.precision = read_precision(options, spec, question);
  spec.compared = std::move(question);
}

}  // namespace simsurf
