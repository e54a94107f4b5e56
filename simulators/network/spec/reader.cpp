#include <algorithm>

#include <simsurf/simulators/network/reader.hpp>
#include <simsurf/simulators/network/spec/spec_reader.hpp>

namespace simsurf::network {
namespace {

constexpr std::size_t kMostParts = 1000;

Value selected_or_none(const Options& options, const char* key, Terms& terms) {
  return options.has(key) ? terms.selected(options.value(key)) : Value();
}

}  // namespace

Reader::Reader(const Options& options, const Domain& domain, Terms& terms, Blueprint& blueprint)
    : options_(options),
      domain_(domain),
      terms_(terms),
      blueprint_(blueprint),
      model_(blueprint.structure),
      stations_(selected_or_none(options, "stations", terms)),
      classes_(selected_or_none(options, "classes", terms)),
      pools_(selected_or_none(options, "pools", terms)),
      stocks_(selected_or_none(options, "stocks", terms)) {}

void Reader::read() {
  for (const Value* list : {&stations_, &classes_, &pools_, &stocks_})
    if (!list->key.empty() && (!list->is_map() || list->items.empty() || list->items.size() > kMostParts))
      list->where.fail("'{}' must map from 1 to {} names to their settings", list->key, kMostParts);
  read_horizon();
  for (const Value& pool : pools_.items) read_pool(pool);
  for (const Value& stock : stocks_.items) read_stock(stock);
  for (const Value& station : stations_.items) read_station(station);
  for (const Value& customer_class : classes_.items) read_class(customer_class);
  check_pools_suffice();
  check_stocks_suffice();
  warn_of_idle_settings();
}

void Reader::read_horizon() {
  const std::string& warmup = options_.text("warmup");
  model_.warmup = warmup == "auto" || warmup == "default" ? kUsualWarmup : options_.integer("warmup");
  if (options_.has("warmup_time") && !options_.has("horizon"))
    options_.where("warmup_time")
        .fail("'warmup_time' needs a 'horizon'; without one, 'warmup' counts arrivals");
  if (options_.has("at_horizon") && !options_.has("horizon"))
    options_.where("at_horizon").fail("'at_horizon' needs a 'horizon'; add one");
  if (!options_.has("horizon")) return;
  model_.stops_at_horizon = terms_.choice(options_, "at_horizon", {"finish", "stop"}) == "stop";
  if (warmup != "default" && warmup != "0" && warmup != "1000")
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

void Reader::warn_of_idle_settings() {
  std::vector<std::set<Index>> visitors(model_.stations.size());
  for (const Stage& stage : model_.stages) visitors[stage.station].insert(stage.customer_class);
  const auto has_priority = [](const Value& given) { return given.find("priority") != nullptr; };
  const auto ranked = std::find_if(classes_.items.begin(), classes_.items.end(), has_priority);
  if (ranked != classes_.items.end() &&
      std::none_of(model_.stations.begin(), model_.stations.end(), [](const Station& s) {
        return (s.by_priority && !s.is_step) || !needs_of(s).empty() || s.action == Action::take;
      }))
    warn(ranked->find("priority")->where,
         "no station uses the classes' priorities; give one discipline: priority");
  for (std::size_t j = 0; j < stations_.items.size(); ++j) {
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
          return std::ranges::count(needs_of(s), p, &Need::pool) > 0 ||
                 (s.breakdowns && s.breakdowns->crew == p);
        }))
      warn(pools_.items[p].where,
           fmt::format("no station uses the pool '{}', and no step; name it in one, or remove it",
                       pools_.items[p].key));
  for (Index k = 0; k < std::ssize(stocks_.items); ++k)
    if (std::ranges::none_of(model_.stations, [&](const Station& s) {
          return std::ranges::count(s.amounts, k, &Amount::stock) > 0;
        }))
      warn(stocks_.items[k].where,
           fmt::format("no step takes from the stock '{}'; add one, or remove it", stocks_.items[k].key));
}

Blueprint::Blueprint(const Options& options, const Domain& domain, Point levels, Samples& samples) {
  Terms terms(domain, levels, samples);
  Reader(options, domain, terms, *this).read();
  read_measures(options, domain, terms, *this);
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
