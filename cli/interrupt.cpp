#include "interrupt.hpp"

#include <atomic>
#include <csignal>

#include <unistd.h>

#include <simsurf/core/system/platform.hpp>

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
  std::tie(reader_, writer_) = make_pipe();
  signal_pipe = writer_.get();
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
