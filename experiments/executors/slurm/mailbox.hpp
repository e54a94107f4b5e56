#pragma once

#include <optional>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// The files through which a driver and its jobs speak, in a folder that they share. Each has one writer and
/// appears by a rename, and nothing is locked. A reader lists the folder and never guesses a name, since an
/// NFS client remembers that a name was absent. A stale listing only delays a letter.
class Mailbox {
 public:
  /// From a job to the driver.
  struct Letter {
    std::string job;
    Path file;
    Archive content;
  };

  explicit Mailbox(Path folder) : folder_(std::move(folder)) {}

  const Path& folder() const { return folder_; }
  Path logs() const { return folder_ / "logs"; }

  // For the driver.

  void prepare() const;
  /// Each job's in the order in which it sent them. The caller removes a file once its content is safe.
  std::vector<Letter> letters() const;
  /// A job has one order at a time, which stays until it is withdrawn. Returns the order's name.
  std::string order(const std::string& job, const Archive& content) const;
  void withdraw(const std::string& job) const;
  /// The jobs that have said that they run, and have not been forgotten.
  Strings known_jobs() const;
  void forget(const std::string& job) const;
  /// Shows the jobs that the driver lives.
  void beat() const;

  // For a job.

  void join(const std::string& job) const;
  void send(const std::string& job, const Archive& content) const;
  /// Its order, unless that is the one named `last`, which it then names.
  std::optional<Archive> new_order(const std::string& job, std::string& last) const;
  /// It changes with each beat.
  std::string pulse() const;

 private:
  Path folder_;
};

}  // namespace simsurf
