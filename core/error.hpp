#pragma once

#include <stdexcept>
#include <utility>

#include <fmt/format.h>

namespace simsurf {

/// The input or the usage is wrong: the message names the place and the remedy. The program exits with 2.
class InputError : public std::runtime_error {
 public:
  template <class... Args>
  explicit InputError(fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)) {}
};

/// The input was valid but the work failed. The program exits with 1.
class WorkError : public std::runtime_error {
 public:
  template <class... Args>
  explicit WorkError(fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)) {}
};

}  // namespace simsurf
