#pragma once

#include <simsurf/core/data/data_file.hpp>

namespace simsurf {

/// A response: a column of runs' values, or a column of means with one of their spread.
struct ResponseColumns {
  enum class Spread { none, variance, sd, standard_error, half_width };

  std::string name;
  Index value = -1;
  Index spread = -1;
  Spread kind = Spread::none;
  Index count = -1;  // of replications, if the file has it

  bool is_summary() const { return kind != Spread::none; }
  /// One replication's variance, from a row's spread.
  double variance(double spread_value, double replications) const;
};

/// Whether a name is that of a mean, a spread, a count, an extreme or a median.
bool is_statistic(const std::string& name);

/// The summaries in which a frame ends, such as `wait_mean, wait_sd, n`. A mean and an sd that other numbers
/// follow are inputs, unless `wanted` names them.
std::vector<ResponseColumns> find_summaries(const Frame& frame, const Strings& wanted);

}  // namespace simsurf
