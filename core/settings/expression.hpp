#pragma once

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

 private:
  struct Compiled;

  std::string text_;
  std::shared_ptr<Compiled> compiled_;
};

}  // namespace simsurf
