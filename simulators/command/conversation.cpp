#include <algorithm>

#include <simsurf/core/system/notices.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/simulators/command/conversation.hpp>
#include <simsurf/simulators/command/program.hpp>

namespace simsurf::program {
namespace {

using State = ChildProcess::State;

constexpr double kLookSeconds = 0.5;
constexpr double kSilentSeconds = 4;
/// After its first answer, for a surplus line from a model that cannot be seen to be idle.
constexpr double kGraceSeconds = 0.25;
/// For a model that stays busy after an answer, in which time the next request would only wait too.
constexpr double kPatienceSeconds = 30;

[[noreturn]] void surplus(std::string_view line) {
  throw WorkError("it wrote more than one line for a request (then '{}'); send messages to stderr",
                  excerpt(trim(line)));
}

}  // namespace

void Conversation::help_if_silent(double seconds) {
  const State state = child_.state();
  times_seen_reading_ = state == State::reading && !child_.has_unread_input() ? times_seen_reading_ + 1 : 0;
  const bool stuck = times_seen_reading_ > 2;
  if (!stuck && (state == State::busy || seconds < kSilentSeconds)) return;
  if (stuck) habits_.needs_end_of_input = true;
  if (habits_.hinted.exchange(true)) return;
  notify(
      fmt::format("hint: the model has not answered{}. It should flush its output after each line (Python: "
                  "flush=True; C: fflush), and not read to the end of its input first. {}",
                  stuck ? ", and is waiting for more input" : " yet",
                  stuck ? "Until it does, it is started anew for each run, which is slower."
                        : "If it is only slow, all is well."));
}

std::optional<std::string> Conversation::await_line(std::string_view request, double timeout) {
  double next_look = answers_ == 0 ? kLookSeconds : kInfinity;
  for (const Stopwatch watch;;) {
    request = child_.send(request);
    if (request.empty() && habits_.needs_end_of_input) {
      child_.close_input();
      over_ = true;
    }
    const double seconds = watch.seconds();
    slowest_ = std::max(slowest_, seconds);
    if (auto line = child_.take("\n")) return line;
    if (child_.output().size() > kLongestAnswer)
      throw WorkError("it wrote over {} without ending its answer", bytes_text(double(kLongestAnswer)));
    if (seconds >= timeout) throw Timeout("it gave no answer within the timeout of {} s", timeout);
    if (seconds >= next_look) {
      help_if_silent(seconds);
      next_look = seconds + kLookSeconds;
    } else if (!child_.listen(std::min(timeout, next_look) - seconds, !request.empty())) {
      break;
    }
  }
  over_ = true;
  if (child_.succeeded() && !trim(child_.output()).empty()) return std::exchange(child_.output(), {});
  if (answers_ > 0 && (child_.succeeded() || child_.has_unread_input())) return std::nullopt;
  child_.await_own_signal();
  throw WorkError("{}", child_.describe_end());
}

std::optional<Outcome> Conversation::ask(std::string_view request, Index id, double timeout) {
  const std::optional<std::string> line = await_line(request, timeout);
  if (!line) return std::nullopt;
  Answer answer = read_json_answer(*line, expected_);
  if (answer.id ? *answer.id != id : echoes_)
    throw WorkError(
        "its answer '{}' does not have the request's id {}; answer each request once, with its own id or "
        "none",
        excerpt(*line), id);
  if (child_.has_unread_output()) surplus(child_.output());
  echoes_ = answer.id.has_value();
  ++answers_;
  return std::move(answer.outcome);
}

void Conversation::confirm() {
  if (echoes_ || never_idle_) return;
  if (over_) {
    if (!ends_in_step()) surplus(child_.output());
    return;
  }
  const Stopwatch watch;
  for (double pause = 2e-5;; pause = std::min(2 * pause, 0.01)) {
    const State state = child_.state();
    const bool sure = state == State::reading || state == State::ended;
    never_idle_ = state == State::busy && watch.seconds() > kPatienceSeconds;
    const bool enough =
        never_idle_ || (state == State::waiting && (!is_new() || watch.seconds() > kGraceSeconds));
    over_ = !child_.listen(sure || enough ? 0 : pause) || state == State::ended;
    if (child_.has_unread_output()) surplus(child_.output());
    unsure_ = unsure_ || enough;
    if (sure || enough || over_) return;
  }
}

bool Conversation::ends_in_step() {
  child_.close_input();
  child_.await_end(kLookSeconds + (unsure_ || over_ ? 2 * slowest_ + kLookSeconds : 0));
  // A farewell is harmless; only another answer shows a shift.
  for (const std::string& line : split(child_.output(), '\n')) {
    try {
      if (!echoes_ && !trim(line).empty() && !read_json_answer(line, expected_).id) return false;
    } catch (const std::runtime_error&) {
      continue;
    }
  }
  return true;
}

}  // namespace simsurf::program
