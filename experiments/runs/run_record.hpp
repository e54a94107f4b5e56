#pragma once

#include <functional>
#include <unordered_map>

#include <simsurf/core/observations.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// The results of some runs, a row for each.
struct Runs {
  explicit Runs(Index responses = 1) : values(0, responses) {}

  Index size() const { return values.rows(); }
  void append(const Outcome& outcome);
  void append_failure(std::string cause);
  void append(const Runs& more);
  Outcome outcome(Index row) const;

  Table values;                         // a column for each response; all missing in a run that failed
  std::map<Index, std::string> causes;  // of the failures
  std::map<Index, Outcome> detailed;    // the runs with regimes, gradients or statistics
  /// The other numbers in the answers, which a later question may want. Without names there are no rows.
  Strings undeclared_names{};
  Table undeclared{};
};

/// Consecutive replications at one site, which is a point with its streams and its run length.
struct RunSpan {
  Hash site;
  Index first;
  Index count;
};

/// What the store keeps at one commit: the spans' runs, in order.
struct RunRecord {
  using Wanted = std::function<bool(std::string_view name)>;

  std::vector<RunSpan> spans;
  Runs runs;

  void append(const RunRecord& more);
  std::string bytes(const Strings& responses) const;
  /// Nothing if its runs lack one of these responses. Other numbers are read only if they are `wanted`.
  static std::optional<RunRecord> from_bytes(std::string_view bytes, const Strings& responses,
                                             const Wanted& wanted = {});
  /// Which runs a stored record has.
  static std::vector<RunSpan> spans_in(const Archive& record);
};

/// Runs that have been made before, by site.
class RunBook {
 public:
  struct Found {
    Index first, count, row;
  };

  explicit RunBook(Index responses) : runs_(responses) {}

  void add(const RunRecord& record);
  const Runs& runs() const { return runs_; }
  /// What it has of these replications, in order and each once. A run that worked hides one that failed.
  std::vector<Found> find(const Hash& site, Index first, Index last, bool with_failures) const;

 private:
  struct FirstWord {
    std::size_t operator()(const Hash& hash) const noexcept { return hash[0]; }
  };

  Runs runs_;
  std::unordered_multimap<Hash, Found, FirstWord> spans_;
};

/// Outcomes with all their parts, and back.
Archive archive_outcomes(const std::vector<Outcome>& outcomes);
std::vector<Outcome> outcomes_from(const Archive& archive);

}  // namespace simsurf
