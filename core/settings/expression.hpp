#pragma once

#include <functional>
#include <memory>
#include <optional>

#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

struct Location;

/// Arithmetic, comparisons, `and`, `or` and the usual functions of named numbers. It can run nothing else.
/// Copies share one compiled form, which is safe to call from many threads.
class Expression {
 public:
  struct Variable {
    std::string name;
    Strings levels{};                  // of a category, whose value is the level's place
    std::optional<double> constant{};  // if set, it takes no place among the values
  };

  /// Throws InputError, at `where`, for a broken expression or an unknown name or level.
  Expression(std::string text, const std::vector<Variable>& variables, const Location& where);

  /// `values` has one for each variable that is not constant, in order.
  double operator()(Point values) const;
  /// The places of the values that it reads, in increasing order.
  const std::vector<Index>& places() const;
  const std::string& text() const { return text_; }

  /// The sides of `a <= b` or `b >= a`, smaller first; nothing if the text is not one such comparison.
  static std::optional<std::pair<std::string, std::string>> sides(const std::string& text);
  /// The comparisons that must all hold: two for `a < b and c < d`, and for `a < b < c`.
  static Strings conjuncts(const std::string& text, const std::vector<Variable>& variables);
  /// Every comparison in the text, at any depth.
  static Strings comparisons(const std::string& text);

  struct Call {
    std::string name, text;
    Strings arguments;
  };
  /// The text with each function call replaced by what `replace` returns. Where it returns nothing, the calls
  /// among the arguments are offered next.
  static std::string rewrite_calls(const std::string& text, const std::vector<Variable>& variables,
                                   const std::function<std::optional<std::string>(const Call&)>& replace);

 private:
  struct Compiled;

  std::string text_;
  std::shared_ptr<Compiled> compiled_;
};

}  // namespace simsurf
