#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include <simsurf/analysis/questions/criterion.hpp>

namespace simsurf {
namespace {

using Call = Expression::Call;
using Source = Criterion::Source;

const Location kNowhere;
const std::map<std::string, Term::Kind> kTermKinds{{"mean", Term::Kind::mean},
                                                   {"sd", Term::Kind::sd},
                                                   {"probability", Term::Kind::probability},
                                                   {"quantile", Term::Kind::quantile}};

/// The values of one run: the inputs and the responses.
Index run_width(const ResponseSet& responses) {
  return std::ranges::count_if(responses.variables(),
                               [](const auto& variable) { return !variable.constant; });
}

std::string without_backticks(std::string text) {
  std::erase(text, '`');
  return text;
}

Criterion named(const ResponseSet& responses, Index response, bool maximise) {
  // Under a stand-in, a name need not be one that an expression could hold.
  std::vector<Expression::Variable> variables;
  for (Index k = 0; k < run_width(responses); ++k) variables.push_back({fmt::format("v{}", k)});
  const std::string& stand_in = variables[Term::of_response(response, responses).place].name;
  return {responses.names()[response], Expression(stand_in, variables, {}), maximise ? -1.0 : 1.0,
          responses.is_exact(response)};
}

/// Takes the terms out of a criterion's text, and leaves a name in the place of each.
class TermReader {
 public:
  TermReader(const std::string& text, const ResponseSet& responses, const Location& where, Source source)
      : text_(text),
        responses_(responses),
        where_(where),
        source_(source),
        variables_(responses.variables()) {
    plain_ = Expression::rewrite_calls(text, responses.variables(), [&](const Call& call) {
      return kTermKinds.contains(call.name) ? std::optional(fmt::format("`{}`", name_for(call)))
                                            : std::nullopt;
    });
  }

  Expression compile(const std::string& text) const { return {text, variables_, where_}; }
  const std::string& plain() const { return plain_; }

  Criterion criterion(const Expression& expression, double sign) const {
    Criterion result{text_, expression, sign, false, terms_};
    result.exact = std::ranges::all_of(result.ingredients(responses_), &Term::exact);
    result.warnings = warnings(expression.text());
    return result;
  }

 private:
  std::string name_for(const Call& call) {
    std::string name = without_backticks(call.text);
    if (std::ranges::any_of(variables_, [&](const auto& variable) { return variable.name == name; }))
      return name;
    Term term = read(call);
    if (source_ == Source::fits) {
      if (const Index bare = responses_.find(without_backticks(call.arguments[0]));
          bare >= 0 && term.kind == Term::Kind::mean)
        return responses_.names()[bare];
      where_.fail("'{}' is worked out from runs, and a fitted model has only means; put it in a study's goal",
                  excerpt(name));
    }
    terms_.push_back(std::move(term));
    variables_.push_back({name});
    return name;
  }

  Term read(const Call& call) const {
    Term term{kTermKinds.at(call.name), without_backticks(call.text),
              run_width(responses_) + std::ssize(terms_)};
    const bool is_quantile = term.kind == Term::Kind::quantile;
    if (call.arguments.size() != (is_quantile ? 2 : 1) || call.arguments[0].empty())
      where_.fail("in '{}': {} takes {}", excerpt(text_, 100), call.name,
                  is_quantile ? "a value and a level, as in quantile(wait, 0.9)" : "one value");
    Expression::rewrite_calls(call.arguments[0], responses_.variables(), [&](const Call& inner) {
      if (kTermKinds.contains(inner.name))
        where_.fail(
            "in '{}': the argument of {} is worked out run by run, so it cannot hold {}; use a number there",
            excerpt(text_, 100), call.name, excerpt(inner.text));
      return std::nullopt;
    });
    const Expression argument(call.arguments[0], responses_.variables(), where_);
    term.exact = responses_.is_exact(argument);
    term.argument = argument;
    if (is_quantile) term.level = level_of(call);
    return term;
  }

  double level_of(const Call& call) const {
    const Expression level(call.arguments[1], responses_.variables(), where_);
    const double value = level.places().empty() ? level({}) : kMissing;
    if (!(value > 0 && value < 1))
      where_.fail("in '{}': a quantile's level is a number between 0 and 1, as in quantile({}, 0.9)",
                  excerpt(text_, 100), excerpt(call.arguments[0]));
    return value;
  }

  /// The first random response that the text names outside a term; empty if there is none.
  std::string bare_response(const std::string& text) const {
    const Index dimension = run_width(responses_) - responses_.size();
    const Expression expression = compile(text);
    for (const Index place : expression.places())
      if (const Index k = place - dimension; k >= 0 && k < responses_.size() && !responses_.is_exact(k))
        return responses_.names()[k];
    return "";
  }

  Strings warnings(const std::string& text) const {
    Strings found;
    const auto warn = [&](const std::string& part, const std::string& advice) {
      const std::string response = bare_response(part);
      if (response.empty()) return;
      found.push_back(fmt::format("in '{}', {} is applied to the mean of {}, and not to each run; {}{}",
                                  text_, part, response, source_ == Source::fits ? "in a study's goal, " : "",
                                  advice));
    };
    for (const std::string& test : Expression::comparisons(text))
      warn(test, fmt::format("write probability({}) for the share of runs in which it holds", test));
    Expression::rewrite_calls(text, variables_, [&](const Call& call) {
      if (call.name != "max" && call.name != "min") return std::nullopt;
      warn(call.text,
           call.arguments.size() == 1
               ? fmt::format("write quantile({}, {}) for the {} runs", call.arguments[0],
                             call.name == "max" ? 0.99 : 0.01, call.name == "max" ? "highest" : "lowest")
               : fmt::format("write mean({}) to take it run by run", call.text));
      return std::nullopt;
    });
    return found;
  }

  const std::string& text_;
  const ResponseSet& responses_;
  const Location& where_;
  Source source_;
  std::vector<Expression::Variable> variables_;
  std::vector<Term> terms_;
  std::string plain_;
};

}  // namespace

Term Term::of_response(Index response, const ResponseSet& responses) {
  return {Kind::mean, responses.names()[response], run_width(responses) - responses.size() + response,
          responses.is_exact(response)};
}

double Term::of_run(Point values) const {
  const double value = argument ? (*argument)(values) : values[place];
  if (!std::isfinite(value)) return kMissing;
  return kind == Kind::probability ? double(value != 0) : value;
}

Criterion Criterion::objective(const std::string& text, bool maximise, const ResponseSet& responses,
                               const Location& where, Source source) {
  if (const Index response = responses.find(text); response >= 0) return named(responses, response, maximise);
  const TermReader reader(text, responses, where, source);
  return reader.criterion(reader.compile(reader.plain()), maximise ? -1 : 1);
}

Criterion Criterion::limit(const std::string& text, const ResponseSet& responses, const Location& where,
                           Source source) {
  const TermReader reader(text, responses, where, source);
  const auto sides = Expression::sides(reader.compile(reader.plain()).text());
  if (!sides)
    where.fail(
        "the limit '{}' must be a comparison by <= or >=, such as \"wait <= 30\"; list several separately",
        excerpt(text));
  return reader.criterion(reader.compile(fmt::format("({}) - ({})", sides->first, sides->second)), 1);
}

std::vector<Criterion> Criterion::limits(const Strings& texts, const ResponseSet& responses,
                                         const Location& where, Source source) {
  std::vector<Criterion> found;
  for (const std::string& text : texts)
    for (const std::string& part : Expression::conjuncts(text, responses.variables()))
      found.push_back(limit(part, responses, where, source));
  return found;
}

std::vector<Index> Criterion::responses(Index dimension) const {
  std::set<Index> places;
  for (const Index place : expression.places())
    if (terms.empty() || place < terms[0].place) places.insert(place);
  for (const Term& term : terms)
    if (term.argument) places.insert(term.argument->places().begin(), term.argument->places().end());
  std::vector<Index> found;
  for (const Index place : places)
    if (place >= dimension) found.push_back(place - dimension);
  return found;
}

std::vector<Term> Criterion::ingredients(const ResponseSet& responses) const {
  const Index dimension = run_width(responses) - responses.size();
  std::vector<Term> found;
  for (const Index place : expression.places())
    if (place >= dimension && place < dimension + responses.size())
      found.push_back(Term::of_response(place - dimension, responses));
  found.insert(found.end(), terms.begin(), terms.end());
  return found;
}

Criterion Criterion::as_chance(const ResponseSet& responses) const {
  if (terms.size() != 1 || terms[0].kind != Term::Kind::quantile || exact) return *this;
  const Term& term = terms[0];
  const TermReader reader(text, responses, kNowhere, Source::runs);
  const auto sides = Expression::sides(reader.compile(reader.plain()).text());
  const std::string name = fmt::format("`{}`", term.text);
  if (!sides || !term.argument || (sides->first == name) == (sides->second == name)) return *this;
  const bool is_ceiling = sides->first == name;
  const std::string& bound = is_ceiling ? sides->second : sides->first;
  if (bound.find(name) != std::string::npos || !responses.is_exact(reader.compile(bound))) return *this;
  return limit(fmt::format("probability(({}) {} ({})) <= {}", term.argument->text(), is_ceiling ? ">" : "<",
                           bound, is_ceiling ? 1 - term.level : term.level),
               responses, kNowhere, Source::runs);
}

}  // namespace simsurf
