#pragma once

#include <simsurf/core/linear_rules.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

/// Draws evenly from the part of a box that keeps some linear rules, however thin that is. It is a
/// hit-and-run walk (Smith 1984) along the edges of the rules' simplex tableaux.
class PolytopeSampler {
 public:
  PolytopeSampler(const Domain& domain, const LinearRules& rules, Stream stream);

  /// Whether no point keeps the rules, even with every input taken as continuous.
  bool is_empty() const { return position_.empty(); }
  /// Replaces the inputs that the rules read, and leaves the others. False if this draw could not be rounded
  /// to values that keep the rules.
  bool draw(std::span<double> x);

 private:
  struct Term {
    Index variable;
    double slope;
  };
  using Direction = std::vector<Term>;

  void find_start(const Domain& domain);
  std::vector<Direction> directions_of(Table tableau);
  void sweep();

  const LinearRules& rules_;
  Stream stream_;
  std::vector<Index> read_;
  /// The variables are the inputs that are read, and then a slack for each inequality.
  std::vector<double> position_, lower_, upper_;
  std::vector<std::vector<Direction>> bases_;
};

}  // namespace simsurf
