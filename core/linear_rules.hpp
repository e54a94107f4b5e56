#pragma once

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// slopes . x is at most `bound`, or equal to it.
struct LinearRule {
  enum class Relation { at_most, below, equal };

  double excess(Point x) const;
  /// Up to rounding.
  bool holds(Point x) const;

  std::string text;
  Relation relation;
  std::vector<Index> places;  // of the inputs that it reads
  std::vector<double> slopes;
  double bound;
  /// What rounding may leave in the excess.
  double tolerance;
};

/// The comparisons in a domain's `where` that are linear in its inputs. They are found by probing, so that
/// any way of writing them will do.
class LinearRules {
 public:
  explicit LinearRules(const Domain& domain);

  const std::vector<LinearRule>& all() const { return rules_; }
  bool empty() const { return rules_.empty(); }
  /// Whether an equality reads a continuous input, so that no point drawn from the box would keep it.
  bool leave_no_volume() const;
  /// The equalities that read a continuous input and are not linear.
  const Strings& curved_equalities() const { return curved_; }
  bool hold(Point x) const;

  /// Moves x to the nearest point of the box that keeps the rules, as if every input were continuous. Those
  /// `held` stay. False if it found none.
  bool project(std::span<double> x, const std::vector<bool>& held = {}) const;
  /// The same, to a point nearby whose values are of their inputs' kinds.
  bool repair(std::span<double> x, std::vector<bool> held = {}) const;

 private:
  double multiplier(const LinearRule& rule, Point from, const std::vector<double>& freedoms) const;

  std::vector<Input> inputs_;
  std::vector<LinearRule> rules_;
  std::vector<Index> read_;  // the inputs that some rule reads
  Strings curved_;
};

/// Whether a rule that is false at x is so only through rounding, as 0.1 + 0.2 == 0.3 is.
bool holds_but_for_rounding(const Domain& domain, const Expression& rule, Point x);

}  // namespace simsurf
