#pragma once

#include <set>

#include <simsurf/experiments/runs/run_keeper.hpp>
#include <simsurf/experiments/runs/sites.hpp>
#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

/// The stored runs of one version of a study's model, whatever question they were made for.
class ModelRuns {
 public:
  /// With `retries`, no stored failure is served.
  ModelRuns(const StudySpec& spec, Ledger& ledger, const std::string& version, bool retries);

  const std::string& key() const { return key_; }
  const Runs& stored() const { return keeper_.book().runs(); }
  const Strings& responses() const { return keeper_.responses(); }

  /// Works out each design point's run length, with pilot runs if the spec's rule needs them. Without
  /// `may_simulate` such lengths stay unknown.
  void choose_lengths(SamplingMonitor& monitor, const Path& workspace, bool may_simulate);
  /// `point` is its number in the log.
  RunSite site(Index point, Point x, bool common) const;
  /// What the store had of these replications when it was opened.
  std::vector<RunBook::Found> find(const Hash& site, Index first, Index last) const;

  /// Stores runs that were made while no driver ran. Only before one takes up, which then finds them.
  void adopt(const Chunk& chunk) {
    keep(chunk);
    keeper_.remember(chunk.results);
  }

  /// Many threads may call these.
  void keep(const Chunk& chunk);
  void flush() { keeper_.flush(); }
  /// These failures were an outage's, and say nothing of their inputs. They are served no more.
  void excuse(const std::vector<RunSpan>& failures);

 private:
  void save_excused();

  const StudySpec& spec_;
  Ledger& ledger_;
  std::string key_;
  SitesByValue sites_, common_sites_;
  RunKeeper keeper_;
  bool retries_;
  std::vector<Index> lengths_;  // for each point, unless they are fixed
  mutable std::mutex mutex_;
  std::set<std::pair<Hash, Index>> excused_;
};

}  // namespace simsurf
