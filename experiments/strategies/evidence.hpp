#pragma once

#include <set>

#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/experiments/strategies/repeats.hpp>

namespace simsurf::search {

/// Some runs at one point, as the criteria see them.
struct Sample {
  Index point = 0;
  /// Samples with the same one shared their random numbers; -1 if this shared none.
  Index block = -1;
  /// Each run's replication if its numbers are common, and otherwise -1.
  std::vector<Index> seeds;
  /// For each criterion, a value for each run, missing if the run did not give one. Their mean is the
  /// criterion's estimate, and their scatter is its own by the delta method.
  std::vector<std::vector<double>> values;
  /// For each criterion that aims at a target: a row for each run, and a column for each of its means.
  std::vector<Table> arguments{};

  std::vector<double> known(Index criterion) const;
  /// Of a limit on a chance, or on failures: the runs in which the unwanted event happened.
  Index events(Index criterion) const;
};

/// A number from one run's inputs and responses; missing if the run has none.
using Series = std::function<double(Point)>;

/// The log as it now is, read through a goal. After the goal's own criteria comes the rate of failed runs.
class Evidence {
 public:
  Evidence(const StudySpec& spec, const Goal& goal, const RunLog& log);

  const StudySpec& spec() const { return spec_; }
  const Goal& goal() const { return goal_; }
  const Domain& domain() const { return spec_.domain; }
  const RunLog& log() const { return log_; }
  Point x(Index point) const { return log_.points().row(point); }

  const Repeats& repeats() const { return repeats_; }
  /// As the spec says, or as the repeats show.
  bool is_deterministic() const { return spec_.deterministic || repeats_.show_no_noise(); }

  Index criteria() const { return std::ssize(readings_) + 1; }
  Index failure_rate() const { return std::ssize(readings_); }
  bool is_failure_rate(Index criterion) const { return criterion == failure_rate(); }
  bool is_exact(Index criterion) const;
  /// Only of an exact criterion.
  double exact(Index criterion, Point x) const;
  /// Whether it falls and rises again with some mean that it reads, as a distance from a target does.
  bool aims_at_target(Index criterion) const { return targeted_means(criterion) > 0; }
  /// If it does, the number of its means, and its value when those are given.
  Index targeted_means(Index criterion) const;
  double at_means(Index criterion, Point x, Point means) const;
  /// Whether replications at a point have differed in it, or may yet, since it counts events.
  bool is_random(Index criterion) const;
  /// If the criterion limits the chance of an event, the most that it allows. A run's value is then 1 or 0,
  /// less this.
  std::optional<double> allowed_chance(Index criterion) const;
  /// What the criterion gains or loses by one event, if it reads a single share; otherwise 0.
  double step_of_event(Index criterion, Point x) const;
  /// Whether it is a probability, or has been 0 or 1 in every run.
  bool is_share(const Term& term) const { return shares_.contains(term.text); }
  /// Whether some point has both failed and worked. Otherwise failures are taken to mark a region.
  bool fails_by_chance() const { return fails_by_chance_; }

  /// One for each point of each batch.
  std::vector<Sample> samples() const;
  /// The point's runs from this replication on. After the first, only this question's own runs count.
  Sample at(Index point, Index first = 0) const;
  /// The same runs, a row for each: the inputs, then the responses.
  Table runs_at(Index point, Index first = 0) const;
  /// For each point, the values that its runs have.
  std::vector<std::vector<double>> by_point(const Series& series) const;

 private:
  using Blocks = std::vector<const RunLog::Block*>;
  /// A criterion in the form that steers the search.
  struct Reading {
    Criterion criterion;
    std::vector<Term> ingredients;
    std::optional<double> allowed_chance{};
    double event = 1;  // the value of its share that is unwanted
    bool aims_at_target = false;
  };

  void note_if_share(const Term& term);
  void note_if_chance(Reading& limit) const;
  bool turns_with_a_mean(Index criterion) const;
  double with_share(const Reading& reading, Point x, double share) const;
  Blocks blocks_at(Index point, Index first) const;
  Table runs_of(const Blocks& blocks, Index first) const;
  Sample sample_of(const Blocks& blocks, Index first) const;

  const StudySpec& spec_;
  const Goal& goal_;
  const RunLog& log_;
  Repeats repeats_;
  std::vector<Blocks> blocks_;  // of each point
  std::vector<Reading> readings_;
  std::set<std::string> shares_;
  bool fails_by_chance_ = false;
  double tolerated_failures_ = 0;
};

/// The runs of two samples that shared their random numbers: each one's a - b. Empty if too few did.
std::vector<double> paired_gaps(const Sample& a, const Sample& b, Index criterion);

/// The difference of two expected values: paired, where the samples share enough random numbers.
struct Difference {
  Difference(const Sample& a, const Sample& b, Index criterion);

  double mean = kMissing, standard_error = kInfinity, freedom = 1;
};

}  // namespace simsurf::search
