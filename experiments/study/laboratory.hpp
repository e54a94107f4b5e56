#pragma once

#include <simsurf/experiments/runs/progress.hpp>
#include <simsurf/experiments/runs/sites.hpp>
#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {

/// Makes a study's runs through the service, logs them, and stops a study that cannot work.
class Laboratory {
 public:
  struct Settings {
    std::string version;  // of the model
    bool retry_failed = false;
    Path workspace{};
  };

  Laboratory(const StudySpec& spec, Ledger& ledger, SamplingMonitor& monitor, const Settings& settings);

  /// The design's runs, with some from all over it first: those show early whether the model works.
  std::vector<RunRequest> design_requests();
  /// How many of these the store lacks.
  Index missing(const std::vector<RunRequest>& requests);

  /// Progress is shown, out of `total` runs, until `end_runs`.
  void begin_runs(Index total, bool quiet, RankHelpers* helpers);
  /// With `common`, a replication has the same random numbers at every point.
  void simulate(const std::vector<RunRequest>& requests, bool common);
  /// The point's number in the log.
  Index add_point(Point x);
  /// Throws Abandoned if the study has been told to stop.
  void check_stop() const;
  void end_runs();
  /// Stores what is finished. Another thread may call this and `write_tables` during `simulate`.
  void flush();
  /// runs.csv and failures.csv.
  void write_tables(const Path& folder);
  std::string failures() const;

  RunLog& log() { return log_; }
  const std::string& key() const { return key_; }
  /// The mean time of a run, from this session or an earlier one; missing if none has been made.
  double seconds_per_run() const;

 private:
  RunSite site(Index point, Point x, bool common) const {
    return (common ? common_sites_ : sites_)(x,
                                             lengths_.empty() ? spec_.run_length.length : lengths_.at(point));
  }
  void choose_lengths();
  void receive(const RunLog::Block& block, const Delivery& delivery);
  void check_health(bool finished) const;

  const StudySpec& spec_;
  Ledger& ledger_;
  std::string key_;
  SamplingMonitor& monitor_;
  SitesByValue sites_, common_sites_;
  RunService service_;
  RunLog log_;
  std::vector<Index> lengths_;  // for each point, unless they are fixed
  RankHelpers* helpers_ = nullptr;
  std::optional<Progress> progress_;

  std::mutex mutex_;
  double busy_seconds_ = 0;
  Index timed_ = 0, finished_ = 0, worked_ = 0, points_tried_ = 0, points_working_ = 0;
  std::vector<RunLog::State> best_state_;  // of each point
  std::vector<bool> named_;                // whether any answer has named each response
};

}  // namespace simsurf
