#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf::program {

/// An answer that is whole, but names none of the responses.
class UnnamedResponses : public WorkError {
 public:
  using WorkError::WorkError;
};

/// The program took longer than its timeout.
class Timeout : public WorkError {
 public:
  using WorkError::WorkError;
};

/// What a program is expected to say.
struct Expected {
  Strings responses;
  Location where;      // of the responses' declaration
  Strings gradient{};  // the inputs whose derivatives must come too
};

struct Answer {
  Outcome outcome;
  std::optional<Index> id{};  // the request's, if it is echoed
};

/// Reads one JSON object. Throws WorkError for a bad answer, and InputError for a misspelt response.
Answer read_json_answer(std::string_view line, const Expected& expected);

/// Reads the end of a program's output: a bare number, a JSON object, `name value` lines, or a CSV header
/// and row.
Outcome read_last_answer(std::string_view text, const Expected& expected);

}  // namespace simsurf::program
