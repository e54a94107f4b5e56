// How the driver takes up what earlier sessions stored.

#include <simsurf/experiments/study/driver.hpp>
#include <simsurf/experiments/study/inheritance.hpp>

namespace simsurf {

void Driver::take_up() {
  stored_ = journal_.read();
  is_new_ = journal_.is_new();
  go_back_to_an_answer();
  replay();
}

/// A budget that was raised, and is now lowered again, finds the answer that it had.
void Driver::go_back_to_an_answer() {
  Index spent = 0, answered = 0, budget = 0;
  bool ends_with_answer = false;
  for (Index k = 0; k < std::ssize(stored_); ++k) {
    const Journal::Entry& entry = stored_[k];
    if (entry.origin == RunLog::Origin::inherited) continue;
    spent += entry.batch.runs();
    budget = std::max(budget, entry.budget);
    ends_with_answer = entry.finished;
    if (entry.finished) answered = k + 1;
  }
  const Index least = strategies_.back()->least_runs();
  is_settled_ = answered > 0 && !ends_with_answer && spec_.most_runs() < std::min(budget, spent + least);
  if (is_settled_) stored_.resize(answered);
}

/// False while a stored step waits to learn whether the failures that it saw still stand.
bool Driver::replay() {
  for (; replayed_ < std::ssize(stored_); ++replayed_) {
    if (log_.count(RunLog::State::failed) < stored_[replayed_].failures && !is_settled_) {
      if (log_.count(RunLog::State::pending) > 0) return false;
      if (branches_off()) break;
    }
    apply(std::move(stored_[replayed_]));
  }
  if (std::exchange(has_inherited_, true) || !spec_.is_sequential() || runs_.stored().size() == 0)
    return true;
  Table points(0, spec_.domain.dimension());
  for (const Journal::Asked& asked : Journal::all_asked(ledger_, runs_.key())) {
    const Table own = translated(asked, spec_.domain);
    for (Index i = 0; i < own.rows(); ++i) points.append(own.row(i));
  }
  inherit(points, RunLog::Origin::inherited);
  return true;
}

/// The steps from here on fled failures that have since been made good. They are dropped if the budget allows
/// a better plan, and those of their runs that worked are kept.
bool Driver::branches_off() {
  Table points(0, spec_.domain.dimension());
  Index worked = 0;
  for (const Journal::Entry& entry : std::span(stored_).subspan(replayed_))
    for (Index i = 0; i < entry.batch.requests() && entry.origin != RunLog::Origin::inherited; ++i) {
      const Point x = entry.batch.points.row(i);
      const Index first = entry.batch.firsts[i];
      for (const RunBook::Found& found :
           runs_.find(runs_.site(0, x, entry.batch.common).id, first, first + entry.batch.counts[i]))
        worked += found.count;
      points.append(x);
    }
  if (spec_.most_runs() - log_.spent() - worked < strategies_.back()->least_runs()) return false;
  journal_.branch_after(replayed_);
  stored_.resize(replayed_);
  inherit(points, RunLog::Origin::asked);
  return true;
}

void Driver::inherit(const Table& points, RunLog::Origin origin) {
  for (Batch& batch : stored_batches(points, runs_, log_)) {
    Journal::Entry entry{.batch = std::move(batch), .origin = origin, .budget = spec_.most_runs()};
    if (!is_settled_) unwritten_.push_back(entry);
    apply(std::move(entry));
  }
}

}  // namespace simsurf
