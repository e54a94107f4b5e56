#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

Run::Id Run::choose(const std::vector<Branch>& branches, bool to_shortest, Stream& stream) {
  if (to_shortest) return choose_shortest(branches, stream);
  if (branches.empty()) return kNone;
  if (branches.size() == 1 && branches[0].cumulative == 1) return Id(branches[0].stage);
  const double u = stream.uniform();
  for (const Branch& branch : branches)
    if (u < branch.cumulative) return Id(branch.stage);
  return kNone;
}

[[gnu::noinline]] Run::Id Run::choose_shortest(const std::vector<Branch>& branches, Stream& stream) {
  const double u = stream.uniform();
  const auto crowding = [&](const Branch& branch) {
    const StationState& station = *stages_[branch.stage].place;
    return std::tuple(is_full(station), is_closed(station),
                      station.present + station.held.size() - station.on_duty);
  };
  const auto least = crowding(*std::ranges::min_element(branches, {}, crowding));
  auto skipped = Index(u * double(std::ranges::count(branches, least, crowding)));
  return Id(std::ranges::find_if(branches, [&](const Branch& branch) {
              return crowding(branch) == least && skipped-- == 0;
            })->stage);
}

/// Nobody is ever at a group: this follows their branches in and out, to a stage of another kind. It gives
/// kNone at the end of the route, or of a hold or a fork's branch.
[[gnu::flatten, gnu::noinline]] Run::Id Run::through_groups(Id stage, Index within) {
  for (;;) {
    if (stage != kNone) {
      StageState& at = stages_[stage];
      if (at.place->action != Action::group) return stage;
      within = stage;
      stage = choose(at.stage->inside, at.stage->inside_to_shortest, at.extra);
      continue;
    }
    if (within == kNone || stages_[within].place->action != Action::group) return kNone;
    StageState& group = stages_[within];
    stage = group.stage->again > 0 && group.routing.uniform() < group.stage->again
                ? Id(within)
                : choose(group.stage->next, group.stage->to_shortest, group.routing);
    within = group.stage->within;
  }
}

/// Whether nobody could serve a customer here until a shift starts or a repair ends.
bool Run::is_closed(const StationState& station) const {
  if (station.plain) return false;
  if (station.on_duty == 0 || std::ranges::any_of(station.needs, [&](const Need& need) {
        return pools_[need.pool].on_duty < need.count;
      }))
    return true;
  return station.station->breakdowns &&
         std::all_of(station.servers.begin(), station.servers.begin() + station.on_duty,
                     [&](Id s) { return servers_[s].down; });
}

/// At a change of shift, those who chose a queue that is now closed choose again. Their wait goes on.
void Run::leave_closed_lanes() {
  const auto is_open = [&](const Branch& branch) {
    return !is_closed(*stages_[branch.stage].place) && !is_full(*stages_[branch.stage].place);
  };
  for (const Index j : lanes_) {
    if (stations_[j].waiting == 0 || !is_closed(stations_[j])) continue;
    for (Fifo<Id>& line : stations_[j].lines) {
      std::vector<Id> ids;
      while (!line.empty()) ids.push_back(line.pop());
      for (const Id id : ids) {
        Customer& customer = customers_[id];
        StageState& at = *customer.at;
        if (customer.gone || at.rivals == nullptr || std::ranges::none_of(*at.rivals, is_open) ||
            (has_extras_ && !std::isnan(extras_[id].work_left))) {
          line.push(id);
          drop_gone(line);
          continue;
        }
        const double entered = customer.entered_station,
                     waited = customer.waited_here + (now_ - customer.since);
        const Id rival = choose_shortest(*at.rivals, at.extra);
        note("switch", id);
        leave_line(id);
        enter(id, rival);
        customer.entered_station = entered;
        customer.waited_here += waited;
      }
    }
    loosen(j);
  }
}

}  // namespace simsurf::network
