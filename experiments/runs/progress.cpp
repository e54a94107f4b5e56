#include <algorithm>
#include <cmath>
#include <cstdio>

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <simsurf/core/text.hpp>
#include <simsurf/experiments/runs/progress.hpp>

namespace simsurf {

Progress::Progress(std::string name, double total_work, Index total_units, bool quiet, std::string unit)
    : name_(std::move(name)),
      unit_(std::move(unit)),
      total_(total_work),
      total_units_(total_units),
      quiet_(quiet),
      terminal_(::isatty(STDERR_FILENO) != 0) {
  if (!quiet_) draw();
}

void Progress::advance(double work, Index units) {
  const std::lock_guard guard(mutex_);
  done_ += work;
  units_ += units;
  // A log of a night's run should stay short.
  const double interval = terminal_ ? 0.1 : std::clamp(since_start_.seconds() / 10, 2.0, 300.0);
  if (!quiet_ && since_start_.seconds() - last_drawn_ > interval) draw();
}

void Progress::advance_runs(Index runs, double seconds, Index workers) {
  {
    const std::lock_guard guard(mutex_);
    busy_seconds_ += seconds;
    workers_ = double(workers);
  }
  advance(double(runs), runs);
}

double Progress::seconds_left() const {
  const double left = std::max(total_ - done_ - skipped_, 0.0);
  if (done_ < 20 * workers_) return busy_seconds_ / done_ * std::ceil(left / workers_);
  return since_start_.seconds() * left / done_;
}

void Progress::skip(double work, Index units) {
  const std::lock_guard guard(mutex_);
  skipped_ += work;
  units_ += units;
}

void Progress::set_note(std::string note) {
  const std::lock_guard guard(mutex_);
  note_ = std::move(note);
}

void Progress::close() {
  const std::lock_guard guard(mutex_);
  if (drawn_ && terminal_) std::fputs("\r\033[K", stderr);
  quiet_ = true;
  drawn_ = false;
}

void Progress::draw() {
  constexpr int kWidth = 24;
  last_drawn_ = since_start_.seconds();
  const double share = total_ > 0 ? std::clamp((done_ + skipped_) / total_, 0.0, 1.0) : 0;
  std::string text = fmt::format("{:3.0f}%  {}/{} {}", 100 * share, units_, total_units_, unit_);
  if (done_ > 0) text += ", " + duration_text(seconds_left()) + " left";
  text += note_;
  if (terminal_) {
    winsize window{};
    const int columns =
        ::ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 4 ? window.ws_col : 80;
    const int width = note_.empty() ? kWidth : kWidth / 3;
    text = fmt::format("[{:<{}}] {}", std::string(int(share * width), '#'), width, text);
    text = "\r" + text.substr(0, columns - 1) + "\033[K";
  } else {
    text = fmt::format("{}: {}\n", excerpt(name_), text);
  }
  std::fputs(text.c_str(), stderr);
  drawn_ = true;
}

}  // namespace simsurf
