#pragma once

#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/analysis/report/page.hpp>
#include <simsurf/experiments/study/batch.hpp>
#include <simsurf/experiments/study/run_log.hpp>

namespace simsurf {

/// How far the driver may run ahead of the results.
struct Pacing {
  /// The runs to keep in flight. With 0, each step waits for the one before.
  Index width = 0;
  /// The most that the question can have spent when its time is up.
  Index horizon = kCountless;
};

/// All that a strategy knows.
struct History {
  /// The runs that this question has asked for itself.
  Index spent() const { return asked.spent(); }
  Index pending() const { return asked.count(RunLog::State::pending); }
  /// How many more would fill the width.
  Index room() const { return std::max<Index>(pacing.width - pending(), 0); }

  /// Finished runs alone, and of each request only those before its first unfinished one: otherwise the quick
  /// runs, such as those with short queues, would bias every estimate.
  const RunLog& seen;
  const RunLog& asked;
  Pacing pacing{};
};

/// With no runs, and unless it is `done`, a step means "wait for more results".
struct Step {
  Batch batch{};
  /// All that the strategy must remember to go on from here.
  Archive state{};
  /// It will ask for nothing after this batch.
  bool done = false;
};

/// The best so far, while a study goes on.
struct Standing {
  std::string brief{};  // for the progress line
  std::string sentence{};
  Sheet best{};
  /// The runs spent, and the objective as then estimated.
  Table progress{0, 2};
};

/// What a strategy's runs came to.
struct Finding {
  Strings answer{}, remarks{}, warnings{};
  std::optional<Decision> decision{};
  /// By the names of their files.
  std::map<std::string, Sheet> tables{};
  /// For the terminal.
  std::vector<Sheet> shown{};
  /// For the report, before what it says of the fits.
  std::vector<Page::Section> sections{};
  /// The point that it puts first, if that is no decision.
  std::vector<double> focus{};
};

/// A way to choose runs. It has no clock, store or simulator, and keeps nothing between steps but the
/// `state`, which is empty at first.
class Strategy {
 public:
  virtual ~Strategy() = default;

  /// Whatever makes this another question, so that its stored steps do not apply. Never the budget.
  virtual std::string subject() const = 0;
  virtual Step next(const History& history, const Archive& state) const = 0;
  virtual Finding conclude(const History& /*history*/, const Archive& /*state*/) const { return {}; }

  virtual Standing standing(const Archive& /*state*/) const { return {}; }
  /// The runs for which time must be left after those that it has asked for. Nothing if it is these that give
  /// its answer, so that none may be dropped.
  virtual std::optional<Index> reserve(const Archive& /*state*/) const { return 0; }
  /// The fewest further runs with which it could plan anew.
  virtual Index least_runs() const { return 0; }
  /// Whether it goes on to new random numbers while no run has worked. A crash may follow the seed.
  virtual bool outlasts_bad_seeds() const { return false; }
  virtual RunLog::Origin origin() const { return RunLog::Origin::asked; }
};

using Strategies = std::vector<std::unique_ptr<const Strategy>>;

}  // namespace simsurf
