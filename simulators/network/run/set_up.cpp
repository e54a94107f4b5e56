#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

Run::Run(const Model& model, const Replication& replication, const RunOptions& options, Index day)
    : model_(model),
      replication_(replication),
      options_(options),
      day_(day),
      tracing_(options.trace),
      has_extras_(tracing_),
      meter_(model),
      stations_(model.stations.size()) {
  if (const double end = std::min(model.horizon, model.window_end); end < kInfinity) {
    calendar_.schedule_at(model.warmup_time, {Event::Kind::opening, 0});
    calendar_.schedule_at(end, {Event::Kind::closing, 0});
  } else {
    next_mark_ = model.warmup;
  }
  set_up_stations();
  set_up_staff();
  set_up_stocks();
  classes_.reserve(model.classes.size());
  for (const CustomerClass& own : model.classes) {
    const auto c = Id(classes_.size());
    classes_.push_back({&own,
                        sure_stage(own.entry, kNone),
                        stream(2 * c + 1),
                        stream(kClassExtras + c),
                        {own, stream(2 * c)}});
    if (const double first = classes_[c].arrivals.after(0); first < model.horizon)
      calendar_.schedule_at(first, {Event::Kind::arrival, c});
    near_ties_ = near_ties_ && own.interarrival.is_discrete();
  }
  set_up_stages();
  find_rivals();
}

/// Where branches lead, through any groups, if chance has no part in it.
Run::Id Run::sure_stage(std::span<const Branch> branches, Index within) const {
  const auto is_group = [&](Index stage) {
    return stage != kNone && model_.stations[model_.stages[stage].station].action == Action::group;
  };
  for (;;) {
    if (branches.empty()) {
      if (!is_group(within)) return kNone;
      const Stage& group = model_.stages[within];
      if (group.again > 0) return kUndecided;
      branches = group.next;
      within = group.within;
      continue;
    }
    if (branches.size() > 1 || branches[0].cumulative != 1) return kUndecided;
    if (!is_group(branches[0].stage)) return Id(branches[0].stage);
    within = branches[0].stage;
    branches = model_.stages[within].inside;
  }
}

void Run::set_up_stations() {
  for (Index j = 0; j < std::ssize(stations_); ++j) {
    const Station& own = model_.stations[j];
    StationState& state = stations_[j];
    state.station = &own;
    state.plain = is_plain(model_, j);
    state.counted = !own.breakdowns && !own.preempts && own.most_batch == 1 && !options_.general;
    state.blocks = own.blocks;
    state.action = own.action;
    state.on_duty = own.servers;
    state.room = state.plain || own.buffer == kNone ? own.capacity : own.buffer;
    state.needs = needs_of(own);
    if (own.preempts && !state.needs.empty()) preempting_.push_back(j);
    has_steps_ = has_steps_ || own.action != Action::serve;
    has_extras_ = has_extras_ || own.preempts || own.blocks || has_steps_;
  }
  for (const Stage& stage : model_.stages)
    if (stage.setup) stations_[stage.station].counted = false;
  for (StationState& state : stations_) {
    for (Index k = 0; k < std::ssize(stations_) && !state.needs.empty(); ++k) {
      if (std::ranges::find_first_of(state.needs, stations_[k].needs, {}, &Need::pool, &Need::pool) ==
          state.needs.end())
        continue;
      state.sharers.push_back(k);
      // Its work may be interrupted.
      state.counted = state.counted && !model_.stations[k].preempts;
    }
    state.counted = state.counted || state.action != Action::serve;
    state.simple = state.counted && state.needs.empty() && state.action == Action::serve;
  }
}

void Run::set_up_stages() {
  stages_.reserve(model_.stages.size());
  for (const Stage& stage : model_.stages) {
    // A station keeps one line for each priority, best first.
    const CustomerClass& own = model_.classes[stage.customer_class];
    const auto better = std::ranges::count_if(
        model_.classes, [&](const auto& other) { return other.priority < own.priority; });
    const Index s = std::ssize(stages_), line = model_.stations[stage.station].by_priority ? better : 0,
                purpose = 2 * (std::ssize(classes_) + s);
    auto& lines = stations_[stage.station].lines;
    lines.resize(std::max(std::ssize(lines), line + 1));
    stages_.push_back({&stations_[stage.station],
                       &stage,
                       stage.station,
                       line,
                       nullptr,
                       sure_stage(stage.next, stage.within),
                       Id(s),
                       Id(holder_of(model_, s)),
                       patience_at(model_, s),
                       own.priority,
                       nullptr,
                       stream(purpose + 1),
                       stream(kStageExtras + s),
                       {stage.service, stream(purpose)}});
    for (const Branch& branch : stage.inside)
      stages_.back().only_inside.push_back(sure_stage({&branch, 1}, s));
    has_extras_ = has_extras_ || stages_.back().patience != nullptr;
  }
  std::vector<Index> visits(stations_.size());
  for (StageState& at : stages_) {
    at.waiters = &at.place->lines[at.line];
    at.next = at.only_next >= 0 ? &stages_[at.only_next] : nullptr;
    at.place->has_one_stage = visits[at.station]++ == 0;
  }
}

bool Run::takes_simple_path() const {
  return !tracing_ && !options_.general && std::ranges::all_of(stations_, [](const StationState& s) {
    return (s.simple && !s.blocks) || s.action == Action::group;
  }) && std::ranges::all_of(model_.classes, [](const auto& own) {
    return !own.batch && own.balking.empty();
  });
}

void Run::find_rivals() {
  for (const bool among_rivals : {true, false}) {
    const auto follow = [&](const std::vector<Branch>& branches, bool to_shortest) {
      if (to_shortest != among_rivals) return;
      for (const Branch& branch : branches) stages_[branch.stage].rivals = to_shortest ? &branches : nullptr;
    };
    for (const CustomerClass& own : model_.classes) follow(own.entry, own.to_shortest);
    for (const Stage& stage : model_.stages) {
      follow(stage.next, stage.to_shortest);
      follow(stage.inside, stage.inside_to_shortest);
    }
  }
  for (const StageState& at : stages_)
    if (at.rivals != nullptr && std::ranges::count(lanes_, at.station) == 0) lanes_.push_back(at.station);
}

}  // namespace simsurf::network
