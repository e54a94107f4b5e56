#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {

/// A summary of the runs at a point, such as `quantile(wait, 0.9)`.
struct Term {
  enum class Kind { mean, sd, probability, quantile };

  /// What a response's bare name stands for.
  static Term of_response(Index response, const ResponseSet& responses);
  /// Its argument in one run, whose `values` are the inputs and then the responses.
  double of_run(Point values) const;
  /// "the mean of wait", or its text.
  std::string spoken() const { return argument ? text : (exact ? "" : "the mean of ") + text; }

  Kind kind = Kind::mean;
  std::string text;
  Index place = 0;                       // among the values that its criterion reads
  bool exact = false;                    // it reads nothing that is random
  std::optional<Expression> argument{};  // none for a bare response
  double level = 0;                      // of a quantile
};

/// A function of the inputs and the responses' expected values, which should be small.
struct Criterion {
  /// Runs give any term. Fits give only means, so there a term must itself be among the responses.
  enum class Source { fits, runs };

  /// A response, a derived value or an expression of them.
  static Criterion objective(const std::string& text, bool maximise, const ResponseSet& responses,
                             const Location& where, Source source = Source::fits);
  /// From `a <= b` or `b >= a`: a - b, which must not be positive.
  static Criterion limit(const std::string& text, const ResponseSet& responses, const Location& where,
                         Source source = Source::fits);
  /// One for each comparison: `a <= b <= c` gives two.
  static std::vector<Criterion> limits(const Strings& texts, const ResponseSet& responses,
                                       const Location& where, Source source = Source::fits);

  /// `values` are the inputs, then the responses, then its terms.
  double operator()(Point values) const { return sign * expression(values); }
  /// The responses that it reads, in its terms too.
  std::vector<Index> responses(Index dimension) const;
  /// All that it reads besides inputs: its bare responses, then its terms.
  std::vector<Term> ingredients(const ResponseSet& responses) const;
  /// `quantile(x, p) <= c` as the same limit on a chance, which single runs can bear on. Otherwise itself.
  Criterion as_chance(const ResponseSet& responses) const;

  std::string text;
  Expression expression;
  double sign = 1;
  bool exact = false;  // it reads nothing that is random
  std::vector<Term> terms{};
  /// Of functions that are applied to a mean, where the runs were probably meant.
  Strings warnings{};
};

}  // namespace simsurf
