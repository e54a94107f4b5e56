#pragma once

#include <simsurf/core/system/files.hpp>
#include <simsurf/core/table.hpp>

namespace simsurf {

/// The tightest limits of this process's control groups and of those above them, in version 1 or 2.
struct CgroupLimits {
  /// `root` is where /proc and /sys are.
  static CgroupLimits read(const Path& root = "/");

  double bytes = kInfinity;
  double cores = kInfinity;
};

}  // namespace simsurf
