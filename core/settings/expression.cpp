#include <algorithm>
#include <cmath>
#include <mutex>
#include <numbers>

#include <muParser.h>

#include <simsurf/core/settings/expression.hpp>
#include <simsurf/core/settings/expression_text.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {
namespace {

using namespace expression_text;

constexpr std::size_t kLongestExpression = 4000;

std::string backtick_hint(const std::string& text, const std::vector<Expression::Variable>& variables) {
  for (const Expression::Variable& variable : variables)
    if (needs_backticks(variable.name) && text.find(variable.name) != std::string::npos &&
        text.find("`" + variable.name) == std::string::npos)
      return fmt::format("write the name `{}` between backticks", variable.name);
  return {};
}

/// 1 < x < 3 would be read as (1 < x) < 3, which is always true.
void refuse_chains(const std::vector<Token>& tokens) {
  std::vector<bool> compared{false};
  for (const Token& token : tokens) {
    if (token.is("(")) compared.push_back(false);
    if (token.is(")") && compared.size() > 1) compared.pop_back();
    if (token.ends_comparison()) compared.back() = false;
    if (!token.is_equality() && !token.is_order()) continue;
    if (compared.back()) throw InputError("comparisons cannot be chained; write a < b and b < c");
    compared.back() = true;
  }
}

void define_functions(mu::Parser& parser) {
  using Unary = double (*)(double);
  const std::pair<const char*, Unary> unary[] = {{"log", std::log},
                                                 {"floor", std::floor},
                                                 {"ceil", std::ceil},
                                                 {"round", std::round},
                                                 {"not", [](double x) { return x == 0 ? 1.0 : 0.0; }}};
  for (const auto& [name, function] : unary) parser.DefineFun(name, function);
  parser.DefineFun(
      "pow", +[](double x, double y) { return std::pow(x, y); });
  parser.DefineFun(
      "mod", +[](double x, double y) { return x - y * std::floor(x / y); });
  parser.DefineFun(
      "if", +[](double test, double yes, double no) { return test != 0 ? yes : no; });
}

std::optional<double> level_number(const std::string& level) {
  const std::string word = fold_name(level);
  if (word == "true" || word == "false") return word == "true" ? 1 : 0;
  return parse_number(level);
}

/// Rewrites an expression in muParser's terms: the variable at place k is vK, and a level is its place.
class Translator {
 public:
  Translator(const std::string& text, const std::vector<Expression::Variable>& variables)
      : tokens_(tokenise(text)), variables_(variables) {
    refuse_chains(tokens_);
  }

  std::string translate(const mu::Parser& parser) {
    std::string result;
    for (Index k = 0; k < std::ssize(tokens_); ++k) {
      if (const auto comparison = level_comparison(k)) {
        result += *comparison;
        k += 2;
      } else {
        result += plain(k, parser);
      }
      result += tokens_[k].kind == Token::Kind::name && symbol_at(k + 1, "(") ? "" : " ";
    }
    return result;
  }

  std::vector<Index> places;

 private:
  bool symbol_at(Index k, std::string_view symbol) const {
    return k < std::ssize(tokens_) && tokens_[k].is(symbol);
  }

  const Expression::Variable* find(const Token& token) const {
    for (const Expression::Variable& variable : variables_)
      if (token.kind == Token::Kind::name && variable.name == token.text) return &variable;
    return nullptr;
  }

  std::string value_of(const Expression::Variable& variable) {
    if (variable.constant) return fmt::format("({})", *variable.constant);
    places.push_back(std::count_if(variables_.data(), &variable, [](const auto& v) { return !v.constant; }));
    return fmt::format("v{}", places.back());
  }

  /// `category == level`, or the reverse, starting at token k.
  std::optional<std::string> level_comparison(Index k) {
    if (k + 2 >= std::ssize(tokens_) || !tokens_[k + 1].is_equality()) return std::nullopt;
    for (const auto& [name, level] : {std::pair(k, k + 2), {k + 2, k}}) {
      const Expression::Variable* category = find(tokens_[name]);
      if (category == nullptr || category->levels.empty()) continue;
      const Strings& levels = category->levels;
      const auto found = std::find(levels.begin(), levels.end(), tokens_[level].text);
      const bool numeric =
          std::all_of(levels.begin(), levels.end(), [](const auto& l) { return parse_number(l); });
      if (numeric && tokens_[level].kind != Token::Kind::quoted) continue;
      if (found == levels.end())
        throw InputError("'{}' has no level '{}'; {}", category->name, tokens_[level].text,
                         suggestion(tokens_[level].text, levels));
      return fmt::format("({} {} {})", value_of(*category), tokens_[k + 1].text, found - levels.begin());
    }
    return std::nullopt;
  }

  /// Levels such as 8, 16 and 32 stand for themselves in arithmetic.
  std::string level_value(const Expression::Variable& category) {
    Strings terms;
    for (const std::string& level : category.levels) {
      const std::optional<double> number = level_number(level);
      if (!number)
        throw InputError("'{0}' is a category; compare it with a level, as in {0} == '{1}'", category.name,
                         level);
      terms.push_back(fmt::format("({} == {}) * ({})", value_of(category), terms.size(), *number));
    }
    return "(" + join(terms, " + ") + ")";
  }

  std::string plain(Index k, const mu::Parser& parser) {
    const Token& token = tokens_[k];
    if (token.kind == Token::Kind::symbol) return token.text;
    if (token.kind == Token::Kind::quoted)
      throw InputError("'{}' is text, which can only be compared with a category; put a name in backticks",
                       token.text);
    if (token.kind == Token::Kind::number) {
      if (!parse_number(token.text)) throw InputError("'{}' is not a number; is a * missing?", token.text);
      return token.text;
    }
    Strings known;
    if (symbol_at(k + 1, "(")) {
      for (const auto& entry : parser.GetFunDef())
        if (entry.first != "rnd") known.push_back(entry.first);
      if (std::count(known.begin(), known.end(), token.text) > 0) return token.text;
      throw InputError("there is no function '{}'; {}", token.text, suggestion(token.text, known));
    }
    if (const Expression::Variable* variable = find(token))
      return variable->levels.empty() ? value_of(*variable) : level_value(*variable);
    if (token.text == "pi") return exact_text(std::numbers::pi);
    if (token.text == "not") throw InputError("write not(...), with brackets");
    for (const Expression::Variable& variable : variables_) known.push_back(variable.name);
    throw InputError("there is no name '{}'; {}", token.text, suggestion(token.text, known));
  }

  std::vector<Token> tokens_;
  const std::vector<Expression::Variable>& variables_;
};

}  // namespace

struct Expression::Compiled {
  std::mutex mutex;  // muParser evaluates in storage of its own
  mu::Parser parser;
  std::vector<Index> places;
  std::vector<double> values;
};

Expression::Expression(std::string text, const std::vector<Variable>& variables, const Location& where)
    : text_(with_backticks(std::move(text), variables)), compiled_(std::make_shared<Compiled>()) {
  mu::Parser& parser = compiled_->parser;
  try {
    if (text_.size() > kLongestExpression)
      throw InputError("it is over {} characters; shorten it", kLongestExpression);
    define_functions(parser);
    // Its optimiser cuts the operands of constant `and` and `or` down to whole numbers.
    parser.EnableOptimizer(false);
    Translator translator(text_, variables);
    parser.SetExpr(translator.translate(parser));
    std::vector<Index>& used = compiled_->places = translator.places;
    std::sort(used.begin(), used.end());
    used.erase(std::unique(used.begin(), used.end()), used.end());
    compiled_->values.resize(used.size());
    for (std::size_t k = 0; k < used.size(); ++k)
      parser.DefineVar(fmt::format("v{}", used[k]), &compiled_->values[k]);
    parser.Eval();
    if (parser.GetNumResults() != 1) throw InputError("it has a stray comma; write decimals with a point");
  } catch (const InputError& error) {
    const std::string hint = backtick_hint(text_, variables);
    where.fail("in '{}': {}", excerpt(text_, 100), hint.empty() ? error.what() : hint);
  } catch (const mu::ParserError&) {
    where.fail("'{}' is not a whole expression; check its brackets, operators and functions' arguments",
               excerpt(text_, 100));
  }
}

double Expression::operator()(Point values) const {
  Compiled& compiled = *compiled_;
  const std::lock_guard guard(compiled.mutex);
  for (std::size_t k = 0; k < compiled.places.size(); ++k) {
    // A comparison would turn a missing value into a plain no.
    if (std::isnan(compiled.values[k] = values[compiled.places[k]])) return kMissing;
  }
  return compiled.parser.Eval();
}

const std::vector<Index>& Expression::places() const { return compiled_->places; }

}  // namespace simsurf
