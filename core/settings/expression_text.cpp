// What can be read from an expression's text without compiling it.
#include <algorithm>

#include <simsurf/core/error.hpp>
#include <simsurf/core/settings/expression_text.hpp>

namespace simsurf::expression_text {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool in_name(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || byte >= 0x80 || c == '_' || c == '.';
}

Token word_token(const std::string& word, std::size_t start) {
  if (word == "and" || word == "or") return {Token::Kind::symbol, word == "and" ? "&&" : "||", start};
  return {is_digit(word[0]) || word[0] == '.' ? Token::Kind::number : Token::Kind::name, word, start};
}

/// A text that cannot be read has none here. Its error is given when it is compiled, with its place.
std::vector<Token> tokens_if_any(const std::string& text) {
  try {
    return tokenise(text);
  } catch (const InputError&) {
    return {};
  }
}

/// Of the tokens from `first` up to `end`.
std::string text_between(const std::string& text, const std::vector<Token>& tokens, std::size_t first,
                         std::size_t end) {
  const auto start = [&](std::size_t k) { return k < tokens.size() ? tokens[k].start : text.size(); };
  return std::string(trim(std::string_view(text).substr(start(first), start(end) - start(first))));
}

int depth_change(const Token& token) { return int(token.is("(")) - int(token.is(")")); }

}  // namespace

std::vector<Token> tokenise(const std::string& text) {
  static const Strings kSymbols{"**", "<=", ">=", "==", "!=", "&&", "||", "<", ">", "+",
                                "-",  "*",  "/",  "^",  "(",  ")",  ",",  "?", ":"};
  std::vector<Token> tokens;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
    const char c = text[at];
    end = at + 1;
    if (std::isspace(static_cast<unsigned char>(c)) != 0) continue;
    if (c == '`' || c == '"' || c == '\'') {
      const std::size_t close = text.find(c, end);
      if (close == std::string::npos) throw InputError("a quote is left open; close it");
      tokens.push_back(
          {c == '`' ? Token::Kind::name : Token::Kind::quoted, text.substr(end, close - end), at});
      end = close + 1;
    } else if (in_name(c)) {
      const auto exponent_sign = [&](std::size_t k) {
        return (is_digit(c) || c == '.') && (text[k] == '-' || text[k] == '+') &&
               (text[k - 1] == 'e' || text[k - 1] == 'E');
      };
      while (end < text.size() && (in_name(text[end]) || exponent_sign(end))) ++end;
      tokens.push_back(word_token(text.substr(at, end - at), at));
    } else {
      const auto symbol = std::find_if(kSymbols.begin(), kSymbols.end(), [&](const std::string& s) {
        return text.compare(at, s.size(), s) == 0;
      });
      if (symbol == kSymbols.end())
        throw InputError("'{}' has no meaning here; {}", c,
                         c == '=' ? "compare with ==" : "use + - * / ^, comparisons, and, or");
      tokens.push_back({Token::Kind::symbol, *symbol == "**" ? "^" : *symbol, at});
      end = at + symbol->size();
    }
  }
  return tokens;
}

bool needs_backticks(const std::string& name) { return !std::all_of(name.begin(), name.end(), in_name); }

std::string with_backticks(std::string text, const std::vector<Expression::Variable>& variables) {
  for (const Expression::Variable& variable : variables) {
    const std::string& name = variable.name;
    if (!needs_backticks(name) || parse_number(name)) continue;
    const std::string_view whole = trim(text);
    if (whole.starts_with(name)) {
      const std::string_view rest = trim(whole.substr(name.size()));
      if (rest.empty() || rest.find_first_of("<>=!") == 0)
        text = fmt::format("`{}`{}", name, whole.substr(name.size()));
    } else if (whole.ends_with(name)) {
      const std::string_view rest = trim(whole.substr(0, whole.size() - name.size()));
      if (rest.find_last_of("<>=") == rest.size() - 1) text = fmt::format("{} `{}`", rest, name);
    }
  }
  return text;
}

}  // namespace simsurf::expression_text

namespace simsurf {

using namespace expression_text;

std::optional<std::pair<std::string, std::string>> Expression::sides(const std::string& text) {
  std::optional<Token> comparison;
  int depth = 0;
  for (const Token& token : tokenise(text)) {
    depth += int(token.is("(")) - int(token.is(")"));
    if (depth > 0) continue;
    if (token.ends_comparison() || token.is_equality() || (token.is_order() && comparison))
      return std::nullopt;
    if (token.is_order()) comparison = token;
  }
  if (!comparison) return std::nullopt;
  const std::string left(trim(text.substr(0, comparison->start)));
  const std::string right(trim(text.substr(comparison->start + comparison->text.size())));
  return comparison->text[0] == '<' ? std::pair(left, right) : std::pair(right, left);
}

Strings Expression::conjuncts(const std::string& given, const std::vector<Variable>& variables) {
  const std::string text = with_backticks(given, variables);
  const std::vector<Token> tokens = tokens_if_any(text);
  Strings parts;
  std::size_t first = 0;
  std::optional<std::size_t> comparison;
  int depth = 0;
  for (std::size_t k = 0; k < tokens.size(); ++k) {
    if ((depth += depth_change(tokens[k])) > 0) continue;
    if (tokens[k].is("&&")) {
      parts.push_back(text_between(text, tokens, std::exchange(first, k + 1), k));
      comparison.reset();
    } else if (tokens[k].ends_comparison()) {
      return {given};
    } else if (tokens[k].is_order()) {
      if (comparison) parts.push_back(text_between(text, tokens, std::exchange(first, *comparison + 1), k));
      comparison = k;
    }
  }
  if (parts.empty()) return {given};
  parts.push_back(text_between(text, tokens, first, tokens.size()));
  return parts;
}

Strings Expression::comparisons(const std::string& text) {
  struct Stretch {
    std::size_t first;
    bool compares = false;
  };
  const std::vector<Token> tokens = tokens_if_any(text);
  std::vector<Stretch> open{{0}};
  Strings found;
  for (std::size_t k = 0; k <= tokens.size() && !open.empty(); ++k) {
    if (k == tokens.size() || tokens[k].is(")") || tokens[k].ends_comparison()) {
      if (open.back().compares) found.push_back(text_between(text, tokens, open.back().first, k));
      open.back() = {k + 1};
      if (k < tokens.size() && tokens[k].is(")")) open.pop_back();
    } else if (tokens[k].is("(")) {
      open.push_back({k + 1});
    } else if (tokens[k].is_order() || tokens[k].is_equality()) {
      open.back().compares = true;
    }
  }
  return found;
}

std::string Expression::rewrite_calls(const std::string& given, const std::vector<Variable>& variables,
                                      const std::function<std::optional<std::string>(const Call&)>& replace) {
  const std::string text = with_backticks(given, variables);
  const std::vector<Token> tokens = tokens_if_any(text);
  std::string result;
  std::size_t copied = 0;
  for (std::size_t k = 0; k + 1 < tokens.size(); ++k) {
    if (tokens[k].kind != Token::Kind::name || !tokens[k + 1].is("(")) continue;
    Call call{tokens[k].text, "", {}};
    std::size_t first = k + 2, last = first;
    for (int depth = 1; last < tokens.size(); ++last) {
      depth += depth_change(tokens[last]);
      if (depth == 0 || (depth == 1 && tokens[last].is(",")))
        call.arguments.push_back(text_between(text, tokens, std::exchange(first, last + 1), last));
      if (depth == 0) break;
    }
    if (last == tokens.size()) break;
    call.text = text_between(text, tokens, k, last + 1);
    if (const std::optional<std::string> replacement = replace(call)) {
      result += text.substr(copied, tokens[k].start - copied) + *replacement;
      copied = tokens[last].start + 1;
      k = last;
    }
  }
  return copied == 0 ? given : result + text.substr(copied);
}

}  // namespace simsurf
