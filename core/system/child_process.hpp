#pragma once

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

  /// What the program and its descendants are doing.
  enum class State {
    ended,
    reading,  // blocked on its input, with nothing else to do
    waiting,  // for something that may be its input; or reading it, while other threads work
    busy
  };

  ChildProcess(const Path& program, const Strings& arguments, const Path& folder);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  /// Sends `request` and returns the output up to `terminator`. Throws WorkError if the child ends, or says
  /// more than `most` bytes, or takes over `timeout` seconds.
  std::string exchange(std::string_view request, std::string_view terminator, double timeout,
                       std::size_t most);

  /// Sends what the pipe takes, and returns the rest.
  std::string_view send(std::string_view request);
  void close_input();
  /// Whether some of what was sent has not been read.
  bool has_unread_input() const;
  /// Gathers output for up to `seconds`, and returns as soon as some comes, the child ends or, if `sending`,
  /// its input has room. False once there can be no more.
  bool listen(double seconds, bool sending = false);
  /// Takes the output up to `terminator`, if that has come.
  std::optional<std::string> take(std::string_view terminator);
  std::string& output() { return output_; }
  /// Whether the child has said anything beyond its last answer.
  bool has_unread_output() const { return !output_.empty(); }
  /// The end of what it wrote to standard error.
  const std::string& errors() const { return errors_; }

  State state();
  /// Gathers output until the child ends, for up to `seconds`; false if it has not.
  bool await_end(double seconds);
  bool succeeded() const { return status_ == 0; }
  /// If it was ended by a signal with which whole jobs are stopped, waits a moment for this process's own.
  /// The run is then lost, and not taken for one that failed.
  void await_own_signal() const;
  /// "it exited with code 3".
  std::string describe_end() const;

 private:
  void drain_errors();
  bool has_ended();

  pid_t id_ = -1;
  std::optional<int> status_;
  Descriptor input_, input_reader_, output_pipe_, error_pipe_, exit_event_;
  std::string output_, errors_;
};

}  // namespace simsurf
