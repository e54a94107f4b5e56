#pragma once

#include <optional>

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// A job, as squeue shows it.
struct SlurmJob {
  bool is_waiting() const;
  bool has_ended() const;

  std::string id, state, reason, script;
  double seconds_left = kInfinity;
};

/// Slurm's own programs, each started without a shell. A call may take a minute while the controller is away.
class SlurmCommands {
 public:
  struct Reply {
    bool worked;
    /// What it printed; or else its complaint.
    std::string text;
  };

  /// Throws InputError if a program is missing, or one of sbatch's `options` cannot work here.
  static void check(const Strings& options);
  explicit SlurmCommands(Strings options) : options_(std::move(options)) {}

  /// The reply is the job's id. `logs` is the folder for its output.
  Reply submit(const Path& script, const Path& logs, const std::string& name) const;
  /// Those of this user's jobs whose script's path contains `mark`, with any that ended in the last minutes.
  Reply list(const std::string& mark, std::vector<SlurmJob>& jobs) const;
  Reply cancel(const Strings& ids) const;

 private:
  Strings options_;
};

}  // namespace simsurf
