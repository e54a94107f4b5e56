#pragma once

#include <functional>
#include <mutex>

#include <simsurf/core/archive.hpp>
#include <simsurf/experiments/runs/ledger.hpp>

namespace simsurf {

/// The processes that mpirun or srun started together. Rank 0 answers the others' requests, and works as
/// well. A process started any other way is a cluster of one, and never touches MPI.
class Cluster {
 public:
  static Cluster& instance();

  int rank() const { return rank_; }
  int size() const { return size_; }
  /// This process's fair share of its machine's cores; 0 for all of them.
  Index threads() const { return threads_; }
  /// How many ranks share this machine's memory.
  int neighbours() const { return neighbours_; }

  /// Every rank calls this before each spec of a batch, which keeps their messages apart.
  void next_round() { ++round_; }
  /// Rank 0: answers requests until `answer` has set the flag for every other rank.
  void serve(const std::function<Archive(const Archive& request, bool& last)>& answer) const;
  /// Other ranks: asks rank 0, and waits.
  Archive ask(const Archive& request);
  /// Call on success only; after a failure, exiting without it makes mpirun stop the other ranks.
  void finish() const;

 private:
  Cluster();

  int rank_ = 0, size_ = 1, neighbours_ = 1, round_ = 0;
  Index threads_ = 0;
  std::mutex mutex_;
};

/// Rank 0's store, as the other ranks see it.
class RemoteLedger : public Ledger {
 public:
  /// Rank 0's side: carries out a request on the real ledger.
  static Archive answer(const Archive& request, Ledger& ledger);

  std::optional<std::string> read(const std::string& key, Index part) override;
  Strings read_all(const std::string& key) override;
  void write(const std::string& key, Index part, const std::string& bytes, Kind kind) override;
  void release(const std::string& key) override;
  Claim claim(const std::string& work) override;
  void settle(const std::string& work) override;
};

/// Carries an error to another rank, with its type.
void put_error(Archive& message, const std::exception_ptr& error);
/// Null if the message has none.
std::exception_ptr error_in(const Archive& message);

/// A request to rank 0.
Archive cluster_request(const std::string& verb, const std::string& key = "", Index number = 0);

}  // namespace simsurf
