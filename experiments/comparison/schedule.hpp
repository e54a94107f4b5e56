#pragma once

#include <simsurf/experiments/runs/ledger.hpp>
#include <simsurf/experiments/runs/progress.hpp>
#include <simsurf/experiments/spec/spec.hpp>

namespace simsurf {

/// One macro-replication of one cell, with the metamodels that it still lacks.
struct Unit {
  Index cell = 0;
  Index macro_replication = 0;
  std::vector<Index> entries;
};

/// Hands out work to threads and ranks.
class UnitSource {
 public:
  virtual ~UnitSource() = default;
  /// Nothing once all has been handed out.
  virtual std::optional<Unit> claim() = 0;
  virtual void points_done(const Unit& /*unit*/, Index /*count*/) {}
  /// `points_reported` is the total that points_done was told.
  virtual void finish(const Unit& unit, Index points_reported) = 0;
};

/// The shard, counting from 1, that a spec's k-th unit belongs to.
constexpr Index shard_of(Index unit, Index shards) { return unit % shards + 1; }

/// A shard's units in order, less those that the ledger already has.
class Schedule : public UnitSource {
 public:
  Schedule(const Spec& spec, Ledger& ledger, Index shard, Index shards, bool quiet);

  std::optional<Unit> claim() override;
  void points_done(const Unit& unit, Index count) override;
  void finish(const Unit& unit, Index points_reported) override;
  /// Hands out no more.
  void stop();

 private:
  struct Work {
    double simulating;
    double fitting;
  };
  std::optional<std::string> inherit_score(const Unit& unit, Index entry);
  static std::vector<Work> weigh(const Spec& spec);
  /// The shard's total work and number of units.
  std::pair<double, Index> totals() const;

  const Spec& spec_;
  Ledger& ledger_;
  Index shard_, shards_;
  std::vector<Work> work_;
  Progress progress_;
  std::mutex mutex_;
  Index cell_ = 0, macro_replication_ = 0, position_ = 0;
};

}  // namespace simsurf
