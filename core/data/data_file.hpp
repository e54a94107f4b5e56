#pragma once

#include <simsurf/core/data/csv_number.hpp>
#include <simsurf/core/data/frame.hpp>
#include <simsurf/core/observations.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

inline constexpr Index kMostRegimes = 100;

struct DataOptions {
  std::string response{};  // default: the last column that has no other role
  Strings ignored{};
  DecimalMark mark = DecimalMark::unknown;
  bool common_random_numbers = false;

  Strings further_responses{};
  Strings inputs{};  // if given, no other column is one
  Strings integer{}, categorical{}, logarithmic{}, linear{};
  /// Put an input that is spread over decades on a log scale.
  bool finds_scales = false;
  char separator = 0;
  std::string sheet{};
  /// For a file with a row for each time step: take the mean from this step on, not the last step.
  std::optional<double> warm_up{};
  /// For a file of summaries that does not say how many runs each is of.
  Index replications = 0;
  /// The model has no noise. Rows with equal inputs must then agree.
  bool deterministic = false;

  /// A file with more columns for the same runs, and the column by which their rows are matched.
  Path join{};
  std::string on{};
  Strings drop{};                 // expressions that are true of the rows to leave out
  std::string time{};             // the column of time steps, whatever its name
  Strings replications_across{};  // for each response, a pattern for the names of its replications' columns
  /// For a table with a row for each statistic of a run: the columns of their names and values.
  std::string long_names{}, long_values{};
};

/// Roles that neither the user, nor a known layout, nor the design has settled.
struct RoleGuess {
  std::string doubt;  // which columns are doubtful, and why
  /// Flags and their values that would settle it: first as the file was read, and then as it might be.
  std::vector<Strings> readings;
};

struct DataFile {
  /// One response's value in one row.
  struct Reading {
    std::int32_t point, line, source;
    double value;
  };

  std::shared_ptr<const Observations> observations;  // of the first response
  Strings warnings;
  std::vector<std::shared_ptr<const Observations>> responses{};
  /// The role of each column, a line each, with the reason for any that is set aside.
  Strings roles{};
  std::vector<std::vector<Reading>> readings{};  // for each response
  Strings sources{};                             // the files' names
  std::optional<RoleGuess> guess{};
};

/// Reads a row for each replication, or a row for each point with a mean and its spread. Rows with equal
/// inputs are one point.
DataFile read_data(const Path& path, const DataOptions& options = {});
/// Several files as one.
DataFile read_data_files(const std::vector<Path>& paths, const DataOptions& options = {});
/// The same for data that is in memory.
DataFile data_from(Frame frame, const DataOptions& options = {});

}  // namespace simsurf
