#pragma once

#include <atomic>

#include <simsurf/core/system/child_process.hpp>
#include <simsurf/simulators/command/answer.hpp>

namespace simsurf::program {

/// What the processes of one model have shown of it.
struct Habits {
  std::atomic<bool> needs_end_of_input{false};
  std::atomic<bool> hinted{false};
};

/// One process of a model that answers lines with lines. It sees that each answer is to its own request.
class Conversation {
 public:
  Conversation(const Path& program, const Strings& arguments, const Path& folder, const Expected& expected,
               Habits& habits)
      : child_(program, arguments, folder), expected_(expected), habits_(habits) {}

  /// Nothing if the process, having answered before, has simply finished. Throws WorkError for a failure.
  std::optional<Outcome> ask(std::string_view request, Index id, double timeout);
  /// Waits until the model is back at its input, and throws WorkError if it has said more than its answers.
  /// Until then they may be shifted.
  void confirm();
  /// Ends it. False if it still had an answer to give, so that the earlier ones were shifted.
  bool ends_in_step();

  bool is_new() const { return answers_ <= 1; }
  bool is_over() const { return over_; }
  const std::string& errors() const { return child_.errors(); }

 private:
  std::optional<std::string> await_line(std::string_view request, double timeout);
  void help_if_silent(double seconds);

  ChildProcess child_;
  const Expected& expected_;
  Habits& habits_;
  Index answers_ = 0;
  int times_seen_reading_ = 0;
  double slowest_ = 0;
  bool echoes_ = false, unsure_ = false, never_idle_ = false, over_ = false;
};

}  // namespace simsurf::program
