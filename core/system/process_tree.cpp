#include <algorithm>
#include <cerrno>
#include <csignal>

#include <dirent.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <simsurf/core/system/process_tree.hpp>
#include <simsurf/core/system/spawn.hpp>

namespace simsurf {
namespace {

using State = ChildProcess::State;

std::string small_file(const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  char buffer[1024];
  return {buffer, std::size_t(std::max<ssize_t>(::read(file.get(), buffer, sizeof buffer), 0))};
}

struct Sightings {
  bool busy = false, reading = false;
};

/// A thread's file `syscall` says "running", or gives the call that it is blocked in and the arguments.
void look_at_thread(const std::string& folder, ino_t pipe, Sightings& seen) {
  const std::string line = small_file(folder + "/syscall");
  if (line.empty()) return;
  char* rest = nullptr;
  const long call = std::strtol(line.c_str(), &rest, 10), first = std::strtol(rest, nullptr, 16);
  struct stat target {};
  if (line[0] == 'r' || call < 0 || call == SYS_nanosleep || call == SYS_clock_nanosleep ||
      (call == SYS_pselect6 && first == 0))
    seen.busy = true;
  else if ((call == SYS_read || call == SYS_readv) &&
           ::stat(fmt::format("{}/fd/{}", folder, first).c_str(), &target) == 0 && target.st_ino == pipe)
    seen.reading = true;
}

void look_at_process(const std::string& id, ino_t pipe, Sightings& seen) {
  const std::string threads = "/proc/" + id + "/task/";
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(::opendir(threads.c_str()), ::closedir);
  while (const dirent* thread =
             listing && !(seen.busy && seen.reading) ? ::readdir(listing.get()) : nullptr) {
    if (thread->d_name[0] == '.') continue;
    look_at_thread(threads + thread->d_name, pipe, seen);
    for (const std::string& child : split(small_file(threads + thread->d_name + "/children"), ' '))
      if (!child.empty()) look_at_process(child, pipe, seen);
  }
}

/// It allocates nothing, since the undertaker is a fork of a process with threads.
template <class Visit>
void each_process(Visit visit) {
  each_number_in("/proc", [&](int id, int) { visit(id); });
}

}  // namespace

void kill_session(pid_t leader) {
  ::kill(-leader, SIGKILL);
  ::kill(leader, SIGKILL);
  // Looking through all processes takes longer than a quick run, and is needless if none has started since.
  const std::string loads = small_file("/proc/loadavg");
  if (loads.ends_with(fmt::format(" {}\n", leader))) return;
  each_process([&](pid_t id) {
    if (::getsid(id) == leader) ::kill(id, SIGKILL);
  });
}

Index room_for_children(Index wanted) {
  constexpr rlim_t kFilesEach = 8, kOwnFiles = 128;
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return wanted;
  limit.rlim_cur =
      std::max(limit.rlim_cur, std::min(rlim_t(wanted) * kFilesEach + kOwnFiles, limit.rlim_max));
  ::setrlimit(RLIMIT_NOFILE, &limit);
  return std::max<Index>(
      Index(std::min(limit.rlim_cur, rlim_t{1} << 40) / kFilesEach) - Index(kOwnFiles / kFilesEach), 1);
}

Undertaker& Undertaker::instance() {
  static Undertaker undertaker;
  return undertaker;
}

Undertaker::Undertaker()
    : groups_(static_cast<std::atomic<pid_t>*>(::mmap(nullptr, kMostGroups * sizeof *groups_,
                                                      PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
                                                      0))) {
  int ends[2] = {-1, -1};
  // It skips the handlers with which OpenBLAS stops its threads, unsafe while other threads compute.
  const pid_t id = groups_ == MAP_FAILED || ::pipe2(ends, O_CLOEXEC) != 0 ? -1 : bare_fork();
  if (id < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (id > 0) {
    ::setpgid(id, id);
    ::close(ends[0]);
    lifeline_ = ends[1];
    return;
  }
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) ::signal(number, SIG_IGN);
  ::dup2(ends[0], STDIN_FILENO);
  close_files_from(1);
  char byte = 0;
  while (::read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR) {
  }
  for (int k = 0; k < kMostGroups; ++k)
    if (const pid_t group = groups_[k]; group > 0) ::kill(-group, SIGKILL);
  each_process([&](pid_t process) {
    const pid_t session = ::getsid(process);
    if (session > 0 && std::find(groups_, groups_ + kMostGroups, session) != groups_ + kMostGroups)
      ::kill(process, SIGKILL);
  });
  ::_exit(0);
}

void Undertaker::add(pid_t group) {
  for (int k = 0; k < kMostGroups; ++k)
    if (pid_t free = 0; groups_[k].compare_exchange_strong(free, group)) return;
}

void Undertaker::remove(pid_t group) {
  for (int k = 0; k < kMostGroups; ++k)
    if (pid_t listed = group; groups_[k].compare_exchange_strong(listed, 0)) return;
}

State state_of_tree(pid_t root, int input) {
  struct stat pipe {};
  ::fstat(input, &pipe);
  Sightings seen;
  look_at_process(std::to_string(root), pipe.st_ino, seen);
  if (seen.busy) return seen.reading ? State::waiting : State::busy;
  return seen.reading ? State::reading : State::waiting;
}

}  // namespace simsurf
