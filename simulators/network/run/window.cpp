#include <algorithm>

#include <simsurf/simulators/network/run/run.hpp>

namespace simsurf::network {

/// At the first and last measured arrivals, at even steps between, and now and then afterwards.
[[gnu::noinline]] void Run::mark() {
  if (closed_) return check_progress();
  const Index length = replication_.run_length, steps = std::clamp<Index>(options_.checkpoints, 1, length),
              done = std::ssize(result_.levels);
  if (done == 0) open();
  if (done == steps) return close();
  result_.levels.push_back(double(inside_));
  check_deadlock();
  next_mark_ = model_.warmup + (done + 1 == steps ? length : length / steps * (done + 1));
}

void Run::open() {
  measuring_ = true;
  meter_.open(now_);
}

/// At even steps through a window of time.
void Run::checkpoint() {
  result_.levels.push_back(double(inside_));
  check_deadlock();
  const Index done = std::ssize(result_.levels);
  const double end = std::min(model_.horizon, model_.window_end);
  if (done < options_.checkpoints)
    calendar_.schedule_at(std::lerp(model_.warmup_time, end, double(done) / double(options_.checkpoints)),
                          {Event::Kind::checkpoint, 0});
}

void Run::close() {
  result_.levels.push_back(double(inside_));
  check_deadlock();
  measuring_ = false;
  closed_ = true;
  meter_.close(now_);
  next_mark_ = has_steps_ && model_.horizon == kInfinity ? arrivals_ : kNone;
  if (model_.stops_at_horizon) return end_all(Fate::unfinished);
  // Batches that will never fill now go as they are.
  for (Index j = 0; j < std::ssize(stations_) && model_.horizon < kInfinity; ++j)
    if (!stations_[j].counted) dispatch(j);
}

/// Ends the run, with this fate for the measured customers who are still there.
void Run::end_all(Fate fate) {
  unfinished_ = 0;
  std::vector<bool> in_line(customers_.size());
  for (const StationState& station : stations_)
    for (const Fifo<Id>& line : station.lines)
      for (Index k = 0; k < line.size(); ++k) in_line[line[k]] = true;
  const auto end_visit = [&](Id stage, bool has_started, const Frame& visit) {
    if (fate == Fate::unfinished && has_started)
      meter_.cut_visit(stage, visit.entered, visit.waited);
    else
      meter_.end_visit(stage, fate, true, visit.entered, {});
  };
  for (Id id = 0; id < std::ssize(customers_); ++id) {
    const Customer& customer = customers_[id];
    if (!customer.measured) continue;
    const bool is_branch = has_extras_ && extras_[id].parent != kNone;
    if (!is_branch) meter_.end_stay(customer.stage, fate, true, customer.entered_network, {});
    // A branch that has not got in anywhere yet is at its parent's stage.
    if (is_branch && customer.going_inside && customer.at->place->action == Action::fork) continue;
    end_visit(customer.stage, !in_line[id] && customer.at->place->action != Action::fork,
              {customer.entered_station, customer.waited_here});
    if (!has_steps_) continue;
    // One who is blocked on the way into a hold has that hold's frame too, as its last.
    const std::vector<Frame>& frames = extras_[id].frames;
    auto frame = frames.rbegin() + (customer.going_inside ? 1 : 0);
    for (Id stage = customer.at->holder; stage != kNone && stages_[stage].place->action == Action::hold;
         stage = stages_[stage].holder)
      end_visit(stage, true, *frame++);
  }
}

[[gnu::noinline]] void Run::strand() {
  check_deadlock();
  result_.stranded = unfinished_;
  end_all(Fate::lost);
}

}  // namespace simsurf::network
