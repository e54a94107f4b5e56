#pragma once

#include <simsurf/experiments/runs/ledger.hpp>
#include <simsurf/experiments/study/batch.hpp>
#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {

/// The steps of one question, each stored before its runs leave. A study that is run again replays them,
/// whatever its budget is now and whatever its fits would now say, and so it repeats no run.
class Journal {
 public:
  struct Entry {
    Batch batch{};
    RunLog::Origin origin = RunLog::Origin::asked;
    /// The strategy, by its place, and its state. A step that only takes over stored runs has neither.
    Index strategy = -1;
    Archive state{};
    /// The failed runs that the step saw, and the spec's budget then.
    Index failures = 0, budget = 0;
    /// The study had its answer here.
    bool finished = false;
  };
  /// Points that some question asked for, in that question's inputs.
  struct Asked {
    Domain domain;
    Table points;
  };

  /// `model` is the key of the runs, and `question` tells this journal from the model's others.
  Journal(Ledger& ledger, const std::string& model, const std::string& question, const Domain& domain);

  bool is_new() const { return parts_ == 0; }
  /// The stored steps that lead to the latest.
  std::vector<Entry> read();
  /// The next step follows the first `count` of those. The rest stay stored, and are read no more.
  void branch_after(Index count) { chain_.resize(count); }
  void append(const Entry& entry);

  static bool has_any(Ledger& ledger, const std::string& model);
  /// Every point in any of a model's journals.
  static std::vector<Asked> all_asked(Ledger& ledger, const std::string& model);

 private:
  Ledger& ledger_;
  std::string index_key_, key_;
  const Domain& domain_;
  Index parts_ = 0;
  std::vector<Index> chain_;
};

}  // namespace simsurf
