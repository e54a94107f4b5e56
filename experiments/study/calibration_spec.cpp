#include <algorithm>

#include <simsurf/experiments/study/calibration_spec.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostTargets = 40;
constexpr Index kMostCalibratedInputs = 30;

Target read_target(const Value& given, const StudySpec& spec) {
  const Index response = spec.responses.find(given.key);
  if (response < 0)
    given.where.fail("the target '{}' is no response; name one, or work it out under 'derived': {}",
                     excerpt(given.key), suggestion(given.key, spec.responses.names()));
  if (given.is_scalar()) return {response, given.number(), given.number()};
  if (given.is_list()) {
    const Input range = read_input(given.key, given);
    return {response, range.lower, range.upper};
  }
  const Options keys({Option::number("value", "", ""), Option::tree("range", ""),
                      Option::number("sd", "0", "").range(0), Option::choice("of", {"run", "mean"}, "")},
                     given, fmt::format("the target '{}'", given.key));
  if (keys.has("value") == keys.has("range"))
    given.where.fail("the target '{}' needs a 'value' or a 'range', as in {{value: 169, sd: 8}}", given.key);
  const Input range = keys.has("range") ? read_input(given.key, keys.value("range"))
                                        : Input{"", keys.number("value"), keys.number("value")};
  return {response, range.lower, range.upper, keys.number("sd"), keys.text("of") == "mean"};
}

}  // namespace

Option calibration_option() {
  return Option::group(
      "calibrate",
      {Option::tree(
           "targets",
           "What was observed, as {response: TARGET, ...}. A TARGET is {value: 169, sd: 8}, where sd is "
           "the error of the measurement; a bare value; or a range such as [12, 20]. It is matched by one "
           "run, unless it has 'of: mean'."),
       Option::integer("runs", "", "The most runs that this question adds, the final check included.")
           .range(1, 1e7),
       Option::number("confidence", "0.95", "Of the inputs' intervals.").range(0.5, 0.99)},
      "For `study`: find the inputs that agree with observed responses.");
}

Calibration read_calibration(const Options& all, const StudySpec& spec) {
  if (spec.goal || spec.refinement || !spec.scenarios.empty())
    all.where("calibrate")
        .fail(
            "'calibrate' is a study of its own; move '{}' to a second spec, whose 'uncertain' can read this "
            "one's plausible.csv",
            spec.goal ? "goal" : (spec.refinement ? "refine" : "scenarios"));
  if (spec.domain.dimension() > kMostCalibratedInputs)
    all.where("calibrate").fail("'calibrate' takes at most {} inputs; fix some", kMostCalibratedInputs);
  const Options options = all.group("calibrate");
  if (!options.has("targets") || !options.value("targets").is_map() ||
      options.value("targets").items.empty() || options.value("targets").items.size() > kMostTargets)
    options.where("targets").fail(
        "'calibrate' needs from 1 to {} 'targets', as in {{peak: {{value: 169, sd: 8}}, deaths: [12, 20]}}",
        kMostTargets);
  Calibration calibration{{}, {{}, options.integer_or("runs", 0), options.number("confidence")}};
  calibration.reading.where_runs = options.where("runs");
  for (const Value& given : options.value("targets").items) {
    const Target target = read_target(given, spec);
    if (std::ranges::count(calibration.targets, target.response, &Target::response) > 0)
      given.where.fail("'{}' has two targets; remove one", given.key);
    calibration.targets.push_back(target);
    Criterion criterion = Criterion::objective(spec.responses.names()[target.response], false, spec.responses,
                                               given.where, Criterion::Source::runs);
    (calibration.reading.criteria.empty() ? calibration.reading.criteria : calibration.reading.others)
        .push_back(std::move(criterion));
  }
  return calibration;
}

}  // namespace simsurf
