#include "batch.hpp"

#include <algorithm>
#include <set>
#include <thread>

namespace simsurf::cli {

Flag accept_changes_flag() {
  return {"accept-changes", "",
          "Use the stored runs although the model's files have changed, as after a harmless edit."};
}

std::string folder_name(std::string name) {
  std::replace_if(
      name.begin(), name.end(),
      [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0 && c != '-' && c != '_'; }, '_');
  return name.empty() ? "spec" : name.substr(0, 100);
}

void tell_warnings(const Simulator& simulator) {
  static std::set<std::string> told;
  for (const std::string& warning : simulator.warnings())
    if (told.insert(warning).second) tell("warning: " + warning);
}

void wait_for_rank_zero() { std::this_thread::sleep_for(std::chrono::seconds(5)); }

}  // namespace simsurf::cli
