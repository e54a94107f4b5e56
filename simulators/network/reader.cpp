#include <algorithm>

#include <simsurf/simulators/network/reader.hpp>

namespace simsurf::network {
namespace {

constexpr std::size_t kMostParts = 1000;

/// Checks a map's keys. The values stay as written, because any number may be an input's name.
Options keys_of(const Value& map, const Strings& keys, const std::string& owner) {
  std::vector<Option> declared;
  for (const std::string& key : keys) declared.push_back(Option::tree(key, ""));
  return {declared, map, owner};
}

std::string choice(const Options& options, const std::string& key, const Strings& choices) {
  Value given;
  if (options.has(key)) given.set(key, options.value(key));
  return Options({Option::choice(key, choices, "")}, given, "").text(key);
}

Index place_of(const std::string& name, const Location& where, const Value& named, std::string_view kind) {
  if (const Value* found = named.find(name)) return found - named.items.data();
  Strings names;
  for (const Value& item : named.items) names.push_back(item.key);
  where.fail("there is no {} '{}'; {}", kind, name, suggestion(name, names));
}

class Reader {
 public:
  Reader(const Options& options, const Domain& domain, Point x, std::vector<bool>& used)
      : options_(options),
        stations_(options.value("stations")),
        classes_(options.value("classes")),
        domain_(domain),
        x_(x),
        used_(used) {}

  Model read() {
    for (const Value* list : {&stations_, &classes_})
      if (!list->is_map() || list->items.empty() || list->items.size() > kMostParts)
        list->where.fail("'{}' must map from 1 to {} names to their settings", list->key, kMostParts);
    for (const Value& station : stations_.items) read_station(station);
    for (const Value& customer_class : classes_.items) read_class(customer_class);
    const Strings responses{"wait", "cycle_time", "queue_length", "throughput", "loss", "utilisation"};
    model_.response = Response(std::find(responses.begin(), responses.end(), options_.text("response")) -
                               responses.begin());
    if (options_.has("class"))
      model_.measured_class = place_of(options_.text("class"), options_.where("class"), classes_, "class");
    if (options_.has("station"))
      model_.measured_station =
          place_of(options_.text("station"), options_.where("station"), stations_, "station");
    model_.warmup = options_.integer("warmup");
    return std::move(model_);
  }

 private:
  double number(const Value& value) const {
    if (!value.is_scalar() || parse_number(value.text)) return value.number();
    const Expression expression(value.text, domain_.variables(), value.where);
    for (const Index input : expression.places()) used_[input] = true;
    return expression(x_);
  }

  Index whole(const Value& value, double least) const {
    if (value.text == "unlimited" || value.text == "inf") return kUnlimited;
    const double exact = number(value), rounded = std::round(exact);
    if (rounded < least || rounded > 1e9 || (parse_number(value.text) && rounded != exact))
      value.where.fail("'{}' is {}; it must be a whole number from {} to 1e9, or unlimited", value.key, exact,
                       least);
    return Index(rounded);
  }

  Distribution distribution(const Value& given) const {
    static const std::map<std::string, Strings> kKeys{{"exponential", {"mean", "rate"}},
                                                      {"deterministic", {"mean", "rate", "value"}},
                                                      {"uniform", {"min", "max"}},
                                                      {"triangular", {"min", "mode", "max"}},
                                                      {"erlang", {"mean", "rate", "phases"}},
                                                      {"gamma", {"mean", "rate", "shape"}},
                                                      {"weibull", {"mean", "rate", "shape"}},
                                                      {"lognormal", {"mean", "rate", "sd"}},
                                                      {"normal", {"mean", "rate", "sd"}}};
    if (!given.is_map())
      given.where.fail(
          "'{}' must be a distribution, such as {{rate: 2}} or {{distribution: uniform, min: 1, max: 3}}",
          given.key);
    Strings families{"exponential"};
    for (const auto& entry : kKeys)
      if (entry.first != families[0]) families.push_back(entry.first);
    const std::string family = choice(
        keys_of(given,
                {"distribution", "mean", "rate", "value", "min", "mode", "max", "phases", "shape", "sd"},
                given.key),
        "distribution", families);
    Strings keys = kKeys.at(family);
    keys.emplace_back("distribution");
    const Options o = keys_of(given, keys, "the " + family + " distribution");
    std::map<std::string, double> p;
    for (const std::string& key : kKeys.at(family))
      if (o.has(key) || (key != "mean" && key != "rate" && key != "value"))
        p[key] = key == "phases" ? double(whole(o.value(key), 1)) : number(o.value(key));
    if (keys[0] == "mean" && p.count("mean") + p.count("rate") + p.count("value") != 1)
      given.where.fail("'{}' needs either 'mean' or 'rate'; give one", given.key);
    const double mean = p.contains("rate") ? 1 / p["rate"] : p[p.contains("value") ? "value" : "mean"];
    try {
      if (family == "exponential") return Distribution::exponential(mean);
      if (family == "deterministic") return Distribution::deterministic(mean);
      if (family == "uniform") return Distribution::uniform(p["min"], p["max"]);
      if (family == "triangular") return Distribution::triangular(p["min"], p["mode"], p["max"]);
      if (family == "weibull") return Distribution::weibull(p["shape"], mean);
      if (family == "lognormal") return Distribution::lognormal(mean, p["sd"]);
      if (family == "normal") return Distribution::normal(mean, p["sd"]);
      return Distribution::gamma(p[family == "erlang" ? "phases" : "shape"], mean);
    } catch (const InputError& error) {
      given.where.fail("'{}': {} (at {})", given.key, error.what(), domain_.describe(x_));
    }
  }

  void read_station(const Value& given) {
    const Options o = keys_of(given, {"servers", "service", "buffer", "capacity", "when_full", "discipline"},
                              "station " + given.key);
    Station station{given.key, o.has("servers") ? whole(o.value("servers"), 1) : 1};
    if (o.has("buffer") && o.has("capacity"))
      o.where("capacity").fail("give 'buffer' (places to wait) or 'capacity' (servers included), not both");
    if (o.has("buffer"))
      station.capacity = std::min(station.servers + whole(o.value("buffer"), 0), kUnlimited);
    if (o.has("capacity")) station.capacity = whole(o.value("capacity"), double(station.servers));
    if (o.has("when_full") && !o.has("buffer") && !o.has("capacity"))
      o.where("when_full").fail("'when_full' needs a finite 'buffer'; add one");
    station.blocks = choice(o, "when_full", {"lose", "block"}) == "block" && station.capacity < kUnlimited;
    station.by_priority = choice(o, "discipline", {"fifo", "priority"}) == "priority";
    if (o.has("service")) distribution(o.value("service"));
    model_.stations.push_back(station);
  }

  Index add_stage(const std::string& name, const Location& where, const Options& customer_class) {
    const Index station = place_of(name, where, stations_, "station");
    const Value* service =
        customer_class.has("service") ? customer_class.value("service").find(name) : nullptr;
    if (service == nullptr) service = stations_.items[station].find("service");
    if (service == nullptr) where.fail("station '{}' has no 'service' for this class; give it one", name);
    model_.stages.push_back({station, std::ssize(model_.classes), distribution(*service), {}});
    return std::ssize(model_.stages) - 1;
  }

  /// A station's name, or {station: probability, ...} in which one probability may be "rest".
  std::vector<Branch> branches(
      const Value& given, const std::function<Index(const std::string&, const Location&)>& stage_at) const {
    if (given.is_scalar()) return {{stage_at(given.text, given.where), 1}};
    if (!given.is_map())
      given.where.fail("'{}' must be a station, or {{station: probability, ...}}", given.key);
    std::vector<Branch> result;
    double total = 0;
    const Value* rest = nullptr;
    for (const Value& item : given.items) {
      if (item.text == "rest" && rest == nullptr) {
        rest = &item;
        continue;
      }
      const double probability = number(item);
      if (probability < 0 || (total += probability) > 1 + 1e-9)
        item.where.fail(
            "the probabilities of '{}' must not be negative or add to over 1 (at {}); correct them",
            given.key, domain_.describe(x_));
      result.push_back({stage_at(item.key, item.where), total > 1 - 1e-9 ? 1 : total});
    }
    if (rest != nullptr) result.push_back({stage_at(rest->key, rest->where), 1});
    return result;
  }

  void read_class(const Value& given) {
    const Options o = keys_of(given, {"arrivals", "priority", "service", "route", "start", "routing"},
                              "class " + given.key);
    CustomerClass result{given.key,
                         distribution(o.value("arrivals")),
                         o.has("priority") ? number(o.value("priority")) : 0,
                         {}};
    if (result.interarrival.mean() == 0)
      o.where("arrivals").fail("the time between arrivals is zero; make it positive");
    if (o.has("service") && !o.value("service").is_map())
      o.where("service").fail("a class's 'service' maps stations to distributions");
    for (const Value& own : o.has("service") ? o.value("service").items : std::vector<Value>())
      place_of(own.key, own.where, stations_, "station");
    if (o.has("route") == o.has("start") || (o.has("route") && o.has("routing")))
      given.where.fail("class '{}' needs either 'route' (a list of stations), or 'start' with any 'routing'",
                       given.key);
    if (o.has("route")) {
      const Value& route = o.value("route");
      for (const Value& visit : route.is_list() ? route.items : std::vector{route}) {
        const Index stage = add_stage(visit.text, visit.where, o);
        (result.entry.empty() ? result.entry : model_.stages[stage - 1].next).push_back({stage, 1});
      }
    } else {
      std::map<std::string, Index> stages;
      const auto stage_at = [&](const std::string& name, const Location& where) {
        if (!stages.contains(name)) stages[name] = add_stage(name, where, o);
        return stages[name];
      };
      result.entry = branches(o.value("start"), stage_at);
      if (o.has("routing") && !o.value("routing").is_map())
        o.where("routing").fail("'routing' maps each station to {{next station: probability, ...}}");
      for (const Value& from : o.has("routing") ? o.value("routing").items : std::vector<Value>()) {
        const Index stage = stage_at(from.key, from.where);
        std::vector<Branch> next = branches(from, stage_at);
        model_.stages[stage].next = std::move(next);
      }
    }
    if (result.entry.empty() || result.entry.back().cumulative < 1)
      given.where.fail("every arrival of class '{}' needs a first station; make the probabilities add to 1",
                       given.key);
    model_.classes.push_back(std::move(result));
  }

  const Options& options_;
  const Value &stations_, &classes_;
  const Domain& domain_;
  Point x_;
  std::vector<bool>& used_;
  Model model_;
};

}  // namespace

Model read_model(const Options& options, const Domain& domain, Point x, std::vector<bool>& used) {
  return Reader(options, domain, x, used).read();
}

}  // namespace simsurf::network
