#include <algorithm>

#include <simsurf/simulators/network/spec/blueprint.hpp>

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

bool is_of_stock(Response kind) { return kind >= Response::stock_level; }

Measure scoped(const std::string& name, const Options& o, const Model& model, Terms& terms) {
  const Strings& names = measure_names();
  if (o.has("step") && o.has("station")) o.where("step").fail("give a 'station' or a 'step', not both");
  const char* place = o.has("step") ? "step" : "station";
  Measure measure{Response(std::find(names.begin(), names.end(), name) - names.begin()),
                  place_in(model.classes, o, "class", terms), place_in(model.stations, o, place, terms),
                  place_in(model.pools, o, "pool", terms)};
  measure.stock = place_in(model.stocks, o, "stock", terms);
  if (is_of_stock(measure.kind) && measure.stock == kNone) {
    if (model.stocks.size() != 1) o.where().fail("the measure {} needs a 'stock'; name one", name);
    measure.stock = 0;
  }
  const bool is_of_the_whole = (is_of_stock(measure.kind) && measure.kind != Response::fill_rate) ||
                               (measure.kind == Response::utilisation && measure.pool != kNone);
  if (is_of_the_whole || terms.has_categories() || std::ranges::any_of(model.stages, [&](const Stage& stage) {
        return is_in_scope(model, measure, stage);
      }))
    return measure;
  if (measure.pool != kNone || measure.stock != kNone)
    o.where().fail(
        "no customers of this measure ask for that pool or stock, so there is nothing to measure; name "
        "another");
  if (measure.customer_class != kNone)
    o.where(place).fail("class '{}' never visits {} '{}', so there is nothing to measure; name another",
                        o.text("class"), place, o.text(place));
  o.where(place).fail("no class visits station '{}', so there is nothing to measure; name another",
                      o.text(place));
}

bool is_yes(const Options& o, const std::string& key) {
  Value given;
  if (o.has(key)) given.set(key, o.value(key));
  return Options({Option::flag(key, false, "")}, given, "").flag(key);
}

void check_keys(const Measure& measure, const Options& o, const Options& network, const Model& model) {
  const Response kind = measure.kind;
  const std::string& name = measure_names()[std::size_t(kind)];
  const auto refuse_unless = [&](const char* key, bool allowed) {
    if (o.has(key) && !allowed) o.where(key).fail("the measure {} takes no '{}' here; remove it", name, key);
  };
  const bool is_of_servers =
      kind == Response::utilisation || kind == Response::blocking || kind == Response::availability;
  const bool has_no_place = kind == Response::overtime || (is_of_stock(kind) && kind != Response::fill_rate);
  refuse_unless("quantile", is_time(kind) && !measure.maximum);
  refuse_unless("maximum", is_time(kind) || kind == Response::queue_length ||
                               kind == Response::work_in_progress ||
                               (is_of_servers && kind != Response::availability) ||
                               kind == Response::stock_level || kind == Response::backlog);
  refuse_unless("over", is_of_customers(kind) && !measure.maximum && network.has("horizon"));
  refuse_unless("within", kind == Response::service_level);
  refuse_unless("pool", !has_no_place && !is_of_stock(kind) && measure.station == kNone && !o.has("stock") &&
                            (!is_of_servers || (kind == Response::utilisation && !o.has("class"))));
  refuse_unless("stock", kind != Response::overtime && !is_of_servers);
  refuse_unless("class", kind != Response::availability && !has_no_place);
  for (const char* key : {"station", "step"}) refuse_unless(key, !has_no_place);
  if (kind == Response::service_level && !o.has("within"))
    o.where().fail("a service level needs 'within', the longest wait that counts; add it");
  if (kind == Response::overtime && (!network.has("horizon") || model.stops_at_horizon))
    o.where().fail("overtime is the time past the 'horizon'; add one, and do not stop at it");
  if (kind == Response::unfinished && !network.has("at_horizon"))
    o.where().fail("'unfinished' counts those who are left by at_horizon: stop; add that");
  if (kind == Response::utilisation && measure.station == kNone && measure.pool == kNone &&
      !network.has("stations"))
    o.where().fail("there are no stations, so this utilisation needs a 'pool'; name one");
  if (kind == Response::availability && !o.has("station") &&
      std::none_of(model.stations.begin(), model.stations.end(),
                   [](const Station& s) { return s.breakdowns.has_value(); }))
    o.where().fail("availability is of stations with 'breakdowns', and there are none; remove it");
}

Options measure_keys(const Value& given, bool is_series) {
  const char* what = is_series ? "series" : "response";
  Options o = keys_of(given,
                      {"measure", "class", "station", "step", "pool", "stock", "quantile", "maximum",
                       "within", is_series ? "every" : "over"},
                      fmt::format("the {} {}", what, given.key));
  if (!o.has("measure"))
    given.where.fail("the {} '{}' needs a 'measure': one of {}", what, given.key, join(measure_names()));
  return o;
}

Measure& add_measure(std::vector<Measure> Model::*list, const Options& o, const Options& network,
                     Terms& terms, Blueprint& blueprint) {
  Model& model = blueprint.structure;
  Measure& measure =
      (model.*list).emplace_back(scoped(terms.choice(o, "measure", measure_names()), o, model, terms));
  measure.maximum = is_yes(o, "maximum");
  check_keys(measure, o, network, model);
  for (const auto& [key, member, most] :
       {std::tuple("quantile", &Measure::quantile, 1.0), {"within", &Measure::within, kInfinity}})
    if (o.has(key))
      blueprint.setters.emplace_back(
          [list, member = member, k = (model.*list).size() - 1, value = terms.number(o.value(key), 0, most)](
              Model& own, Point x) { (own.*list)[k].*member = value(x); });
  return measure;
}

/// A series has the same intervals at every point.
double fixed_time(const Value& given, const Domain& domain) {
  double time = kMissing;
  if (given.is_scalar())
    if (const Expression formula(given.text, domain.variables(), given.where); formula.places().empty())
      time = formula(domain.centre());
  if (!(time > 0 && time < kInfinity))
    given.where.fail("a series needs '{}' to be positive, and the same at every point; give it a number",
                     given.key);
  return time;
}

double interval_of(const Value& series, const Domain& domain) {
  const Value* every = series.is_map() ? series.find("every") : nullptr;
  if (every == nullptr)
    series.where.fail(
        "the series '{}' needs 'every', the length of its intervals, as in {{measure: queue_length, every: "
        "15}}",
        series.key);
  return fixed_time(*every, domain);
}

void add_series_names(const Options& options, const Domain& domain, Strings& names) {
  constexpr double kMostIntervals = 10'000;
  const Value& given = options.value("series");
  if (!given.is_map() || given.items.empty())
    given.where.fail("'series' must name some, as in {{queue: {{measure: queue_length, every: 15}}}}");
  if (!options.has("horizon")) given.where.fail("a series runs from time 0 to the 'horizon'; add one");
  const double horizon = fixed_time(options.value("horizon"), domain);
  for (const Value& series : given.items) {
    const double every = interval_of(series, domain);
    if (horizon / every > kMostIntervals)
      series.where.fail("the series '{}' has over {} intervals, the limit; raise 'every'", series.key,
                        kMostIntervals);
    claim_name(series.key + "[0]", series.where, domain, names);
    for (Index k = 1; k < intervals_in(horizon, every); ++k)
      names.push_back(fmt::format("{}[{}]", series.key, k));
  }
}

void read_responses(const Options& options, Terms& terms, Blueprint& blueprint) {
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
    const Options o = measure_keys(given, false);
    Measure& measure = add_measure(&Model::measures, o, options, terms, blueprint);
    if (o.has("over")) measure.pooled = terms.choice(o, "over", {"days", "customers"}) == "customers";
  }
}

}  // namespace

Strings response_names(const Options& options, const Domain& domain) {
  Strings names;
  if (options.has("responses")) {
    const Value& given = options.value("responses");
    if (given.items.empty())
      given.where.fail("'responses' must name some, as in {{asa: {{measure: wait}}}} or [wait, loss]");
    for (const Value& item : given.items)
      claim_name(given.is_map() ? item.key : item.text, item.where, domain, names);
  } else {
    claim_name("y", options.where("inputs"), domain, names);
  }
  if (options.has("series")) add_series_names(options, domain, names);
  return names;
}

void read_measures(const Options& options, const Domain& domain, Terms& terms, Blueprint& blueprint) {
  read_responses(options, terms, blueprint);
  if (!options.has("series")) return;
  for (const Value& given : terms.selected(options.value("series")).items) {
    const Options o = measure_keys(given, true);
    Measure& measure = add_measure(&Model::series, o, options, terms, blueprint);
    measure.every = interval_of(given, domain);
    if (measure.kind == Response::overtime)
      o.where("measure").fail("a run has one overtime, which makes no series; put it under 'responses'");
  }
}

}  // namespace simsurf::network
