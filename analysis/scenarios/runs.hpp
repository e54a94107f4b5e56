#pragma once

#include <simsurf/core/settings/value.hpp>

namespace simsurf::scenarios {

struct Response {
  /// An exact one has no noise. A ratio's values are pseudo-values, and not those of single runs.
  enum class Kind { random, exact, ratio };

  std::string name;
  Kind kind = Kind::random;
};

/// The total of one response over all the runs, divided by that of another.
struct Ratio {
  /// Reads "served / calls".
  static Ratio parse(const std::string& name, const std::string& text, const Strings& responses,
                     const Location& where);

  std::string name;
  Index numerator, denominator;
};

/// A response that is a list over time.
struct Timeline {
  std::string name;
  double every = 1;
};

/// One scenario's runs.
struct Sample {
  std::string name;
  /// How a sentence names it.
  std::string label;
  /// Of each run, ascending. Runs of two scenarios with one key had the same random numbers.
  std::vector<Index> keys{};
  /// For each response and run. Any that is not finite is missing.
  std::vector<std::vector<double>> values{};
  /// For each timeline and run.
  std::vector<std::vector<std::vector<double>>> series{};
  Index failures = 0;
};

/// All that a comparison of scenarios is made from, whichever tool made the runs.
struct Runs {
  void add_ratio(const Ratio& ratio);
  Index count() const { return std::ssize(samples); }
  /// Of the scenario that has the most.
  Index most_runs() const;

  std::vector<Response> responses;
  std::vector<Timeline> timelines{};
  std::vector<Sample> samples{};
  Index baseline = 0;
};

/// A scenario that the user has named.
Sample named(const std::string& name);
/// One that is known by its settings: by the value alone if there is one, and otherwise as "a = 1, b = 2".
Sample named_by(const Strings& settings, const Strings& values);
/// The place of the baseline's name among the scenarios'. Blanks and letter case count only if they must.
Index find_baseline(const std::string& name, const std::vector<Sample>& samples, const Location& where);
/// The place of a response's name, with the same tolerance; -1 if there is none.
Index find_response(std::string_view name, const Strings& responses);

}  // namespace simsurf::scenarios
