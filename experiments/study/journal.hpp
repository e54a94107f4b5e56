#pragma once

#include <simsurf/experiments/study/laboratory.hpp>

namespace simsurf {

/// Runs that a sequential method asks for at one time.
struct Batch {
  Table points;
  std::vector<Index> firsts, counts;  // of each point's replications
  bool common = false;
  /// All that the method must remember to go on from here.
  Archive state{};
};

/// Stores each batch before it is simulated. A study that is run again asks for the same batches, whatever
/// its budget is now and whatever its fits would now say, and so it repeats no run.
class Journal {
 public:
  /// `subject` is whatever makes this a different search, apart from the model, the domain and the design.
  Journal(const StudySpec& spec, Laboratory& laboratory, Ledger& ledger, const std::string& subject);

  /// Simulates, or reads back, the stored batches. Returns their states.
  std::vector<Archive> replay();
  void run(const Batch& batch);

 private:
  void simulate(const Batch& batch);

  Laboratory& laboratory_;
  Ledger& ledger_;
  std::string key_;
  Index size_ = 0;
};

}  // namespace simsurf
