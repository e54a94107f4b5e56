#include <algorithm>

#include <simsurf/simulators/network/models.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>
#include <simsurf/simulators/network/rules.hpp>

namespace simsurf::network {

Models::Models(const Options& given)
    : options(given), domain(read_domain(given.value("inputs"))), responses(response_names(given, domain)) {
  check_corners();
  check_inputs();
  if (options.text("warmup") == "auto") {
    pilots_warmup = std::max(choose_warmup(at(heaviest)), choose_warmup(at(domain.centre())));
    warnings.push_back(
        fmt::format("pilot runs chose a warm-up of {} arrivals, or more where the model needs it; write a "
                    "number as 'warmup' to fix it",
                    *pilots_warmup));
  }
  for (const auto& entry : samples_.columns) fingerprint += file_digest(entry.first.first);
  for (const auto& entry : samples_.stamps) fingerprint += file_digest(entry.first.first);
  if (pilots_warmup) fingerprint += fmt::format(" warm-up {}", *pilots_warmup);
  if (follows_new_rules_) fingerprint += " rules 2";
}

const Blueprint& Models::blueprint_at(Point x) const {
  std::vector<double> levels(x.size());
  for (std::size_t j = 0; j < x.size(); ++j) levels[j] = domain.inputs[j].is_categorical() ? x[j] : 0;
  const std::lock_guard guard(mutex_);
  return blueprints_.try_emplace(levels, options, domain, levels, samples_).first->second;
}

Model Models::at(Point x) const {
  Model model = blueprint_at(x).at(x);
  model.warmup = pilots_warmup.value_or(model.warmup);
  return model;
}

double Models::check_at(const Table& unit) {
  const std::vector<double> x = domain.from_unit(unit).values();
  const Model model = at(x);
  const Blueprint& blueprint = blueprint_at(x);
  std::pair<Index, double> load;
  try {
    load = heaviest_load(model);
  } catch (const InputError& error) {
    options.where("classes").fail("{} (at {})", error.what(), domain.describe(x));
  }
  if (load.second >= 1 - 1e-9 && !options.flag("allow_unstable") && !options.has("horizon")) {
    const Station& station = model.stations[load.first];
    blueprint.places[load.first].fail(
        "the network is unstable: {} '{}' has utilisation {:.4g} at {}; add capacity{}, narrow the inputs, "
        "or set allow_unstable",
        station.is_step ? "the step" : "station", station.name, load.second, domain.describe(x),
        station.is_step ? "" : " or a finite buffer");
  }
  checked.push_back(x);
  if (load.second > most_load) std::tie(most_loaded, most_load) = std::pair(x, load.second);
  follows_new_rules_ = follows_new_rules_ || blueprint.lone_servers || follows_corrected_rules(model);
  for (Index s = 0; s < std::ssize(model.stages); ++s) {
    const Index c = model.stages[s].customer_class;
    const std::optional<Location>& where = blueprint.unsure_of_preemption[c];
    if (!where || patience_at(model, s) == nullptr || !can_be_preempted(model, s)) continue;
    const std::string warning = fmt::format(
        "{}class '{}' never abandons once its service has been pre-empted, however long it then waits; give "
        "it when_preempted: abandon, or when_preempted: wait to keep this",
        where->prefix(), model.classes[c].name);
    if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
  }
  // Pilots are run where the load is heaviest but can be borne.
  if (const double borne = load.second < 1 - 1e-9 ? load.second : -1;
      heaviest.empty() || borne > heaviest_load_)
    std::tie(heaviest, heaviest_load_) = std::pair(x, borne);
  return load.second;
}

/// Loads mostly rise or fall with each input, so the worst case is at a corner. With many inputs, climb
/// from random corners. Points inside catch an input that acts both ways.
void Models::check_corners() {
  constexpr Index kAllCorners = 8, kStarts = 16, kInside = 32;
  const Index d = domain.dimension();
  Stream stream = StreamAddress(0, Activity::model).stream();
  Table unit(1, d);
  for (Index start = 0; start < (d <= kAllCorners ? Index{1} << d : kStarts); ++start) {
    for (Index j = 0; j < d; ++j) unit(0, j) = double(d <= kAllCorners ? start >> j & 1 : stream.below(2));
    double load = check_at(unit);
    for (Index j = 0; j < d && d > kAllCorners; ++j) {
      unit(0, j) = 1 - unit(0, j);
      if (const double flipped = check_at(unit); flipped > load)
        load = flipped;
      else
        unit(0, j) = 1 - unit(0, j);
    }
  }
  for (Index k = 0; k < kInside; ++k) {
    for (double& u : unit.row(0)) u = stream.uniform();
    check_at(unit);
  }
  for (Index j = 0; j < d; ++j)
    for (Index level = 0; level < std::ssize(domain.inputs[j].levels); ++level) {
      unit(0, j) = domain.inputs[j].to_unit(double(level));
      check_at(unit);
    }
}

/// A setting is idle only if it is so at every level of the categories.
void Models::check_inputs() {
  for (Index j = 0; j < domain.dimension(); ++j)
    if (std::none_of(blueprints_.begin(), blueprints_.end(),
                     [&](const auto& entry) { return entry.second.used[j]; }))
      options.value("inputs")
          .find(domain.inputs[j].name)
          ->where.fail("the input '{}' is not used; write its name in place of a number, or remove it",
                       domain.inputs[j].name);
  for (const std::string& warning : blueprints_.begin()->second.warnings)
    if (std::all_of(blueprints_.begin(), blueprints_.end(),
                    [&](const auto& entry) { return entry.second.warnings.contains(warning); }))
      warnings.push_back(warning);
}

}  // namespace simsurf::network
