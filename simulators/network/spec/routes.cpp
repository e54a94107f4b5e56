#include <algorithm>

#include <simsurf/simulators/network/spec/spec_reader.hpp>

namespace simsurf::network {

/// The class's own, or else the station's.
const Value* Reader::at_station(const std::string& key, Index station, const Options& customer_class) const {
  const Value* own =
      customer_class.has(key) ? customer_class.value(key).find(stations_.items[station].key) : nullptr;
  return own != nullptr ? own : stations_.items[station].find(key);
}

Index Reader::add_stage(Index station, const Location& where, const Scope& scope) {
  const Value* service = at_station("service", station, scope.customer_class);
  if (service == nullptr)
    where.fail("station '{}' has no 'service' for this class; give it one", stations_.items[station].key);
  model_.stages.push_back({station, std::ssize(model_.classes) - 1, {}, {}});
  model_.stages.back().within = scope.within;
  blueprint_.stage_places.push_back(where);
  bind(&Model::stages, &Stage::service, terms_.distribution(*service));
  if (const Value* setup = at_station("setup", station, scope.customer_class)) {
    model_.stages.back().setup.emplace();
    bind(&Model::stages, &Stage::setup, terms_.distribution(*setup));
  }
  return std::ssize(model_.stages) - 1;
}

Index Reader::station_named(const std::string& name, const Location& where) {
  return place_of(stations_.find(name) != nullptr ? name : terms_.word(Value::scalar(name)), where, stations_,
                  "station");
}

/// A station's name, {shortest: [stations]}, or {station: probability, ...} in which one probability may be
/// "rest".
Reader::Targets Reader::targets(const Value& given, const StageAt& stage_at) {
  const auto stage = [&](const std::string& name, const Location& where) {
    return stage_at(station_named(name, where), where);
  };
  if (given.is_scalar()) return {{{stage(given.text, given.where), 1}}};
  if (!given.is_map())
    given.where.fail("'{}' must be a station, {{station: probability, ...}} or {{shortest: [stations]}}",
                     given.key);
  Targets result;
  if (const Value* rivals = given.find("shortest"); rivals != nullptr && rivals->is_list()) {
    if (given.items.size() > 1 || rivals->items.empty())
      given.where.fail("'shortest' lists some stations, and stands alone; correct it");
    for (const Value& item : rivals->items)
      result.branches.push_back(
          {stage(item.text, item.where), double(result.branches.size() + 1) / double(rivals->items.size())});
    result.shortest = true;
    return result;
  }
  std::vector<Formula<double>> chances;
  const Value* rest = nullptr;
  for (const Value& item : given.items) {
    if (item.text == "rest" && std::exchange(rest, &item) == nullptr) continue;
    chances.push_back(terms_.number(item));
    result.branches.push_back({stage(item.key, item.where), 1});
  }
  if (rest != nullptr) result.branches.push_back({stage(rest->key, rest->where), 1});
  result.formula = with_chances(result.branches, chances, given);
  return result;
}

/// A branch beyond the chances has what is left.
Formula<std::vector<Branch>> Reader::with_chances(std::vector<Branch> branches,
                                                  std::vector<Formula<double>> chances, const Value& given) {
  return [chances = std::move(chances), branches = std::move(branches), &domain = domain_, key = given.key,
          where = given.where](Point x) {
    std::vector<Branch> found = branches;
    double total = 0;
    for (std::size_t k = 0; k < chances.size(); ++k) {
      const double chance = chances[k](x);
      total += chance;
      if (chance < 0 || total > 1 + 1e-9)
        where.fail("the probabilities of '{}' must not be negative or add to over 1 (at {}); correct them",
                   key, domain.describe(x));
      found[k].cumulative = total > 1 - 1e-9 ? 1 : total;
    }
    return found;
  };
}

/// From a stage, or with none from outside.
void Reader::connect(Index from, const Targets& to) {
  const auto place = [from, c = model_.classes.size() - 1](Model& model) -> std::vector<Branch>& {
    return from == kNone ? model.classes[c].entry : model.stages[from].next;
  };
  place(model_) = to.branches;
  (from == kNone ? model_.classes.back().to_shortest : model_.stages[from].to_shortest) = to.shortest;
  if (to.formula) bind(place, to.formula);
}

void Reader::connect_inside(Index stage, const Targets& to) {
  model_.stages[stage].inside = to.branches;
  model_.stages[stage].inside_to_shortest = to.shortest;
  if (to.formula)
    bind([stage](Model& model) -> std::vector<Branch>& { return model.stages[stage].inside; }, to.formula);
}

/// Stations and steps, one after another. Returns the way in.
Reader::Targets Reader::read_sequence(const Value& given, const Scope& scope) {
  if (given.is_list() && given.items.empty())
    given.where.fail("this list is empty, and every arrival needs a first station or step; add one");
  Targets first;
  std::vector<Branch> previous;
  for (const Value& entry : given.is_list() ? given.items : std::vector{given}) {
    const Targets next = read_entry(entry, scope);
    if (next.branches.empty()) entry.where.fail("this names no station or step; remove it");
    if (previous.empty()) first = next;
    for (const Branch& from : previous) connect(from.stage, next);
    previous = next.branches;
  }
  return first;
}

void Reader::read_routing(const Options& o) {
  std::map<Index, Index> stages;
  const auto stage_at = [&](Index station, const Location& where) {
    if (!stages.contains(station)) stages[station] = add_stage(station, where, {o});
    return stages[station];
  };
  connect(kNone, targets(o.value("start"), stage_at));
  if (o.has("routing") && !o.value("routing").is_map())
    o.where("routing").fail("'routing' maps each station to {{next station: probability, ...}}");
  for (const Value& from : o.has("routing") ? o.value("routing").items : std::vector<Value>()) {
    const Index stage = stage_at(station_named(from.key, from.where), from.where);
    connect(stage, targets(from, stage_at));
  }
}

}  // namespace simsurf::network
