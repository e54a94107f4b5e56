#include "interrupt.hpp"

#include <atomic>
#include <csignal>

#include <fcntl.h>
#include <unistd.h>

#include "command.hpp"

namespace simsurf::cli {
namespace {

std::atomic<int> signal_pipe{-1};

void pass_on(int number) {
  const auto byte = char(number);
  if (::write(signal_pipe, &byte, 1) < 0) ::_exit(128 + number);
}

void handle_with(void (*handler)(int)) {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, handler);
}

}  // namespace

InterruptWatch::InterruptWatch(std::function<void()> last_words) {
  int ends[2];
  if (::pipe2(ends, O_CLOEXEC) != 0) throw WorkError("cannot make a pipe; are too many files open?");
  reader_ = Descriptor(ends[0]);
  writer_ = Descriptor(ends[1]);
  signal_pipe = ends[1];
  handle_with(pass_on);
  watcher_ = std::thread([this, words = std::move(last_words)] {
    char number = 0;
    while (::read(reader_.get(), &number, 1) < 0) {
    }
    if (number == 0) return;
    try {
      words();
    } catch (const std::exception& error) {
      tell(std::string("simsurf: ") + error.what());
    }
    ::_exit(128 + number);
  });
}

InterruptWatch::~InterruptWatch() {
  handle_with(SIG_DFL);
  pass_on(0);
  watcher_.join();
}

}  // namespace simsurf::cli
