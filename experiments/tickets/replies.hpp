#pragma once

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/experiments/study/study_spec.hpp>

namespace simsurf {

/// What somebody says of a ticket.
struct TicketReply {
  /// A blank one leaves its ticket open.
  enum class Kind { results, failed, given_back, blank };

  /// For messages: "results.csv:7".
  std::string place;
  Index ticket = 0;
  Kind kind = Kind::results;
  std::vector<double> responses{};
  std::string cause{};
  /// The items of series, such as queue[3].
  std::map<std::string, double> items{};
  /// Those that the row repeats, by their names.
  std::map<std::string, double> inputs{};
};

/// Reads a row for each ticket. `place_of` names a line. A row that lacks a response is blank; one whose
/// responses are all NA, NaN or a spreadsheet's error, or that says "failed" in place of one, has failed.
std::vector<TicketReply> read_replies(CsvReader& reader, const StudySpec& spec,
                                      const std::function<std::string(Index line)>& place_of);

}  // namespace simsurf
