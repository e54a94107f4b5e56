#pragma once

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/data/data_file.hpp>

namespace simsurf {

/// The roles that columns have by their names alone. A role that no column has is -1.
struct DataColumns {
  DataColumns(const CsvReader& reader, const DataOptions& options);

  /// `source` names the data in messages.
  DataColumns(const Strings& names, const std::vector<bool>& holds_text, const std::string& source,
              const DataOptions& options);

  bool summarised() const { return variance >= 0; }

  std::vector<Index> inputs;
  std::vector<Index> remarks;  // columns of text after the last one of numbers
  Index response = -1;
  Index variance = -1;
  Index replications = -1;
  Index replication = -1;
  Index regime = -1;
  Index share = -1;
  std::vector<Index> gradient;    // for each input
  std::vector<Index> statistics;  // a count and a time for each input
};

}  // namespace simsurf
