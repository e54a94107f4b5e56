#pragma once

#include <mutex>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/experiments/runs/ledger.hpp>

namespace simsurf {

/// Reads the runs under one key of a ledger, and stores new ones: a slow run at once, quick ones together.
class RunKeeper {
 public:
  /// Of the stored numbers that are no `responses`, it reads those that are `wanted`.
  RunKeeper(Ledger& ledger, std::string key, Strings responses, Ledger::Kind kind,
            const RunRecord::Wanted& wanted = {});

  /// What was stored before this object was made.
  const RunBook& book() const { return book_; }
  const Strings& responses() const { return responses_; }
  /// Adds to the book, while nothing reads it.
  void remember(const RunRecord& record) { book_.add(record); }
  /// Many threads may call these two.
  void keep(const Chunk& chunk);
  void flush();

 private:
  void commit();

  Ledger& ledger_;
  std::string key_;
  Strings responses_;
  Ledger::Kind kind_;
  RunBook book_;
  std::mutex mutex_;
  RunRecord waiting_;
  Stopwatch since_commit_;
  double commit_cost_ = kInfinity;
};

}  // namespace simsurf
