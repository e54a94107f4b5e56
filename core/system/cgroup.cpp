#include <algorithm>
#include <fstream>

#include <simsurf/core/system/cgroup.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

/// Infinite for "max", for -1, and if there is no such file.
double first_number(const Path& file) {
  double number = 0;
  return std::ifstream(file) >> number && number > 0 ? number : kInfinity;
}

void tighten(CgroupLimits& limits, const Path& group) {
  for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"})
    limits.bytes = std::min(limits.bytes, first_number(group / name));
  double quota = 0, period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    quota = first_number(group / "cpu.cfs_quota_us");
    period = first_number(group / "cpu.cfs_period_us");
  }
  if (period > 0 && period < kInfinity) limits.cores = std::min(limits.cores, quota / period);
}

}  // namespace

CgroupLimits CgroupLimits::read(const Path& root) {
  CgroupLimits limits;
  const Path mounts = root / "sys/fs/cgroup";
  tighten(limits, mounts);
  std::ifstream memberships(root / "proc/self/cgroup");
  // Each line is NUMBER:CONTROLLERS:PATH, with no controllers in version 2.
  for (std::string line; std::getline(memberships, line);) {
    const Strings parts = split(line, ':');
    if (parts.size() < 3) continue;
    // A container may have its own group mounted at the top, so every level is tried.
    Path group = mounts / parts[1];
    tighten(limits, group);
    for (const Path& step : Path(line.substr(parts[0].size() + parts[1].size() + 2)).relative_path())
      tighten(limits, group /= step);
  }
  return limits;
}

}  // namespace simsurf
