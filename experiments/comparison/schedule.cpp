#include <simsurf/analysis/scoring/scores.hpp>
#include <simsurf/experiments/comparison/schedule.hpp>

namespace simsurf {

Schedule::Schedule(const Spec& spec, Ledger& ledger, Index shard, Index shards, bool quiet)
    : spec_(spec),
      ledger_(ledger),
      shard_(shard),
      shards_(shards),
      work_(weigh(spec)),
      progress_(spec.manifest.name, totals().first, totals().second, quiet) {}

/// In nanoseconds, very roughly: only the cells' proportions matter, since the bar measures the speed.
std::vector<Schedule::Work> Schedule::weigh(const Spec& spec) {
  std::vector<Work> work;
  for (const Cell& cell : spec.cells) {
    const double per_customer = cell.simulator->batch_size() > 1 ? 1 : 40;
    const double simulating = double(cell.points) * double(cell.replications) *
                              (per_customer * double(cell.run_length_at(cell.domain.centre())) + 20);
    double fitting = 0;
    for (const Cell::Entry& entry : cell.entries)
      if (entry.refusal.empty())
        fitting += entry.metamodel->cost(cell.problem()) / 10 +
                   double(cell.prediction_points) * (cell.problem().cells() / 5 + 1e4);
    work.push_back({simulating, fitting});
  }
  return work;
}

std::pair<double, Index> Schedule::totals() const {
  double work = 0;
  Index units = 0, position = 0;
  const auto owned_before = [&](Index end) { return (end + shards_ - shard_) / shards_; };
  for (std::size_t c = 0; c < work_.size(); ++c) {
    const Index owned = owned_before(position + spec_.cells[c].macro_replications) - owned_before(position);
    position += spec_.cells[c].macro_replications;
    units += owned;
    work += double(owned) * (work_[c].simulating + work_[c].fitting);
  }
  return {work, units};
}

/// A score from before a correction is made again from its data. If the disk budget took that, it stands:
/// a corrected metamodel must never cost a simulation.
std::optional<std::string> Schedule::inherit_score(const Unit& unit, Index entry) {
  const Cell& cell = spec_.cells[unit.cell];
  const Index m = unit.macro_replication;
  std::optional<std::string> earlier = ledger_.read(cell.first_score_key(cell.entries[entry]), m);
  if (!earlier) return std::nullopt;
  const bool has_data = !ledger_.read_all(fmt::format("{}/{}", cell.data_key(), m)).empty();
  if (has_data && (cell.has_truth || !ledger_.read_all(cell.reference_key()).empty())) return std::nullopt;
  ledger_.write(cell.score_key(cell.entries[entry]), m, *earlier, Ledger::Kind::result);
  return earlier;
}

std::optional<Unit> Schedule::claim() {
  const std::lock_guard guard(mutex_);
  while (cell_ < std::ssize(spec_.cells)) {
    Unit unit{cell_, macro_replication_, {}};
    const Manifest::Cell& cell = spec_.manifest.cells[cell_];
    if (++macro_replication_ == cell.macro_replications) {
      macro_replication_ = 0;
      ++cell_;
    }
    if (shard_of(position_++, shards_) != shard_) continue;
    for (Index e = 0; e < std::ssize(cell.rows); ++e) {
      if (!cell.rows[e].refusal.empty()) continue;
      std::optional<std::string> stored = ledger_.read(cell.rows[e].key, unit.macro_replication);
      if (!stored) stored = inherit_score(unit, e);
      if (!stored || Score::from_archive(Archive::from_bytes(*stored)).lacked_memory)
        unit.entries.push_back(e);
    }
    if (!unit.entries.empty()) return unit;
    progress_.skip(work_[unit.cell].simulating + work_[unit.cell].fitting);
  }
  return std::nullopt;
}

void Schedule::points_done(const Unit& unit, Index count) {
  progress_.advance(work_[unit.cell].simulating * double(count) / double(spec_.cells[unit.cell].points));
}

void Schedule::finish(const Unit& unit, Index points_reported) {
  points_done(unit, spec_.cells[unit.cell].points - points_reported);
  progress_.advance(work_[unit.cell].fitting, 1);
}

void Schedule::stop() {
  const std::lock_guard guard(mutex_);
  cell_ = std::ssize(spec_.cells);
  progress_.close();
}

}  // namespace simsurf
