#pragma once

#include <functional>
#include <string>

namespace simsurf {

/// Tells the user something while work goes on. The library prints nothing itself: with no listener, notices
/// are dropped. Safe to call from many threads.
void notify(const std::string& message);
void listen_to_notices(std::function<void(const std::string&)> listener);

}  // namespace simsurf
