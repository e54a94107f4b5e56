#include <algorithm>

#include <simsurf/simulators/network/spec/spec_reader.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostBreakable = 10'000;

}  // namespace

template <class Part>
void Reader::read_servers(std::vector<Part> Model::*list, const Value& given) {
  if (!given.is_map()) return bind(list, &Part::servers, terms_.whole(given, 1));
  then([list, k = (model_.*list).size() - 1, shifts = terms_.schedule(given, true)](Model& model, Point x) {
    Part& part = (model.*list)[k];
    part.shifts = shifts(x);
    part.servers = Index(part.shifts.highest());
  });
}

void Reader::read_pool(const Value& given) {
  model_.pools.push_back({given.key});
  const bool is_described = given.is_map() && given.find("schedule") == nullptr;
  read_servers(&Model::pools,
               is_described ? keys_of(given, {"servers"}, "pool " + given.key).value("servers") : given);
}

Index Reader::pool_named(const Value& given) {
  return place_of(terms_.word(given), given.where, pools_, "pool");
}

void Reader::read_stock(const Value& given) {
  model_.stocks.push_back({given.key});
  if (given.is_scalar()) return bind(&Model::stocks, &Stock::initial, terms_.number(given, 0));
  const Options o = keys_of(given, {"initial", "reorder"}, "stock " + given.key);
  if (o.has("initial")) bind(&Model::stocks, &Stock::initial, terms_.number(o.value("initial"), 0));
  if (o.has("reorder")) read_reorder(o.value("reorder"));
}

void Reader::read_reorder(const Value& given) {
  const Options o = keys_of(given, {"below", "up_to", "quantity", "lead", "every"}, "reorder");
  if (!o.has("below") || o.has("up_to") == o.has("quantity"))
    given.where.fail(
        "'reorder' needs 'below', and either 'up_to' or 'quantity', as in {{below: 20, up_to: 60}}");
  const auto number_or = [&](const char* key, double otherwise) -> Formula<double> {
    if (o.has(key)) return terms_.number(o.value(key), 0);
    return [otherwise](Point) { return otherwise; };
  };
  model_.stocks.back().reorder.emplace();
  bind(&Model::stocks, &Stock::reorder,
       Formula<Reorder>([below = terms_.number(o.value("below")), up_to = number_or("up_to", kMissing),
                         quantity = number_or("quantity", kMissing), every = number_or("every", 0),
                         lead = o.has("lead") ? number_or_distribution(o.value("lead")) : nullptr,
                         where = given.where](Point x) {
         if (quantity(x) == 0) where.fail("the 'quantity' of an order is 0; make it positive");
         return Reorder{below(x), up_to(x), quantity(x), lead ? lead(x) : Distribution(), every(x)};
       }));
}

void Reader::read_station(const Value& given) {
  const Options o = keys_of(given,
                            {"servers", "service", "buffer", "capacity", "when_full", "discipline", "pool",
                             "batch", "setup", "breakdowns"},
                            "station " + given.key);
  Station& station = model_.stations.emplace_back(Station{given.key});
  blueprint_.places.push_back(given.where);
  const std::string discipline = terms_.choice(o, "discipline", {"fifo", "priority", "preemptive"});
  station.by_priority = discipline != "fifo";
  station.preempts = discipline == "preemptive";
  if (station.preempts && o.has("batch"))
    o.where("batch").fail("a pre-emptive station cannot have a 'batch'; use discipline priority");
  if (o.has("pool")) station.pool = pool_named(o.value("pool"));
  if (o.has("pool") && !o.has("servers") && !o.has("breakdowns") && pools_.items[station.pool].text != "1") {
    blueprint_.lone_servers = true;
    warn(given.where,
         fmt::format("station '{}' has one server, so it uses one of the pool at a time; give it "
                     "servers: unlimited if only the pool limits it, or servers: 1",
                     given.key));
  }
  if (o.has("servers")) read_servers(&Model::stations, o.value("servers"));
  if (o.has("batch")) read_batch(o.value("batch"));
  if (o.has("breakdowns")) read_breakdowns(o.value("breakdowns"));
  read_room(o);
  for (const char* key : {"service", "setup"})
    if (o.has(key)) then([check = terms_.distribution(o.value(key))](const Model&, Point x) { check(x); });
}

void Reader::read_room(const Options& o) {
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
        is_buffer
            ? std::min(std::min(servers * std::min<Index>(station.most_batch, 1 << 20), kUnlimited) + places,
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

void Reader::read_batch(const Value& given) {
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

void Reader::read_breakdowns(const Value& given) {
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

}  // namespace simsurf::network
