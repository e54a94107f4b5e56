#pragma once

#include <thread>

#include <simsurf/experiments/runs/service.hpp>

namespace simsurf {

/// Rank 0's side of a study under MPI: while it lives, the other ranks take chunks of the service's orders.
class RankHelpers {
 public:
  /// `identity` must equal the other ranks'.
  RankHelpers(std::string identity, Strings responses);
  RankHelpers(const RankHelpers&) = delete;
  RankHelpers& operator=(const RankHelpers&) = delete;
  ~RankHelpers();

  /// Lets the other ranks go, and throws if one of them failed or found its runs in doubt.
  void dismiss();

  /// Offers a job for as long as it lives.
  class Engagement {
   public:
    Engagement(RankHelpers* helpers, RunService::Job& job);
    Engagement(const Engagement&) = delete;
    Engagement& operator=(const Engagement&) = delete;
    ~Engagement();

   private:
    RankHelpers* helpers_;
  };

 private:
  Archive answer(const Archive& request, bool& last);

  std::string identity_;
  Strings responses_;
  std::mutex mutex_;
  RunService::Job* job_ = nullptr;
  bool dismissed_ = false;
  std::exception_ptr parting_error_;
  std::thread server_;
};

/// Another rank's side: simulates for rank 0 until it is dismissed.
void help_rank_zero(const Simulator& simulator, const std::string& identity, const Path& workspace);

}  // namespace simsurf
