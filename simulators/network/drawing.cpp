#include <algorithm>
#include <map>
#include <set>

#include <simsurf/simulators/network/drawing.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>
#include <simsurf/simulators/network/plan/traffic.hpp>

namespace simsurf::network {
namespace {

/// A box for each class, station, end of a hold or fork, pool and stock, and the arrows between them.
class Boxes {
 public:
  explicit Boxes(const Model& model) : model_(model) {
    for (const CustomerClass& own : model.classes) {
      seen_.clear();
      follow(box("class", own.name), own.entry, kNone);
    }
    for (const Stage& stage : model.stages) {
      if (action_of(stage) == Action::group) continue;
      Index from = box_of(stage);
      if (!stage.inside.empty()) {
        for (const Branch& branch : stage.inside) reach(from, branch.stage);
        from = end_of(stage);
      }
      seen_.clear();
      follow(from, stage.next, stage.within);
    }
    for (const Pool& pool : model.pools) box("pool", pool.name);
    for (const Stock& stock : model.stocks) box("stock", stock.name);
  }

  Index box(const std::string& kind, const std::string& name) {
    const auto [place, is_new] = places_.try_emplace({kind, name}, std::ssize(names));
    if (is_new) {
      kinds.push_back(kind);
      names.push_back(name);
    }
    return place->second;
  }
  Index box_of(const Stage& stage) {
    const Station& station = model_.stations[stage.station];
    return box(station.is_step ? "step" : "station", station.name);
  }

  Strings kinds, names;
  std::set<std::pair<Index, Index>> arrows;

 private:
  Action action_of(const Stage& stage) const { return model_.stations[stage.station].action; }
  Index end_of(const Stage& stage) { return box("end", "end of " + model_.stations[stage.station].name); }

  void reach(Index from, Index to) {
    if (const Stage& stage = model_.stages[to]; action_of(stage) == Action::group)
      follow(from, stage.inside, to);
    else
      arrows.emplace(from, box_of(stage));
  }

  void follow(Index from, const std::vector<Branch>& branches, Index within) {
    if (!seen_.emplace(from, &branches).second) return;
    for_branches(branches, [&](Index to, double) { reach(from, to); });
    if (leftover(branches) == 0) return;
    if (within == kNone) {
      arrows.emplace(from, box("end", "leave"));
    } else if (const Stage& outer = model_.stages[within]; action_of(outer) != Action::group) {
      arrows.emplace(from, end_of(outer));
    } else {
      if (outer.again > 0) follow(from, outer.inside, within);
      follow(from, outer.next, outer.within);
    }
  }

  const Model& model_;
  std::map<std::pair<std::string, std::string>, Index> places_;
  std::set<std::pair<Index, const std::vector<Branch>*>> seen_;
};

}  // namespace

Archive drawing_of(Model model, Index length) {
  constexpr double kDrawingVisits = 1e6, kMostRuns = 200;
  Boxes boxes(model);
  // For each measure, the box that shows it.
  std::vector<Index> shown_at;
  model.measures.clear();
  const auto show = [&](Index box, Measure measure) {
    measure.pooled = measure.kind == Response::wait;
    model.measures.push_back(measure);
    shown_at.push_back(box);
  };
  for (Index p = 0; p < std::ssize(model.pools); ++p) {
    if (model.pools[p].servers != kUnlimited)
      show(boxes.box("pool", model.pools[p].name), {.kind = Response::utilisation, .pool = p});
    show(boxes.box("pool", model.pools[p].name), {.kind = Response::wait, .pool = p});
  }
  for (Index k = 0; k < std::ssize(model.stocks); ++k)
    show(boxes.box("stock", model.stocks[k].name), {.kind = Response::wait, .stock = k});
  std::set<Index> done;
  for (const Stage& stage : model.stages) {
    const Station& station = model.stations[stage.station];
    if (station.action == Action::group || !done.insert(stage.station).second) continue;
    if (station.servers != kUnlimited)
      show(boxes.box_of(stage), {.kind = Response::utilisation, .station = stage.station});
    if (!station.is_step || !station.needs.empty() || station.action == Action::take)
      show(boxes.box_of(stage), {.kind = Response::wait, .station = stage.station});
  }

  const bool has_horizon = model.horizon < kInfinity;
  const double arrivals =
      has_horizon ? expected_arrivals(model, model.horizon) : double(model.warmup + length);
  const auto runs = Index(std::clamp(kDrawingVisits / (1 + arrivals * double(done.size())), 1.0, kMostRuns));
  model.days = has_horizon ? runs : 1;
  std::vector<Tally> tallies(model.measures.size());
  for (Index r = 0; r < runs / model.days && !tallies.empty(); ++r) {
    const std::optional<RunResult> run = try_pilot(model, r, length);
    if (!run) return {};
    for (std::size_t k = 0; k < tallies.size(); ++k) {
      const double value = model.days > 1 && model.measures[k].kind != Response::wait ? run->daily[k].mean()
                                                                                      : run->responses[k];
      if (!std::isnan(value)) tallies[k].add(value);
    }
  }
  std::vector<double> loads(boxes.names.size(), kMissing), waits = loads;
  for (std::size_t k = 0; k < tallies.size(); ++k)
    (model.measures[k].kind == Response::wait ? waits : loads)[shown_at[k]] = tallies[k].mean();
  std::vector<Index> from, to;
  for (const auto& arrow : boxes.arrows) {
    from.push_back(arrow.first);
    to.push_back(arrow.second);
  }
  Archive archive;
  archive.put("kinds", boxes.kinds);
  archive.put("names", boxes.names);
  archive.put("loads", loads);
  archive.put("waits", waits);
  archive.put("from", from);
  archive.put("to", to);
  return archive;
}

}  // namespace simsurf::network
