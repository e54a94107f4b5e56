#pragma once

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/observations.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

inline constexpr Index kMostDataRows = 50'000'000;
inline constexpr Index kMostDataCells = 500'000'000;
inline constexpr Index kMostRegimes = 100;

struct DataOptions {
  std::string response{};  // default: the last column that has no other role
  Strings ignored{};
  DecimalMark mark = DecimalMark::unknown;
  bool common_random_numbers = false;
};

struct DataFile {
  std::shared_ptr<const Observations> observations;
  Strings warnings;
};

/// Reads a row for each replication, or a row for each point with mean, variance and replications. Rows with
/// equal inputs are one point.
DataFile read_data(const Path& path, const DataOptions& options = {});

}  // namespace simsurf
