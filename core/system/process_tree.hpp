#pragma once

#include <atomic>

#include <simsurf/core/system/child_process.hpp>
#include <simsurf/core/table.hpp>

namespace simsurf {

/// A small process that kills the listed sessions when this one ends, even by SIGKILL.
/// PR_SET_PDEATHSIG would miss grandchildren, and fires when the starting thread ends.
class Undertaker {
 public:
  static Undertaker& instance();

  void add(pid_t group);
  void remove(pid_t group);

 private:
  static constexpr int kMostGroups = 4096;
  Undertaker();

  std::atomic<pid_t>* groups_;  // in memory that both processes share
  int lifeline_ = -1;
};

/// Kills every process of the session that `leader` began, also those that have made a group of their own.
void kill_session(pid_t leader);

/// Raises the limit on open files as far as so many children need. Returns how many it then allows.
Index room_for_children(Index wanted);

/// What a process and its descendants are doing, as /proc shows it. `input` is this process's descriptor of
/// the pipe that they read. Where /proc shows nothing, they are taken to be waiting.
ChildProcess::State state_of_tree(pid_t root, int input);

}  // namespace simsurf
