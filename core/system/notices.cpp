#include <mutex>

#include <simsurf/core/system/notices.hpp>

namespace simsurf {
namespace {

std::mutex mutex;
std::function<void(const std::string&)> current_listener;

}  // namespace

void notify(const std::string& message) {
  const std::lock_guard guard(mutex);
  if (current_listener) current_listener(message);
}

void listen_to_notices(std::function<void(const std::string&)> listener) {
  const std::lock_guard guard(mutex);
  current_listener = std::move(listener);
}

}  // namespace simsurf
