#include <algorithm>

#include <simsurf/simulators/network/blueprint.hpp>

namespace simsurf::network {
namespace {

template <class Part>
Index place_in(const std::vector<Part>& parts, const Options& options, const std::string& key, Terms& terms) {
  if (!options.has(key)) return kNone;
  Value names;
  for (const Part& part : parts) names.set(part.name, Value::scalar(""));
  const Value& given = options.value(key);
  return place_of(names.find(given.text) != nullptr ? given.text : terms.word(given), given.where, names,
                  key);
}

Measure scoped(const std::string& name, const Options& o, const Model& model, Terms& terms) {
  const Strings& names = measure_names();
  const Measure measure{Response(std::find(names.begin(), names.end(), name) - names.begin()),
                        place_in(model.classes, o, "class", terms),
                        place_in(model.stations, o, "station", terms),
                        place_in(model.pools, o, "pool", terms)};
  const auto is_measured = [&](const Stage& stage) {
    return stage.station == measure.station && stage.customer_class == measure.customer_class;
  };
  if (measure.station != kNone && measure.customer_class != kNone &&
      std::none_of(model.stages.begin(), model.stages.end(), is_measured) && !terms.has_categories())
    o.where("station").fail(
        "class '{}' never visits station '{}', so there is nothing to measure; name another", o.text("class"),
        o.text("station"));
  if (measure.station != kNone && !terms.has_categories() &&
      std::none_of(model.stages.begin(), model.stages.end(),
                   [&](const Stage& stage) { return stage.station == measure.station; }))
    o.where("station").fail("no class visits station '{}', so there is nothing to measure; name another",
                            o.text("station"));
  return measure;
}

void check_keys(const Measure& measure, const Options& o, const Options& network, const Model& model) {
  const Response kind = measure.kind;
  const std::string& name = measure_names()[std::size_t(kind)];
  const auto refuse_unless = [&](const char* key, bool allowed) {
    if (o.has(key) && !allowed) o.where(key).fail("the measure {} takes no '{}' here; remove it", name, key);
  };
  refuse_unless("quantile",
                kind == Response::wait || kind == Response::cycle_time || kind == Response::blocked_time);
  refuse_unless("within", kind == Response::service_level);
  refuse_unless("pool", kind == Response::utilisation && !o.has("station") && !o.has("class"));
  refuse_unless("class", kind != Response::availability && kind != Response::overtime);
  refuse_unless("station", kind != Response::overtime);
  if (kind == Response::service_level && !o.has("within"))
    o.where().fail("a service level needs 'within', the longest wait that counts; add it");
  if (kind == Response::overtime && !network.has("horizon"))
    o.where().fail("overtime is the time past the 'horizon'; add one");
  if (kind == Response::availability && !o.has("station") &&
      std::none_of(model.stations.begin(), model.stations.end(),
                   [](const Station& s) { return s.breakdowns.has_value(); }))
    o.where().fail("availability is of stations with 'breakdowns', and there are none; remove it");
}

}  // namespace

Strings response_names(const Options& options, const Domain& domain) {
  if (!options.has("responses")) return {"y"};
  const Value& given = options.value("responses");
  if (given.items.empty())
    given.where.fail("'responses' must name some, as in {{asa: {{measure: wait}}}} or [wait, loss]");
  Strings names;
  for (const Value& item : given.items)
    claim_name(given.is_map() ? item.key : item.text, item.where, domain, names);
  return names;
}

void read_measures(const Options& options, Terms& terms, Blueprint& blueprint) {
  Model& model = blueprint.structure;
  if (!options.has("responses")) {
    const Measure only = scoped(options.text("response"), options, model, terms);
    std::tie(model.response, model.measured_class, model.measured_station) =
        std::tuple(only.kind, only.customer_class, only.station);
    return;
  }
  for (const std::string key : {"response", "class", "station"})
    if (options.has(key) && (key != "response" || options.text(key) != "wait"))
      options.where(key).fail(
          "'{}' belongs to the single 'response'; with 'responses', put it in each of them", key);
  for (Value given : terms.selected(options.value("responses")).items) {
    if (given.is_scalar()) given.set("measure", Value::scalar(given.text, given.where));
    const Options o = keys_of(given, {"measure", "class", "station", "pool", "quantile", "within"},
                              "the response " + given.key);
    if (!o.has("measure"))
      given.where.fail("the response '{}' needs a 'measure': one of {}", given.key, join(measure_names()));
    check_keys(
        model.measures.emplace_back(scoped(terms.choice(o, "measure", measure_names()), o, model, terms)), o,
        options, model);
    for (const auto& [key, member, most] :
         {std::tuple("quantile", &Measure::quantile, 1.0), {"within", &Measure::within, kInfinity}})
      if (o.has(key))
        blueprint.setters.emplace_back(
            [member = member, k = model.measures.size() - 1, value = terms.number(o.value(key), 0, most)](
                Model& own, Point x) { own.measures[k].*member = value(x); });
  }
}

}  // namespace simsurf::network
