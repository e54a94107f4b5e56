#pragma once

#include <memory>
#include <optional>

#include <sys/types.h>

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// A program run without a shell, spoken to through its standard streams. It and its descendants are killed
/// when this object goes, and when this process dies in any way.
class ChildProcess {
 public:
  /// Where a shell would find the program; a name with a slash is taken from `folder`.
  static std::optional<Path> locate(const std::string& program, const Path& folder);

  ChildProcess(const Path& program, const Strings& arguments, const Path& folder);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  /// Sends `request` and returns the output up to `terminator`. Throws WorkError if the child ends, or says
  /// more than `most` bytes, or takes over `timeout` seconds.
  std::string exchange(std::string_view request, std::string_view terminator, double timeout,
                       std::size_t most);
  /// Whether the child has said anything beyond its last answer.
  bool has_unread_output() const { return !output_.empty(); }
  /// The end of what it wrote to standard error.
  const std::string& errors() const { return errors_; }

 private:
  void drain_errors();
  /// Waits a little for the child to end, and says how it did.
  std::string await_end();

  struct Child;
  std::unique_ptr<Child> child_;
  pid_t guard_ = -1;
  Descriptor channel_, error_pipe_, lifeline_;
  std::string output_, errors_;
};

}  // namespace simsurf
