#pragma once

#include <simsurf/core/settings/expression.hpp>

namespace simsurf::expression_text {

struct Token {
  enum class Kind { name, number, quoted, symbol };

  Kind kind;
  std::string text;
  std::size_t start;

  bool is(std::string_view symbol) const { return kind == Kind::symbol && text == symbol; }
  bool is_equality() const { return is("==") || is("!="); }
  bool is_order() const { return is("<") || is("<=") || is(">") || is(">="); }
  bool ends_comparison() const { return is("&&") || is("||") || is(",") || is("?") || is(":"); }
};

/// Names may have any letters, or anything between backticks, which muParser's own names may not.
std::vector<Token> tokenise(const std::string& text);
bool needs_backticks(const std::string& name);
/// Supplies them around a name that stands alone, or as one side of a comparison.
std::string with_backticks(std::string text, const std::vector<Expression::Variable>& variables);

}  // namespace simsurf::expression_text
