#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>

// Boost takes vfork to be absent from any recent POSIX system.
#define BOOST_POSIX_HAS_VFORK 1
#include <boost/process/args.hpp>
#include <boost/process/child.hpp>
#include <boost/process/exe.hpp>
#include <boost/process/extend.hpp>
#include <boost/process/posix.hpp>
#include <boost/process/start_dir.hpp>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/child_process.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

namespace bp = boost::process;

constexpr std::size_t kErrorsKept = 2000;

void check(int result) {
  if (result < 0) throw WorkError("cannot start a process: {}", std::strerror(errno));
}

std::pair<Descriptor, Descriptor> make_pipe() {
  int ends[2];
  check(::pipe2(ends, O_CLOEXEC));
  return {Descriptor(ends[0]), Descriptor(ends[1])};
}

/// Leads the child's process group and kills it when the lifeline closes, which even SIGKILL brings about.
/// PR_SET_PDEATHSIG would miss grandchildren, and fires when the starting thread ends.
[[noreturn]] void guard(int lifeline) {
  ::setpgid(0, 0);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) ::signal(number, SIG_IGN);
  ::dup2(lifeline, STDIN_FILENO);
  ::closefrom(1);
  char byte = 0;
  while (::read(STDIN_FILENO, &byte, 1) < 0 && errno == EINTR) {
  }
  ::kill(0, SIGKILL);
  ::_exit(0);
}

/// The number of bytes appended: 0 at the end, negative if none are ready.
ssize_t read_ready(const Descriptor& file, std::string& text) {
  char buffer[1 << 14];
  const ssize_t count = ::read(file.get(), buffer, sizeof buffer);
  if (count > 0) text.append(buffer, count);
  return count;
}

}  // namespace

struct ChildProcess::Child {
  bp::child process;
};

std::optional<Path> ChildProcess::locate(const std::string& program, const Path& folder) {
  const char* search = std::getenv("PATH");
  const bool has_slash = program.find('/') != std::string::npos;
  for (const std::string& place :
       has_slash ? Strings{folder} : split(search != nullptr ? search : "/usr/bin:/bin", ':')) {
    const Path candidate = Path(place) / program;
    std::error_code ignored;
    if (std::filesystem::is_regular_file(candidate, ignored) && ::access(candidate.c_str(), X_OK) == 0)
      return std::filesystem::absolute(candidate);
  }
  return std::nullopt;
}

ChildProcess::ChildProcess(const Path& program, const Strings& arguments, const Path& folder) {
  // Its input is a socket so that writing to a dead child is an error here, not SIGPIPE.
  int ends[2];
  check(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends));
  channel_ = Descriptor(ends[0]);
  const Descriptor far_end(ends[1]);
  auto error_ends = make_pipe();
  auto lifeline_ends = make_pipe();
  error_pipe_ = std::move(error_ends.first);
  lifeline_ = std::move(lifeline_ends.second);
  ::fcntl(error_pipe_.get(), F_SETFL, O_NONBLOCK);

  // _Fork and vfork skip the handlers with which OpenBLAS stops its threads, unsafe while other threads
  // compute.
  check(guard_ = ::_Fork());
  if (guard_ == 0) guard(lifeline_ends.first.get());
  ::setpgid(guard_, guard_);
  const auto isolate = [&](auto& /*executor*/) {
    ::setpgid(0, guard_);
    ::signal(SIGXFSZ, SIG_DFL);
    ::dup2(far_end.get(), STDIN_FILENO);
    ::dup2(far_end.get(), STDOUT_FILENO);
    ::dup2(error_ends.second.get(), STDERR_FILENO);
    ::closefrom(3);
  };
  try {
    child_ = std::make_unique<Child>(
        Child{bp::child(bp::exe = program.string(), bp::args = arguments, bp::start_dir = folder.string(),
                        bp::posix::use_vfork, bp::extend::on_exec_setup = isolate)});
  } catch (const bp::process_error& error) {
    ::kill(guard_, SIGKILL);
    ::waitpid(guard_, nullptr, 0);
    throw WorkError("cannot start {}: {}; does a script lack its #! line?", program.string(),
                    error.code().message());
  }
}

ChildProcess::~ChildProcess() {
  ::shutdown(channel_.get(), SHUT_WR);
  await_end();
  ::kill(-guard_, SIGKILL);
  if (std::error_code ignored; child_->process.running(ignored)) {
    ::kill(child_->process.id(), SIGKILL);
    child_->process.wait(ignored);
  }
  ::waitpid(guard_, nullptr, 0);
}

void ChildProcess::drain_errors() {
  for (int piece = 0; piece < 8; ++piece) {
    const ssize_t count = read_ready(error_pipe_, errors_);
    if (count == 0) error_pipe_ = Descriptor();
    if (count <= 0) break;
  }
  if (errors_.size() > kErrorsKept) errors_.erase(0, errors_.size() - kErrorsKept);
}

std::string ChildProcess::await_end() {
  for (const Stopwatch watch; watch.seconds() < 0.5; ::usleep(500)) {
    std::error_code ignored;
    const bool running = child_->process.running(ignored);
    drain_errors();
    if (running) continue;
    const int status = child_->process.native_exit_code();
    return WIFSIGNALED(status) ? fmt::format("it was killed by signal {} ({})", WTERMSIG(status),
                                             ::strsignal(WTERMSIG(status)))
                               : fmt::format("it exited with code {}", WEXITSTATUS(status));
  }
  return "it closed its output";
}

std::string ChildProcess::exchange(std::string_view request, std::string_view terminator, double timeout,
                                   std::size_t most) {
  for (const Stopwatch watch;;) {
    if (const std::size_t end = output_.find(terminator); end != std::string::npos && request.empty()) {
      std::string answer = output_.substr(0, end);
      output_.erase(0, end + terminator.size());
      return answer;
    }
    if (output_.size() > most)
      throw WorkError("it wrote over {} without ending its answer", bytes_text(double(most)));
    const double left = timeout - watch.seconds();
    if (left <= 0) throw WorkError("it gave no answer within the timeout of {} s", timeout);
    pollfd files[] = {{channel_.get(), short(POLLIN | (request.empty() ? 0 : POLLOUT)), 0},
                      {error_pipe_.get(), POLLIN, 0}};
    if (::poll(files, 2, int(std::min(left, 60.0) * 1000) + 1) < 0) continue;
    if (files[1].revents != 0) drain_errors();
    if ((files[0].revents & POLLOUT) != 0) {
      const ssize_t sent =
          ::send(channel_.get(), request.data(), request.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
      if (sent > 0) request.remove_prefix(sent);
    }
    if ((files[0].revents & ~POLLOUT) != 0 && read_ready(channel_, output_) <= 0)
      throw WorkError("{}", await_end());
  }
}

}  // namespace simsurf
