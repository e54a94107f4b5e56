#pragma once

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// What each run gives: the simulator's responses, and then the values derived from them and the inputs.
class ResponseSet {
 public:
  ResponseSet() = default;
  ResponseSet(const Domain& domain, Strings simulated);

  /// The expression may name the inputs and everything before it.
  void derive(const std::string& name, const std::string& expression, const Location& where);

  const Strings& names() const { return names_; }
  Index size() const { return std::ssize(names_); }
  Index simulated() const { return size() - std::ssize(derived_); }
  /// Ignores letter case and blanks; -1 if there is none.
  Index find(std::string_view name) const;
  /// Whether it is derived from the inputs alone, and so needs no model.
  bool is_exact(Index k) const { return exact_[k]; }
  const Expression& formula(Index k) const { return derived_[k - simulated()]; }

  /// The inputs, then the responses and derived values, for expressions.
  const std::vector<Expression::Variable>& variables() const { return variables_; }
  /// Whether an expression of `variables` reads nothing that is random.
  bool is_exact(const Expression& expression) const;
  /// The values of `variables` for one run. `responses` may be empty, which leaves only the exact ones.
  void evaluate(Point x, Point responses, std::vector<double>& values) const;

  Archive archive() const;
  static ResponseSet from_archive(const Archive& archive, const Domain& domain);

 private:
  Index dimension_ = 0;
  Strings names_;
  std::vector<bool> exact_;
  std::vector<Expression> derived_;
  std::vector<Expression::Variable> variables_;
};

}  // namespace simsurf
