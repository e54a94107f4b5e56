#include <bit>
#include <map>

#include <fmt/format.h>

#include <simsurf/analysis/report/latex.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t length = std::min<std::size_t>(std::max(std::countl_one(lead), 1), text.size());
  char32_t code = length == 1 ? lead : lead & (0xFF >> (length + 1));
  for (std::size_t i = 1; i < length; ++i) code = (code << 6) | (text[i] & 0x3F);
  text.remove_prefix(length);
  return code;
}

}  // namespace

std::string escape_latex(std::string_view text) {
  // Brackets and stars are braced, or a preceding \\ would take them as its argument.
  static const std::map<char32_t, std::string_view> kSpecial{{U'\\', "$\\backslash$"},
                                                             {U'{', "$\\{$"},
                                                             {U'}', "$\\}$"},
                                                             {U'$', "{\\char36}"},
                                                             {U'&', "\\&"},
                                                             {U'#', "\\#"},
                                                             {U'%', "\\%"},
                                                             {U'_', "\\_"},
                                                             {U'^', "\\^{}"},
                                                             {U'~', "\\~{}"},
                                                             {U'<', "$<$"},
                                                             {U'>', "$>$"},
                                                             {U'|', "$|$"},
                                                             {U'[', "{[}"},
                                                             {U'*', "{*}"},
                                                             {U'"', "\\texttt{\"}"},
                                                             {U'`', "\\`{}"},
                                                             {U'±', "$\\pm$"},
                                                             {U'×', "$\\times$"},
                                                             {U'−', "$-$"},
                                                             {U'–', "--"},
                                                             {U'—', "---"},
                                                             {U'µ', "$\\mu$"},
                                                             {U'°', "$^\\circ$"}};
  static const Strings kGreek = split(
      "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathit{o} pi rho varsigma "
      "sigma tau upsilon phi chi psi omega",
      ' ');
  std::string result;
  while (!text.empty()) {
    const std::string_view before = text;
    const char32_t code = take_character(text);
    const bool accented =
        code >= U'À' && code <= U'ÿ' && std::u32string_view(U"ÐÞðþ÷").find(code) == std::u32string_view::npos;
    if (kSpecial.contains(code))
      result += kSpecial.at(code);
    else if (code < U' ' || code == 0x7F)
      result += ' ';
    else if (code < 0x7F || accented)
      result += before.substr(0, before.size() - text.size());
    else if (code >= U'α' && code <= U'ω')
      result += "$\\" + kGreek[code - U'α'] + "$";
    else
      result += fmt::format("{{[}}U+{:04X}]", std::uint32_t(code));
  }
  return result;
}

}  // namespace simsurf
