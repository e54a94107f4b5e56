#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <thread>

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/child_process.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/system/platform.hpp>
#include <simsurf/core/system/process_tree.hpp>
#include <simsurf/core/system/spawn.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kErrorsKept = 2000;
/// For a program to tidy up once its input has closed.
constexpr double kPartingSeconds = 0.5;
constexpr std::chrono::seconds kSignalGrace{1};

Descriptor without_blocking(Descriptor file) {
  ::fcntl(file.get(), F_SETFL, O_NONBLOCK);
  return file;
}

/// Appends what is ready, and closes the pipe at its end. False if nothing came.
bool read_ready(Descriptor& file, std::string& text) {
  char buffer[1 << 14];
  const ssize_t count = file.get() < 0 ? -1 : ::read(file.get(), buffer, sizeof buffer);
  if (count > 0) text.append(buffer, count);
  if (count == 0) file = Descriptor();
  return count > 0;
}

/// What mpirun and srun tell their ranks. A model that uses MPI itself would take its parent's place in the
/// job. The user's own MPI settings stay.
bool is_launcher_variable(std::string_view entry) {
  static constexpr std::string_view kPrefixes[] = {"OMPI_COMM_WORLD_",
                                                   "OMPI_UNIVERSE_SIZE",
                                                   "OMPI_APP_CTX_",
                                                   "OMPI_NUM_APP_CTX",
                                                   "OMPI_FIRST_RANKS",
                                                   "OMPI_ARGV",
                                                   "OMPI_COMMAND",
                                                   "OMPI_FILE_LOCATION",
                                                   "OMPI_MCA_orte_",
                                                   "OMPI_MCA_ess",
                                                   "OMPI_MCA_pmix",
                                                   "OMPI_MCA_initial_wdir",
                                                   "OMPI_MCA_shmem_RUNTIME",
                                                   "OMPI_MCA_mpi_oversubscribe",
                                                   "PMIX_",
                                                   "PMI_",
                                                   "HYDI_",
                                                   "MPI_LOCALRANKID",
                                                   "MPI_LOCALNRANKS"};
  return std::any_of(std::begin(kPrefixes), std::end(kPrefixes),
                     [&](std::string_view prefix) { return entry.starts_with(prefix); });
}

std::vector<char*> child_environment() {
  const bool launched = std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr ||
                        std::getenv("PMIX_RANK") != nullptr || std::getenv("PMI_RANK") != nullptr;
  std::vector<char*> entries;
  for (char** entry = environ; *entry != nullptr; ++entry)
    if (!launched || !is_launcher_variable(*entry)) entries.push_back(*entry);
  entries.push_back(nullptr);
  return entries;
}

/// In a session of its own, so that it can be killed with all its descendants.
pid_t spawn(const Path& program, Strings words, const Path& folder, std::array<int, 3> streams) {
  words.insert(words.begin(), program.string());
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  const pid_t id = start_in_session(arguments.data(), child_environment().data(), folder, streams);
  if (const int error = errno; id < 0)
    throw WorkError("cannot start {}: {}; does a script lack its #! line?", program.string(),
                    std::strerror(error));
  return id;
}

}  // namespace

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
  // With SIGCHLD ignored, as a parent may have left it, a child's end and status could not be seen.
  struct sigaction inherited {};
  if (::sigaction(SIGCHLD, nullptr, &inherited) == 0 && inherited.sa_handler == SIG_IGN)
    std::signal(SIGCHLD, SIG_DFL);
  Undertaker& undertaker = Undertaker::instance();
  auto input = make_pipe(), output = make_pipe(), errors = make_pipe();
  id_ = spawn(program, arguments, folder, {input.first.get(), output.second.get(), errors.second.get()});
  undertaker.add(id_);
  // With a reader kept here, writing to a dead child raises no SIGPIPE.
  input_reader_ = std::move(input.first);
  input_ = without_blocking(std::move(input.second));
  output_pipe_ = without_blocking(std::move(output.first));
  error_pipe_ = without_blocking(std::move(errors.first));
  exit_event_ = exit_event_of(id_);
}

ChildProcess::~ChildProcess() {
  close_input();
  await_end(kPartingSeconds);
  // It is reaped last, so that its number cannot pass to another process before this.
  kill_session(id_);
  Undertaker::instance().remove(id_);
  while (::waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::string_view ChildProcess::send(std::string_view request) {
  const ssize_t sent = request.empty() ? 0 : ::write(input_.get(), request.data(), request.size());
  return request.substr(std::max<ssize_t>(sent, 0));
}

void ChildProcess::close_input() { input_ = Descriptor(); }

bool ChildProcess::has_unread_input() const {
  int bytes = 0;
  return ::ioctl(input_reader_.get(), FIONREAD, &bytes) == 0 && bytes > 0;
}

void ChildProcess::drain_errors() {
  for (int piece = 0; piece < 8 && read_ready(error_pipe_, errors_); ++piece) {
  }
  if (errors_.size() > kErrorsKept) errors_.erase(0, errors_.size() - kErrorsKept);
}

bool ChildProcess::has_ended() {
  siginfo_t end{};
  if (!status_ && ::waitid(P_PID, id_, &end, WEXITED | WNOHANG | WNOWAIT) == 0 && end.si_pid != 0)
    status_ = end.si_code == CLD_EXITED ? end.si_status : -end.si_status;
  return status_.has_value();
}

bool ChildProcess::listen(double seconds, bool sending) {
  if (!status_) {
    // An old kernel has no event for a process's end, which must then be looked for.
    const double wait = std::clamp(seconds, 0.0, exit_event_.get() < 0 ? 0.001 : 60.0);
    const timespec limit{time_t(wait), long(1e9 * (wait - double(time_t(wait))))};
    pollfd files[] = {{output_pipe_.get(), POLLIN, 0},
                      {error_pipe_.get(), POLLIN, 0},
                      {sending ? input_.get() : -1, POLLOUT, 0},
                      {exit_event_.get(), POLLIN, 0}};
    ::ppoll(files, 4, &limit, nullptr);
    if (files[1].revents != 0) drain_errors();
    if ((files[0].revents != 0 && read_ready(output_pipe_, output_)) || !has_ended()) return true;
  }
  drain_errors();
  return read_ready(output_pipe_, output_);
}

std::optional<std::string> ChildProcess::take(std::string_view terminator) {
  const std::size_t end = output_.find(terminator);
  if (end == std::string::npos) return std::nullopt;
  std::string answer = output_.substr(0, end);
  output_.erase(0, end + terminator.size());
  return answer;
}

ChildProcess::State ChildProcess::state() {
  const State found = state_of_tree(id_, input_reader_.get());
  return found != State::reading && has_ended() ? State::ended : found;
}

bool ChildProcess::await_end(double seconds) {
  constexpr std::size_t kMostKept = 1 << 22;
  for (const Stopwatch watch; listen(seconds - watch.seconds()) && watch.seconds() < seconds;)
    if (output_.size() > 2 * kMostKept) output_.erase(0, output_.size() - kMostKept);
  return status_.has_value();
}

void ChildProcess::await_own_signal() const {
  constexpr int kShellsOffset = 128;
  for (const int number : {SIGTERM, SIGINT, SIGHUP})
    if (status_ == -number || status_ == kShellsOffset + number) std::this_thread::sleep_for(kSignalGrace);
}

std::string ChildProcess::describe_end() const {
  if (!status_) return "it did not end";
  return *status_ < 0 ? fmt::format("it was killed by signal {} ({})", -*status_, ::strsignal(-*status_))
                      : fmt::format("it exited with code {}", *status_);
}

std::string ChildProcess::exchange(std::string_view request, std::string_view terminator, double timeout,
                                   std::size_t most) {
  for (const Stopwatch watch;;) {
    request = send(request);
    if (auto answer = request.empty() ? take(terminator) : std::nullopt) return std::move(*answer);
    if (output_.size() > most)
      throw WorkError("it wrote over {} without ending its answer", bytes_text(double(most)));
    const double left = timeout - watch.seconds();
    if (left <= 0) throw WorkError("it gave no answer within the timeout of {} s", timeout);
    if (!listen(left, !request.empty())) throw WorkError("{}", describe_end());
  }
}

}  // namespace simsurf
