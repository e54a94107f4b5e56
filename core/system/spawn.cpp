#include <cerrno>
#include <csignal>

#include <sys/wait.h>

#include <simsurf/core/system/spawn.hpp>

namespace simsurf {
namespace {

// Old headers lack these calls' numbers, which are the same on x86-64 and Arm.
constexpr long kPidfdOpenCall = 434, kCloseRangeCall = 436;
constexpr int kCannotStart = 127;

struct Launch {
  char* const* arguments;
  char* const* environment;
  const char* folder;
  std::array<int, 3> streams;
  sigset_t blocked{};
  volatile int error = 0;
};

/// A handler must not run in the parent's memory. Three signals that simsurf or Python ignores come back too.
void restore_default_signals() {
  for (int number = 1; number < NSIG; ++number) {
    struct sigaction action {};
    if (::sigaction(number, nullptr, &action) != 0 || action.sa_handler == SIG_DFL) continue;
    if (action.sa_handler != SIG_IGN || number == SIGXFSZ || number == SIGPIPE || number == SIGINT)
      ::signal(number, SIG_DFL);
  }
}

/// Runs in the child, which shares its parent's memory until the program starts. It returns only on failure.
[[gnu::noinline]] void become_program(Launch& launch) {
  restore_default_signals();
  bool is_ready = ::setsid() >= 0 && ::chdir(launch.folder) == 0;
  for (int number = 0; number < 3; ++number)
    is_ready = is_ready && ::dup2(launch.streams[number], number) >= 0 && ::fcntl(number, F_SETFD, 0) == 0;
  if (is_ready) {
    close_files_from(3);
    ::sigprocmask(SIG_SETMASK, &launch.blocked, nullptr);
    ::execve(launch.arguments[0], launch.arguments, launch.environment);
  }
  launch.error = errno;
}

/// vfork copies no memory, however large the parent is. It returns twice, so its caller has no variables to
/// lose.
[[gnu::noinline]] pid_t fork_and_start(Launch& launch) {
  const pid_t id = ::vfork();
  if (id != 0) return id;
  become_program(launch);
  ::_exit(kCannotStart);
}

}  // namespace

pid_t start_in_session(char* const* arguments, char* const* environment, const Path& folder,
                       const std::array<int, 3>& streams) {
  Launch launch{arguments, environment, folder.c_str(), streams};
  sigset_t all;
  ::sigfillset(&all);
  ::pthread_sigmask(SIG_SETMASK, &all, &launch.blocked);
  const pid_t id = fork_and_start(launch);
  const int error = id < 0 ? errno : launch.error;
  if (id > 0 && error != 0) ::waitpid(id, nullptr, 0);
  ::pthread_sigmask(SIG_SETMASK, &launch.blocked, nullptr);
  errno = error;
  return error == 0 ? id : -1;
}

pid_t bare_fork() { return pid_t(::syscall(SYS_clone, long{SIGCHLD}, nullptr, nullptr, nullptr, nullptr)); }

Descriptor exit_event_of(pid_t child) { return Descriptor(int(::syscall(kPidfdOpenCall, child, 0))); }

void close_files_from(int first) {
  if (::syscall(kCloseRangeCall, first, ~0U, 0) == 0) return;
  each_number_in("/proc/self/fd", [&](int number, int listing) {
    if (number >= first && number != listing) ::close(number);
  });
}

}  // namespace simsurf
