#pragma once

#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/analysis/scenarios/precision.hpp>
#include <simsurf/core/response_set.hpp>
#include <simsurf/designs/run_length.hpp>
#include <simsurf/experiments/comparison/cell.hpp>

namespace simsurf {

class UncertainInputs;

/// The keys that only a study has.
std::vector<Option> sequential_options();

struct Goal {
  /// The objective, then the limits.
  std::vector<Criterion> criteria;
  Index runs = 0;
  double confidence = 0.95;
  /// If given, the choice among the alternatives is guaranteed to be within this of the best.
  std::optional<double> tolerance{};
  /// If there are any, they are ranked, and there is no search.
  Table alternatives{};
  bool common_random_numbers = true;
  /// The share of failed runs that the answer may have, if the spec states one.
  std::optional<double> failures{};

  /// The spec says `deterministic: false`, so equal repeats prove nothing.
  bool has_noise = false;

  Location where_runs{};
  /// The objectives after the first. With any, the answer is a front, of at most `front_points` if that is
  /// given.
  std::vector<Criterion> others{};
  std::optional<Index> front_points{};

  bool is_front() const { return !others.empty(); }
  /// The criteria, then the other objectives.
  std::vector<Criterion> all_criteria() const;
  bool is_listed() const { return alternatives.rows() > 0; }
  double most_failures() const { return failures.value_or(0.05); }
  /// Those of all the criteria, each once.
  std::vector<Term> terms() const;
};

/// An observed value of a response.
struct Target {
  double value() const { return (lower + upper) / 2; }
  bool is_interval() const { return upper > lower; }

  Index response;
  double lower, upper;  // equal, unless all that is known is that it lies between them
  double sd = 0;        // of the observation's error
  /// Whether it is to match the response's mean, and not one run.
  bool of_mean = false;
};

struct Calibration {
  std::vector<Target> targets;
  /// The runs, the confidence, and the targets' responses as criteria, through which the runs are read.
  Goal reading;
};

struct Refinement {
  Index runs = 0;
  /// The root mean square error at which to stop, as a share of each response's spread over the domain.
  double error = 0;
};

/// What the user knows already.
struct Start {
  Table points{};  // to run first
  /// A row for each run that has been made: its inputs, and the simulator's responses.
  Table run_points{}, run_values{};
  std::string warning{};
};

/// A response that is a list over time.
struct SeriesSpec {
  std::string name;
  double every = 1;
};

/// One of the alternatives that a study compares.
struct Scenario {
  std::string name;
  Index point;  // among the spec's
};

/// Which of a study's points are compared one by one, and how.
struct ScenarioQuestion {
  /// The scenarios, with no runs yet, and the place of each among the spec's points.
  std::vector<scenarios::Sample> names{};
  std::vector<Index> points{};
  Index baseline = 0;
  std::vector<scenarios::Ratio> ratios{};
  std::optional<scenarios::Precision> precision{};
  /// Whether it leads the study's answer, and is not only a table beside the fits.
  bool leads = true;
};

/// For `parallel: auto`.
inline constexpr Index kAllWorkers = 0;

/// A spec for `study`, read and checked whole before any work starts.
struct StudySpec {
  /// `overrides` are each KEY=VALUE, as for --set.
  static StudySpec load(const Path& file, const Strings& overrides = {});
  static StudySpec from_value(Value root, const Strings& overrides = {});

  std::string name;
  std::string text;  // with its defaults written out
  std::uint64_t seed = 1;
  Component<Simulator> simulator;
  Domain domain;
  ResponseSet responses;
  Component<Design> design;  // may be unset, with no points, if there is a goal or a refinement
  Table points;
  std::vector<Index> replications;  // at each of the points
  RunLength run_length;
  bool common_random_numbers = false;
  std::vector<Cell::Entry> metamodels;
  std::optional<Refinement> refinement;
  std::optional<Goal> goal;
  Start start{};
  bool deterministic = false;  // the model has no noise
  /// The runs to keep in flight. Without it, each step waits for the one before.
  std::optional<Index> parallel{};
  std::vector<SeriesSpec> series{};
  std::vector<Scenario> scenarios{};
  std::optional<ScenarioQuestion> compared{};

  std::optional<Calibration> calibration{};
  /// Null if there are none. The simulator draws them, and they are not in the domain.
  std::shared_ptr<const UncertainInputs> uncertain{};
  /// What is worked out for each run: the simulator's responses, any draws, and the derived values. A derived
  /// value that reads a draw counts as simulated in `responses`, which has no draws.
  ResponseSet each_run{};
  /// False if only the uncertain inputs make its runs differ.
  bool has_own_noise = true;

  bool seeks_precision() const { return compared && compared->precision; }
  /// Whether it chooses runs by the results, and so has a use for any stored run.
  bool is_sequential() const { return goal || refinement || calibration; }
  /// Whether somebody else makes the runs.
  bool is_external() const { return simulator.type == "external"; }
  /// Whether runs.csv has the column `scenario`, and what that says of a point.
  bool labels_runs() const { return !scenarios.empty() && domain.find("scenario") < 0; }
  std::string scenario_at(Point x) const;
  /// A point for a sentence: by its scenario's name, or else by its inputs.
  std::string spoken_place(Point x) const;
  /// Whatever decides the uncertain inputs' draws; empty if there are none.
  std::string identity_of_draws() const;
  /// What the user should know before any run is made.
  Strings warnings() const;
  Index design_runs() const;
  /// With those of any refinement and search.
  Index most_runs() const;
};

}  // namespace simsurf
