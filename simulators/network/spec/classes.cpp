#include <algorithm>

#include <simsurf/simulators/network/spec/spec_reader.hpp>

namespace simsurf::network {

void Reader::read_arrivals(const Options& o) {
  const Value& given = o.value("arrivals");
  if (given.is_map() && given.find("schedule") != nullptr) {
    model_.classes.back().interarrival = Distribution::exponential(1);
    bind(&Model::classes, &CustomerClass::rates, terms_.schedule(given, false));
  } else if (given.find("file") != nullptr &&
             (given.find("every") != nullptr || given.find("repeat") != nullptr)) {
    model_.classes.back().interarrival = Distribution::exponential(1);
    bind(&Model::classes, &CustomerClass::rates, terms_.stamped_rates(given));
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
void Reader::read_balking(const Value& given) {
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

void Reader::read_class(const Value& given) {
  const Options o = keys_of(given,
                            {"arrivals", "batch", "priority", "patience", "when_preempted", "balk", "service",
                             "setup", "route", "start", "routing"},
                            "class " + given.key);
  model_.classes.push_back({given.key, {}, 0, {}});
  read_arrivals(o);
  if (o.has("priority")) bind(&Model::classes, &CustomerClass::priority, terms_.number(o.value("priority")));
  if (o.has("patience"))
    bind(&Model::classes, &CustomerClass::patience, terms_.distribution(o.value("patience")));
  model_.classes.back().abandons_when_preempted =
      terms_.choice(o, "when_preempted", {"wait", "abandon"}) == "abandon";
  blueprint_.unsure_of_preemption.push_back(o.has("when_preempted") ? std::nullopt
                                                                    : std::optional(given.where));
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
    connect(kNone, read_sequence(o.value("route"), {o}));
  else
    read_routing(o);
  then([c = model_.classes.size() - 1, where = given.where](const Model& model, Point) {
    if (const CustomerClass& own = model.classes[c]; own.entry.empty() || own.entry.back().cumulative < 1)
      where.fail("every arrival of class '{}' needs a first station; make the probabilities add to 1",
                 own.name);
  });
}

}  // namespace simsurf::network
