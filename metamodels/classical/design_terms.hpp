#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/observations.hpp>

namespace simsurf::classical {

/// The mean, an input, its square, or a product of two inputs.
struct Term {
  Index first = -1, second = -1;

  bool is_linear() const { return first >= 0 && second < 0; }
  bool is_square() const { return first >= 0 && first == second; }
  bool is_interaction() const { return second > first; }
  bool operator==(const Term&) const = default;
};

/// A term, and those that the design cannot tell from it at all.
struct Effect {
  /// At the design's points, the effect's first term is `factor` times this one, plus `shift`.
  struct Alias {
    Term term;
    double factor = 1, shift = 0;
  };
  std::vector<Alias> aliases;

  Term term() const { return aliases.front().term; }
};

using Effects = std::vector<Effect>;

/// Least squares on some effects, with each point weighted by its replications.
struct Regression {
  Regression(const Matrix& columns, const Observations& data);

  /// A row for each effect: the weights of the points' means that estimate it.
  Matrix weights;
  Vector estimates, residuals;
  double squares = 0;  // of the residuals, on the scale of one run
  double spare = 0;    // their degrees of freedom
};

/// What a design with at most three levels of each encoded input can estimate.
class DesignTerms {
 public:
  explicit DesignTerms(const Observations& data);

  /// The mean, then the inputs and the squares that do not follow from earlier ones.
  const Effects& main() const { return main_; }
  /// The interactions that do not follow from the main effects.
  const Effects& interactions() const { return interactions_; }
  /// Of the interactions, by their places: those that can be estimated whatever the others are.
  const std::vector<Index>& separable() const { return separable_; }
  /// Terms that are in no effect, since they follow from several main effects together.
  const std::vector<Term>& absorbed() const { return absorbed_; }
  /// The main effects and some of the interactions.
  Effects with(const std::vector<Index>& interactions) const;
  /// The interactions that explain far more of the main effects' residuals than a choice among them could by
  /// chance.
  std::vector<Index> outstanding(const Observations& data) const;

  /// Each input from -1/2 to 1/2, so that a coefficient is the change from low to high.
  Matrix coded(const Table& x) const;
  const Matrix& coded_points() const { return points_; }
  static Array column(Term term, const Matrix& coded);
  /// At the design's points.
  Matrix columns(const Effects& effects) const;

  std::string name(Term term) const;
  /// "x4 = x1*x2 = -x3*x5".
  std::string name(const Effect& effect) const;

 private:
  bool joins(Effects& effects, const Matrix& directions, Term term, const Vector& direction) const;
  void find_separable(const Matrix& remainders);

  Strings names_;
  Vector centres_, widths_;
  Matrix points_;
  Effects main_, interactions_;
  std::vector<Index> separable_;
  std::vector<Term> absorbed_;
};

}  // namespace simsurf::classical
