#pragma once

#include <simsurf/experiments/strategies/confirm/judgement.hpp>
#include <simsurf/experiments/strategies/optimise/exact_runs.hpp>
#include <simsurf/experiments/strategies/optimise/plan.hpp>
#include <simsurf/experiments/strategies/optimise/proposals.hpp>
#include <simsurf/experiments/strategies/optimise/search_state.hpp>
#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf::search {

/// One step of a search, or its judgement. It goes through the stages until one of them asks for runs.
class Search {
 public:
  Search(const StudySpec& spec, const Goal& goal, const History& history, const Archive& state);

  Step step();
  Judgement judgement() const;
  const SearchState& state() const { return state_; }

 private:
  /// Each use of random numbers in a step has a stream of its own.
  enum class Draw { thinning, favourite, batch, rivals, neighbours };

  void adopt_budget();
  Stream stream(Draw purpose) const;
  std::vector<Index> numbers_of(const Table& points) const;
  Index fresh_replication() const;
  /// The points share new random numbers, in groups of at most `group`.
  void request(const Table& points, Index runs, Index group = kCountless);
  std::vector<Sample> thinned(const std::vector<Sample>& samples) const;
  Table points_of(const std::vector<Sample>& samples) const;

  // The stages that look for the best point.
  bool opens(const Plan& plan);
  Table next_spread(Index count);
  void repeat(Index point);
  bool spreads_further(const Plan& plan, const Surrogates& surrogates, const std::vector<Sample>& samples,
                       Index runs);
  void search_globally(const Plan& plan);
  void search_locally(const Plan& plan);
  void move(TrustRegion& region, const Plan& plan, bool is_last);
  // Their forms for a model without noise.
  void search_exactly(const Plan& plan);
  std::vector<double> local_trial(const ExactRuns& runs, bool polishes);
  void look_for_noise(const Surrogates& surrogates, const ExactRuns& runs, const Plan& plan);
  void poll();
  void note_best(const ExactRuns& runs);
  // Those that choose among a few, and check the choice.
  void open_contest(const Table& entrants);
  void hold_contest(const Plan& plan);
  void check(const Plan& plan);
  void repeat_extremes(const Plan& plan);

  const StudySpec& spec_;
  const Goal& goal_;
  const History& history_;
  const RunLog& log_;  // what has been seen
  Index spent_;
  Evidence evidence_;
  FeasibleRegion feasible_;
  SearchState state_;
  Index budget_ = 0;  // the state's, or less if time is short
  Batch batch_;
  bool waits_ = false;
};

}  // namespace simsurf::search
