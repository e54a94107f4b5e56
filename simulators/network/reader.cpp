#include <algorithm>

#include <simsurf/simulators/network/blueprint.hpp>
#include <simsurf/simulators/network/reader.hpp>

namespace simsurf::network {
namespace {

constexpr std::size_t kMostParts = 1000;
constexpr Index kMostBreakable = 10'000;

class Reader {
 public:
  Reader(const Options& options, const Domain& domain, Terms& terms, Blueprint& blueprint)
      : options_(options),
        domain_(domain),
        terms_(terms),
        blueprint_(blueprint),
        model_(blueprint.structure),
        stations_(terms.selected(options.value("stations"))),
        classes_(terms.selected(options.value("classes"))),
        pools_(options.has("pools") ? terms.selected(options.value("pools")) : Value()) {}

  void read() {
    for (const Value* list : {&stations_, &classes_, &pools_})
      if ((list != &pools_ || options_.has("pools")) &&
          (!list->is_map() || list->items.empty() || list->items.size() > kMostParts))
        list->where.fail("'{}' must map from 1 to {} names to their settings", list->key, kMostParts);
    read_horizon();
    for (const Value& pool : pools_.items) read_pool(pool);
    for (const Value& station : stations_.items) read_station(station);
    for (const Value& customer_class : classes_.items) read_class(customer_class);
    warn_of_idle_settings();
  }

 private:
  /// Sets the part of the model that `place` picks out.
  template <class Place, class T>
  void bind(Place place, Formula<T> formula) {
    blueprint_.setters.emplace_back([=](Model& model, Point x) { place(model) = formula(x); });
  }
  template <class Part, class Member, class T>
  void bind(std::vector<Part> Model::*list, Member Part::*member, Formula<T> formula) {
    bind([=, k = (model_.*list).size() - 1](Model& model) -> Member& { return (model.*list)[k].*member; },
         std::move(formula));
  }
  void then(std::function<void(Model&, Point)> step) { blueprint_.setters.push_back(std::move(step)); }
  void warn(const Location& where, const std::string& text) {
    blueprint_.warnings.insert(where.prefix() + text);
  }

  void read_horizon() {
    const std::string& warmup = options_.text("warmup");
    model_.warmup = warmup == "auto" ? 0 : options_.integer("warmup");
    if (options_.has("warmup_time") && !options_.has("horizon"))
      options_.where("warmup_time")
          .fail("'warmup_time' needs a 'horizon'; without one, 'warmup' counts arrivals");
    if (!options_.has("horizon")) return;
    if (warmup != "0" && warmup != "1000")
      options_.where("warmup").fail(
          "a run with a 'horizon' starts empty and has no 'warmup' of arrivals; remove it, or give "
          "'warmup_time'");
    bind([](Model& model) -> double& { return model.horizon; },
         terms_.number(terms_.selected(options_.value("horizon")), 0));
    if (options_.has("warmup_time"))
      bind([](Model& model) -> double& { return model.warmup_time; },
           terms_.number(options_.value("warmup_time"), 0));
    then([where = options_.where("horizon")](const Model& model, Point) {
      if (model.horizon <= model.warmup_time)
        where.fail("'horizon' is {}; it must be positive, and past any 'warmup_time'", model.horizon);
    });
  }

  template <class Part>
  void read_servers(std::vector<Part> Model::*list, const Value& given) {
    if (!given.is_map()) return bind(list, &Part::servers, terms_.whole(given, 1));
    then([list, k = (model_.*list).size() - 1, shifts = terms_.schedule(given, true)](Model& model, Point x) {
      Part& part = (model.*list)[k];
      part.shifts = shifts(x);
      part.servers = Index(part.shifts.highest());
    });
  }

  void read_pool(const Value& given) {
    model_.pools.push_back({given.key});
    const bool is_described = given.is_map() && given.find("schedule") == nullptr;
    read_servers(&Model::pools,
                 is_described ? keys_of(given, {"servers"}, "pool " + given.key).value("servers") : given);
  }

  Index pool_named(const Value& given) { return place_of(terms_.word(given), given.where, pools_, "pool"); }

  void read_station(const Value& given) {
    const Options o = keys_of(given,
                              {"servers", "service", "buffer", "capacity", "when_full", "discipline", "pool",
                               "batch", "setup", "breakdowns"},
                              "station " + given.key);
    Station& station = model_.stations.emplace_back(
        Station{given.key, o.has("pool") && !o.has("breakdowns") ? kUnlimited : 1});
    const std::string discipline = terms_.choice(o, "discipline", {"fifo", "priority", "preemptive"});
    station.by_priority = discipline != "fifo";
    station.preempts = discipline == "preemptive";
    for (const char* key : {"pool", "batch"})
      if (station.preempts && o.has(key))
        o.where(key).fail("a pre-emptive station cannot have a '{}'; use discipline priority", key);
    if (o.has("pool")) station.pool = pool_named(o.value("pool"));
    if (o.has("servers")) read_servers(&Model::stations, o.value("servers"));
    if (o.has("batch")) read_batch(o.value("batch"));
    if (o.has("breakdowns")) read_breakdowns(o.value("breakdowns"));
    read_room(o);
    for (const char* key : {"service", "setup"})
      if (o.has(key)) then([check = terms_.distribution(o.value(key))](const Model&, Point x) { check(x); });
  }

  void read_room(const Options& o) {
    if (o.has("buffer") && o.has("capacity"))
      o.where("capacity").fail("give 'buffer' (places to wait) or 'capacity' (servers included), not both");
    if (o.has("when_full") && !o.has("buffer") && !o.has("capacity"))
      o.where("when_full").fail("'when_full' needs a finite 'buffer'; add one");
    const bool blocks = terms_.choice(o, "when_full", {"lose", "block"}) == "block",
               is_buffer = o.has("buffer");
    if (!is_buffer && !o.has("capacity")) return;
    const Value& given = o.value(is_buffer ? "buffer" : "capacity");
    then([=, j = model_.stations.size() - 1, room = terms_.whole(given, 0), where = given.where](Model& model,
                                                                                                 Point x) {
      Station& station = model.stations[j];
      const Index places = room(x);
      if (is_buffer && places != kUnlimited) station.buffer = places;
      const Index servers = station.pool == kNone
                                ? station.servers
                                : std::min(station.servers, model.pools[station.pool].servers);
      station.capacity =
          is_buffer ? std::min(std::min(servers * std::min<Index>(station.most_batch, 1 << 20), kUnlimited) +
                                   places,
                               kUnlimited)
                    : places;
      station.blocks = blocks && station.capacity < kUnlimited;
      if (station.capacity < servers)
        where.fail("'capacity' is {}; it includes those in service, so it must be at least {}", places,
                   servers);
      if (places + (is_buffer ? 1 : 0) < station.least_batch)
        where.fail("there is no room for a batch of {} to gather; raise this", station.least_batch);
    });
  }

  void read_batch(const Value& given) {
    if (!given.is_map()) {
      for (const auto member : {&Station::least_batch, &Station::most_batch})
        bind(&Model::stations, member, terms_.whole(given, 1));
    } else {
      const Options o = keys_of(given, {"min", "max"}, "batch");
      if (o.has("min")) bind(&Model::stations, &Station::least_batch, terms_.whole(o.value("min"), 1));
      bind(&Model::stations, &Station::most_batch, terms_.whole(o.value("max"), 1));
    }
    then([j = model_.stations.size() - 1, where = given.where](const Model& model, Point) {
      if (model.stations[j].least_batch > std::min(model.stations[j].most_batch, kUnlimited - 1))
        where.fail("a batch's 'min' must be a number no larger than its 'max'; lower it");
    });
  }

  void read_breakdowns(const Value& given) {
    const Options o = keys_of(given, {"up", "down", "clock", "pool"}, "breakdowns");
    const bool busy = terms_.choice(o, "clock", {"always", "busy"}) == "busy";
    const Index crew = o.has("pool") ? pool_named(o.value("pool")) : kNone;
    model_.stations.back().breakdowns = Breakdowns{{}, {}, busy, crew};
    then([=, j = model_.stations.size() - 1, up = terms_.distribution(o.value("up")),
          down = terms_.distribution(o.value("down")), where = given.where](Model& model, Point x) {
      model.stations[j].breakdowns = Breakdowns{up(x), down(x), busy, crew};
      if (up(x).mean() == 0) where.fail("the time up is zero; make it positive");
      if (model.stations[j].servers > kMostBreakable)
        where.fail("a station with breakdowns can have at most {} servers; give 'servers'", kMostBreakable);
    });
  }

  /// The class's own, or else the station's.
  const Value* at_station(const std::string& key, Index station, const Options& customer_class) const {
    const Value* own =
        customer_class.has(key) ? customer_class.value(key).find(stations_.items[station].key) : nullptr;
    return own != nullptr ? own : stations_.items[station].find(key);
  }

  Index add_stage(Index station, const Location& where, const Options& customer_class) {
    const Value* service = at_station("service", station, customer_class);
    if (service == nullptr)
      where.fail("station '{}' has no 'service' for this class; give it one", stations_.items[station].key);
    model_.stages.push_back({station, std::ssize(model_.classes) - 1, {}, {}});
    bind(&Model::stages, &Stage::service, terms_.distribution(*service));
    if (const Value* setup = at_station("setup", station, customer_class)) {
      model_.stages.back().setup.emplace();
      bind(&Model::stages, &Stage::setup, terms_.distribution(*setup));
    }
    return std::ssize(model_.stages) - 1;
  }

  Index station_named(const std::string& name, const Location& where) {
    return place_of(stations_.find(name) != nullptr ? name : terms_.word(Value::scalar(name)), where,
                    stations_, "station");
  }

  using StageAt = std::function<Index(Index station, const Location&)>;
  struct Targets {
    std::vector<Branch> branches{};
    bool shortest = false;
    Formula<std::vector<Branch>> formula{};  // if the probabilities must be worked out
  };

  /// A station's name, {shortest: [stations]}, or {station: probability, ...} in which one probability may be
  /// "rest".
  Targets targets(const Value& given, const StageAt& stage_at) {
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
        result.branches.push_back({stage(item.text, item.where),
                                   double(result.branches.size() + 1) / double(rivals->items.size())});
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
    result.formula = [chances, branches = result.branches, &domain = domain_, key = given.key,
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
    return result;
  }

  /// From a stage, or with none from outside.
  void connect(Index from, const Targets& to) {
    const auto place = [from, c = model_.classes.size() - 1](Model& model) -> std::vector<Branch>& {
      return from == kNone ? model.classes[c].entry : model.stages[from].next;
    };
    place(model_) = to.branches;
    (from == kNone ? model_.classes.back().to_shortest : model_.stages[from].to_shortest) = to.shortest;
    if (to.formula) bind(place, to.formula);
  }

  void read_route(const Options& o) {
    const Value& route = o.value("route");
    std::vector<Branch> previous{{kNone, 1}};
    for (const Value& visit : route.is_list() ? route.items : std::vector{route}) {
      const Targets next =
          targets(visit, [&](Index station, const Location& where) { return add_stage(station, where, o); });
      for (const Branch& from : previous) connect(from.stage, next);
      previous = next.branches;
    }
  }

  void read_routing(const Options& o) {
    std::map<Index, Index> stages;
    const auto stage_at = [&](Index station, const Location& where) {
      if (!stages.contains(station)) stages[station] = add_stage(station, where, o);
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

  void read_arrivals(const Options& o) {
    const Value& given = o.value("arrivals");
    if (given.is_map() && given.find("schedule") != nullptr) {
      model_.classes.back().interarrival = Distribution::exponential(1);
      bind(&Model::classes, &CustomerClass::rates, terms_.schedule(given, false));
    } else {
      bind(&Model::classes, &CustomerClass::interarrival, terms_.distribution(given));
    }
    if (o.has("batch") && o.value("batch").is_map())
      bind(&Model::classes, &CustomerClass::batch, terms_.distribution(o.value("batch")));
    if (o.has("batch") && !o.value("batch").is_map())
      bind(&Model::classes, &CustomerClass::batch,
           Formula<Distribution>([size = terms_.whole(o.value("batch"), 1)](Point x) {
             return Distribution::deterministic(double(size(x)));
           }));
    then([c = model_.classes.size() - 1, endless = !options_.has("horizon"), where = given.where](
             const Model& model, Point) {
      const CustomerClass& own = model.classes[c];
      if (own.interarrival.mean() == 0) where.fail("the time between arrivals is zero; make it positive");
      if (own.batch && (own.batch->quantile(0.99) < 0.5 || own.batch->mean() > 1e6))
        where.fail("this class's batches must mostly have from 1 to a million customers; correct 'batch'");
      if (endless && !own.rates.empty() && own.rates.long_run_mean() == 0)
        where.fail("these arrivals stop for good, so the run needs a 'horizon'; add one, or 'repeat'");
    });
  }

  /// A number of waiting customers at which all leave, or the chance of leaving for 0, 1, ... of them.
  void read_balking(const Value& given) {
    constexpr Index kLongest = 100'000;
    std::vector<Formula<double>> chances;
    for (Value item : given.items) {
      item.key = "balk";
      chances.push_back(terms_.number(item, 0, 1));
    }
    const Formula<Index> length = given.is_list() ? nullptr : terms_.whole(given, 0);
    bind(&Model::classes, &CustomerClass::balking,
         Formula<std::vector<double>>([=, where = given.where](Point x) {
           std::vector<double> result;
           result.reserve(chances.size());
           for (const auto& chance : chances) result.push_back(chance(x));
           if (!length || length(x) == kUnlimited) return result;
           if (length(x) > kLongest) where.fail("'balk' is over {}, the limit; lower it", kLongest);
           result.resize(length(x));
           result.push_back(1);
           return result;
         }));
  }

  void read_class(const Value& given) {
    const Options o = keys_of(given,
                              {"arrivals", "batch", "priority", "patience", "balk", "service", "setup",
                               "route", "start", "routing"},
                              "class " + given.key);
    model_.classes.push_back({given.key, {}, 0, {}});
    read_arrivals(o);
    if (o.has("priority"))
      bind(&Model::classes, &CustomerClass::priority, terms_.number(o.value("priority")));
    if (o.has("patience"))
      bind(&Model::classes, &CustomerClass::patience, terms_.distribution(o.value("patience")));
    if (o.has("balk")) read_balking(o.value("balk"));
    for (const char* key : {"service", "setup"}) {
      if (o.has(key) && !o.value(key).is_map())
        o.where(key).fail("a class's '{}' maps stations to distributions", key);
      for (const Value& own : o.has(key) ? o.value(key).items : std::vector<Value>())
        place_of(own.key, own.where, stations_, "station");
    }
    if (o.has("route") == o.has("start") || (o.has("route") && o.has("routing")))
      given.where.fail("class '{}' needs either 'route' (a list of stations), or 'start' with any 'routing'",
                       given.key);
    if (o.has("route"))
      read_route(o);
    else
      read_routing(o);
    then([c = model_.classes.size() - 1, where = given.where](const Model& model, Point) {
      if (const CustomerClass& own = model.classes[c]; own.entry.empty() || own.entry.back().cumulative < 1)
        where.fail("every arrival of class '{}' needs a first station; make the probabilities add to 1",
                   own.name);
    });
  }

  void warn_of_idle_settings() {
    std::vector<std::set<Index>> visitors(model_.stations.size());
    for (const Stage& stage : model_.stages) visitors[stage.station].insert(stage.customer_class);
    const auto has_priority = [](const Value& given) { return given.find("priority") != nullptr; };
    const auto ranked = std::find_if(classes_.items.begin(), classes_.items.end(), has_priority);
    if (ranked != classes_.items.end() &&
        std::none_of(model_.stations.begin(), model_.stations.end(),
                     [](const Station& s) { return s.by_priority || s.pool != kNone; }))
      warn(ranked->find("priority")->where,
           "no station uses the classes' priorities; give one discipline: priority");
    for (std::size_t j = 0; j < visitors.size(); ++j) {
      const Value& given = stations_.items[j];
      if (visitors[j].empty())
        warn(given.where,
             fmt::format("no class visits station '{}'; route one there, or remove it", given.key));
      if (model_.stations[j].by_priority && ranked == classes_.items.end())
        warn(given.where,
             fmt::format("station '{}' serves by priority, but no class has a 'priority'", given.key));
      if (given.find("setup") != nullptr && visitors[j].size() == 1)
        warn(given.where,
             fmt::format("station '{}' serves one class, so it never needs its 'setup'", given.key));
      for (Index c = 0; c < std::ssize(classes_.items); ++c)
        for (const char* key : {"service", "setup"})
          if (const Value* own = classes_.items[c].find(key);
              own != nullptr && own->find(given.key) != nullptr && !visitors[j].contains(c))
            warn(own->where, fmt::format("class '{}' never visits station '{}', so this '{}' is not used",
                                         classes_.items[c].key, given.key, key));
    }
    for (Index p = 0; p < std::ssize(pools_.items); ++p)
      if (std::none_of(model_.stations.begin(), model_.stations.end(), [&](const Station& s) {
            return s.pool == p || (s.breakdowns && s.breakdowns->crew == p);
          }))
        warn(pools_.items[p].where,
             fmt::format("no station uses the pool '{}'; name it as one's 'pool', or remove it",
                         pools_.items[p].key));
  }

  const Options& options_;
  const Domain& domain_;
  Terms& terms_;
  Blueprint& blueprint_;
  Model& model_;
  const Value stations_, classes_, pools_;
};

}  // namespace

Blueprint::Blueprint(const Options& options, const Domain& domain, Point levels, Samples& samples) {
  Terms terms(domain, levels, samples);
  Reader(options, domain, terms, *this).read();
  read_measures(options, terms, *this);
  used = terms.used;
  warnings.merge(terms.warnings);
}

Model Blueprint::at(Point x) const {
  Model model = structure;
  for (const auto& setter : setters) setter(model, x);
  return model;
}

Model read_model(const Options& options, const Domain& domain, Point x, std::vector<bool>& used) {
  Samples samples;
  const Blueprint blueprint(options, domain, x, samples);
  for (std::size_t j = 0; j < used.size(); ++j) used[j] = used[j] || blueprint.used[j];
  return blueprint.at(x);
}

}  // namespace simsurf::network
