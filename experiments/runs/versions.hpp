#pragma once

#include <mutex>

#include <simsurf/experiments/runs/ledger.hpp>
#include <simsurf/experiments/runs/watch.hpp>

namespace simsurf {

/// Keys of runs start with this, so that the guard knows them.
inline constexpr std::string_view kRunsPrefix = "runs/";

/// A simulator's settings without those that cannot change a run at a given point.
std::string essential_settings(const Component<Simulator>& simulator);
/// What a simulator's version is called where a store knows no other.
std::string first_version(const Component<Simulator>& simulator);

/// Every state of its models' files in which a store has made runs.
struct ModelHistory {
  struct Version {
    std::string model;   // a digest of its essential settings
    std::string name;    // part of the keys of its runs
    std::string before;  // the version that was set aside for this one, if any
    Snapshot files;
  };

  static ModelHistory load(Ledger& ledger);
  void save(Ledger& ledger) const;
  /// Joins another store's. Returns the files in which two versions of one name differ.
  Strings absorb(const ModelHistory& other);

  std::vector<Version> versions;  // the latest used is last
  std::set<std::string> outputs;
};

/// A ledger that keeps runs apart by the version of the model that made them, and takes none after an edit.
class VersionGuard : public Ledger {
 public:
  /// With `accepts_changes`, a changed model takes over the runs of its last version.
  VersionGuard(Ledger& ledger, bool accepts_changes, bool quiet);

  /// Starts to watch the simulator's files, says what has changed, and returns the name of its version.
  std::string version_of(const Component<Simulator>& simulator, const std::vector<Path>& passed_over);
  /// Throws WorkError if a watched file has been edited.
  void check();
  /// Once all runs are stored an edit does no harm, but what the model wrote as it ended must be known.
  void note_outputs();
  /// Runs `work`. If it finds the runs in doubt, those of the versions in use are never served again.
  void distrusting(const std::function<void()>& work);

  std::optional<std::string> read(const std::string& key, Index part) override {
    return ledger_.read(key, part);
  }
  Strings read_all(const std::string& key) override { return ledger_.read_all(key); }
  void write(const std::string& key, Index part, const std::string& bytes, Kind kind) override;
  void release(const std::string& key) override { ledger_.release(key); }
  Claim claim(const std::string& work) override { return ledger_.claim(work); }
  void settle(const std::string& work) override { ledger_.settle(work); }

 private:
  ModelHistory::Version choose_version(const Component<Simulator>& simulator, const std::string& model,
                                       const Watch& watch);
  void accept(ModelHistory::Version& version);
  void pass_over(const std::string& name, const std::string& content);

  Ledger& ledger_;
  bool accepts_changes_, quiet_;
  std::mutex mutex_;
  ModelHistory history_;
  std::vector<Watch> watches_;
  std::set<std::string> passed_over_;
  std::map<std::string, std::string> in_use_;  // the version of each model
};

}  // namespace simsurf
