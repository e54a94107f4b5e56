#include <algorithm>

#include <simsurf/simulators/network/spec/spec_reader.hpp>

namespace simsurf::network {
namespace {

/// Each kind of step, with the keys that only some kinds take.
const std::vector<std::pair<std::string, Strings>>& step_kinds() {
  static const std::vector<std::pair<std::string, Strings>> kKinds{
      {"hold", {"steps", "name", "patience"}},
      {"use", {"time", "name", "patience", "discipline"}},
      {"delay", {"name"}},
      {"parallel", {"name"}},
      {"one_of", {}},
      {"take", {"when_empty", "name", "patience"}},
      {"put", {"name"}},
      {"station", {"patience"}},
      {"shortest", {"patience"}},
      {"steps", {}}};
  return kKinds;
}

Strings step_keys() {
  Strings keys;
  for (const auto& kind : step_kinds()) keys.push_back(kind.first);
  keys.insert(keys.end(), {"time", "when_empty", "chance", "again", "name", "patience", "discipline"});
  return keys;
}

/// A name, a list of names, or {name: amount, ...}, as the last of these.
std::vector<Value> named_amounts(const Value& given) {
  if (given.is_empty() || (!given.is_scalar() && given.items.empty()))
    given.where.fail("'{0}' names nothing; write it as {0}: NAME, or {0}: {{NAME: 2}}", given.key);
  if (given.is_map()) return given.items;
  std::vector<Value> items = given.is_list() ? given.items : std::vector{given};
  for (Value& item : items) item = {Value::Kind::scalar, "1", {}, item.text, item.where};
  return items;
}

std::string label_of_step(const std::string& kind, const Value& given) {
  Strings names;
  for (const Value& item : named_amounts(given)) names.push_back(item.key);
  return kind + " " + join(names, " + ");
}

}  // namespace

/// {station: probability, ...} is no step, even if a station has the name of one.
bool Reader::is_step(const Value& given) const {
  if (!given.is_map() || std::ranges::all_of(given.items, [&](const Value& item) {
        return item.is_scalar() && stations_.find(item.key) != nullptr;
      }))
    return false;
  return std::ranges::any_of(given.items, [&, keys = step_keys()](const Value& item) {
    return !item.is_scalar() || std::ranges::count(keys, item.key) > 0;
  });
}

Reader::Targets Reader::read_entry(const Value& given, const Scope& scope) {
  if (given.is_list()) return {{{read_part(given, scope), 1}}};
  if (is_step(given)) return read_step(given, scope);
  if (given.is_scalar() && stations_.find(given.text) == nullptr && pools_.find(given.text) != nullptr)
    given.where.fail("'{0}' is a pool, not a station; write {{use: {0}, time: ...}}", given.text);
  return targets(given,
                 [&](Index station, const Location& where) { return add_stage(station, where, scope); });
}

/// A `chance`, and within that an `again`, is a group around the step.
Reader::Targets Reader::read_step(const Value& given, const Scope& scope) {
  const Options o = keys_of(given, step_keys(), "a step");
  const auto kind = std::ranges::find_if(step_kinds(), [&](const auto& entry) { return o.has(entry.first); });
  if (kind == step_kinds().end())
    given.where.fail(
        "this step does not say what to do; give it one of hold, use, delay, parallel, one_of, take, put, "
        "station or steps");
  Strings keys = kind->second;
  keys.insert(keys.end(), {kind->first, "chance", "again"});
  keys_of(given, keys, fmt::format("a '{}' step", kind->first));

  const Index maybe = o.has("chance") ? add_group(scope) : kNone;
  const Scope if_taken{scope.customer_class, maybe != kNone ? maybe : scope.within};
  if (maybe == kNone && !o.has("again")) return read_action(kind->first, o, scope);
  const Index repeated = add_group(if_taken);
  if (o.has("again")) {
    constexpr double kMostAgain = 0.9999;
    bind(&Model::stages, &Stage::again, terms_.number(o.value("again"), 0, kMostAgain));
  }
  connect_inside(repeated, read_action(kind->first, o, {scope.customer_class, repeated}));
  if (maybe == kNone) return {{{repeated, 1}}};
  connect_inside(
      maybe, {{{repeated, 1}},
              false,
              with_chances({{repeated, 1}}, {terms_.number(o.value("chance"), 0, 1)}, o.value("chance"))});
  return {{{maybe, 1}}};
}

Reader::Targets Reader::read_action(const std::string& kind, const Options& o, const Scope& scope) {
  const Value& given = o.value(kind);
  const auto add_patience = [&](Index stage) {
    if (!o.has("patience")) return stage;
    model_.stages.back().patience.emplace();
    bind(&Model::stages, &Stage::patience, number_or_distribution(o.value("patience")));
    return stage;
  };
  if (kind == "steps") return read_sequence(given, scope);
  if (kind == "one_of") return {{{read_one_of(given, scope), 1}}};
  if (kind == "station" || kind == "shortest") {
    Value rivals;
    rivals.set("shortest", given);
    rivals.where = given.where;
    return targets(kind == "station" ? given : rivals, [&](Index station, const Location& where) {
      return add_patience(add_stage(station, where, scope));
    });
  }
  Index stage = kNone;
  if (kind == "delay") {
    stage = add_step(Action::serve, kind, o, scope);
    bind(&Model::stages, &Stage::service, number_or_distribution(given));
  } else if (kind == "use") {
    if (!o.has("time"))
      given.where.fail("'use' needs a 'time'; to keep a pool through other steps, write 'hold'");
    stage = add_patience(add_step(Action::serve, label_of_step(kind, given), o, scope));
    model_.stations[model_.stages[stage].station].preempts =
        terms_.choice(o, "discipline", {"priority", "preemptive"}) == "preemptive";
    bind(&Model::stages, &Stage::service, number_or_distribution(o.value("time")));
    read_needs(stage, given);
  } else if (kind == "hold") {
    if (!o.has("steps"))
      given.where.fail("'hold' needs the 'steps' through which it lasts; for a time alone, write 'use'");
    stage = add_patience(add_step(Action::hold, label_of_step(kind, given), o, scope));
    read_needs(stage, given);
    connect_inside(stage, {{{read_part(o.value("steps"), {scope.customer_class, stage}), 1}}});
  } else if (kind == "parallel") {
    if (!given.is_list() || given.items.empty())
      given.where.fail("'parallel' must list its branches, each a station, a step or a list of them");
    stage = add_step(Action::fork, kind, o, scope);
    Targets branches;
    for (const Value& branch : given.items)
      branches.branches.push_back({read_part(branch, {scope.customer_class, stage}), 1});
    connect_inside(stage, branches);
  } else {
    stage = add_patience(
        add_step(kind == "take" ? Action::take : Action::put, label_of_step(kind, given), o, scope));
    model_.stations[model_.stages[stage].station].loses_when_empty =
        terms_.choice(o, "when_empty", {"wait", "lose"}) == "lose";
    read_amounts(stage, given);
  }
  return {{{stage, 1}}};
}

/// Steps of one name are one station, so that a measure covers them all.
Index Reader::add_step(Action action, const std::string& label, const Options& o, const Scope& scope) {
  Index station = std::ssize(model_.stations);
  std::string name = label;
  if (o.has("name")) {
    name = o.text("name");
    std::string settings = label;
    for (const char* key : {"hold", "use", "take", "put", "when_empty", "discipline"})
      if (o.has(key)) settings += o.value(key).yaml();
    const auto known = named_steps_.try_emplace(name, station, settings).first->second;
    if (name.empty() || known.second != settings ||
        (known.first == station && std::ranges::count(model_.stations, name, &Station::name) > 0))
      o.where("name").fail(
          "the name '{}' belongs to a station, or to a step that needs other things; choose another", name);
    station = known.first;
  } else {
    for (int k = 2; std::ranges::count(model_.stations, name, &Station::name) > 0; ++k)
      name = fmt::format("{} {}", label, k);
  }
  if (station == std::ssize(model_.stations)) {
    Station& added = model_.stations.emplace_back(Station{name, kUnlimited});
    added.action = action;
    added.is_step = added.by_priority = true;
    blueprint_.places.push_back(o.where());
  }
  model_.stages.push_back({station, std::ssize(model_.classes) - 1, {}, {}});
  model_.stages.back().within = scope.within;
  blueprint_.stage_places.push_back(o.where());
  return std::ssize(model_.stages) - 1;
}

/// All groups are stages of one station, which nobody visits.
Index Reader::add_group(const Scope& scope) {
  const Index station =
      std::ranges::find(model_.stations, Action::group, &Station::action) - model_.stations.begin();
  if (station == std::ssize(model_.stations)) {
    Station& added = model_.stations.emplace_back(Station{"", kUnlimited});
    added.action = Action::group;
    added.is_step = true;
    blueprint_.places.push_back(classes_.where);
  }
  model_.stages.push_back({station, std::ssize(model_.classes) - 1, {}, {}});
  model_.stages.back().within = scope.within;
  blueprint_.stage_places.push_back(classes_.where);
  return std::ssize(model_.stages) - 1;
}

/// A sequence as one stage.
Index Reader::read_part(const Value& given, const Scope& scope) {
  const Index group = add_group(scope);
  connect_inside(group, read_sequence(given, {scope.customer_class, group}));
  return group;
}

Index Reader::read_one_of(const Value& given, const Scope& scope) {
  if (!given.is_list() || given.items.empty())
    given.where.fail(
        "'one_of' must list steps, each with a 'chance'; the last may go without, and has the rest");
  const Index group = add_group(scope);
  Targets choices;
  std::vector<Formula<double>> chances;
  for (const Value& item : given.items) {
    Value step = item;
    const Value* chance = item.is_map() ? item.find("chance") : nullptr;
    if (chance != nullptr && chance->text != "rest")
      chances.push_back(terms_.number(*chance, 0, 1));
    else if (&item != &given.items.back())
      item.where.fail("each step of 'one_of' but the last needs a number as its 'chance'; add one");
    if (chance != nullptr) step.erase("chance");
    choices.branches.push_back({read_part(step, {scope.customer_class, group}), 1});
  }
  choices.formula = with_chances(choices.branches, chances, given);
  connect_inside(group, choices);
  return group;
}

void Reader::read_needs(Index stage, const Value& given) {
  const Index j = model_.stages[stage].station;
  std::vector<Need> needs;
  std::vector<Formula<Index>> counts;
  for (const Value& item : named_amounts(given)) {
    const Index pool = pool_named(Value::scalar(item.key, item.where));
    if (std::ranges::count(needs, pool, &Need::pool) > 0)
      item.where.fail("the pool '{0}' is named twice; write {{{0}: 2}}", item.key);
    needs.push_back({pool, 1});
    counts.push_back(terms_.whole(item, 0));
  }
  model_.stations[j].needs = needs;
  then([=](Model& model, Point x) {
    model.stations[j].needs.clear();
    for (std::size_t k = 0; k < needs.size(); ++k)
      if (const Index count = counts[k](x); count > 0)
        model.stations[j].needs.push_back({needs[k].pool, count});
  });
}

void Reader::read_amounts(Index stage, const Value& given) {
  const Index j = model_.stages[stage].station;
  std::vector<Amount> amounts;
  for (const Value& item : named_amounts(given)) {
    const Index stock = place_of(terms_.word(Value::scalar(item.key)), item.where, stocks_, "stock");
    if (std::ranges::count(amounts, stock, &Amount::stock) > 0)
      item.where.fail("the stock '{0}' is named twice; write {{{0}: 2}}", item.key);
    bind([j, k = amounts.size()](Model& model) -> Distribution& { return model.stations[j].amounts[k].size; },
         number_or_distribution(item));
    amounts.push_back({stock, {}});
  }
  model_.stations[j].amounts = amounts;
}

Formula<Distribution> Reader::number_or_distribution(const Value& given) {
  if (!given.is_scalar()) return terms_.distribution(given);
  return [value = terms_.number(given, 0)](Point x) { return Distribution::deterministic(value(x)); };
}

void Reader::check_pools_suffice() {
  for (Index s = 0; s < std::ssize(model_.stages); ++s) {
    const Station& station = model_.stations[model_.stages[s].station];
    if (station.needs.empty() && (station.pool == kNone || holder_of(model_, s) == kNone)) continue;
    then([s, where = blueprint_.stage_places[s], &domain = domain_](const Model& model, Point x) {
      for (const Need& need : needs_of(model.stations[model.stages[s].station])) {
        Index held = 0;
        for (Index outer = holder_of(model, s); outer != kNone; outer = holder_of(model, outer))
          for (const Need& kept : model.stations[model.stages[outer].station].needs)
            held += kept.pool == need.pool ? kept.count : 0;
        if (const Pool& pool = model.pools[need.pool]; held + need.count > pool.servers)
          where.fail(
              "this step can never be served: it needs {} of the pool '{}'{}, which has at most {} (at {}); "
              "enlarge the pool, or ask for fewer",
              need.count, pool.name, held > 0 ? fmt::format(" besides the {} that it holds", held) : "",
              pool.servers, domain.describe(x));
      }
    });
  }
}

void Reader::check_stocks_suffice() {
  const auto is_put = [&](Index stock) {
    return std::ranges::any_of(model_.stations, [&](const Station& station) {
      return station.action == Action::put && std::ranges::count(station.amounts, stock, &Amount::stock) > 0;
    });
  };
  for (Index j = 0; j < std::ssize(model_.stations); ++j)
    for (Index k = 0; k < std::ssize(model_.stations[j].amounts); ++k) {
      if (is_put(model_.stations[j].amounts[k].stock)) continue;
      then([j, k, where = blueprint_.places[j], &domain = domain_](const Model& model, Point x) {
        const Amount& amount = model.stations[j].amounts[k];
        const Stock& stock = model.stocks[amount.stock];
        if (!stock.reorder && model.horizon == kInfinity)
          where.fail(
              "nothing adds to the stock '{}', so it runs out for good; give it a 'reorder', add a 'put' "
              "step, or give the run a 'horizon'",
              stock.name);
        // A backlog brings orders that are large enough for it.
        if (stock.reorder && !model.stations[j].loses_when_empty) return;
        const Reorder rule = stock.reorder.value_or(Reorder());
        const double most = std::fmax(stock.initial, std::fmax(rule.up_to, rule.below + rule.quantity));
        // A search may well try a policy that keeps nothing.
        if (amount.size.variance() == 0 && amount.size.mean() > most && (most > 0 || !stock.reorder))
          where.fail(
              "this step can never be served: it takes {} of the stock '{}', which never has more than {} "
              "(at {}); raise the stock, or take less",
              amount.size.mean(), stock.name, most, domain.describe(x));
      });
    }
}

}  // namespace simsurf::network
