#include <algorithm>

#include <simsurf/simulators/command/template.hpp>

namespace simsurf::program {
namespace {

bool is_identifier(std::string_view text) {
  return !text.empty() && std::isdigit(static_cast<unsigned char>(text[0])) == 0 &&
         std::all_of(text.begin(), text.end(),
                     [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
}

}  // namespace

Template::Template(std::string_view text, const Strings& names, const Location& where) {
  constexpr std::size_t kLongestName = 200;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool doubled = text.substr(at).starts_with("{{");
    const std::string_view rest = text[at] == '{' ? text.substr(at + (doubled ? 2 : 1), kLongestName) : "";
    const std::string_view name = rest.substr(0, rest.find(doubled ? "}}" : "}"));
    const auto known = std::find(names.begin(), names.end(), name);
    // ${HOME} is a shell's.
    const bool of_shell = known == names.end() && at > 0 && text[at - 1] == '$';
    if (name.size() == rest.size() || of_shell || (known == names.end() && !is_identifier(name))) {
      texts_.back() += text[at];
      continue;
    }
    if (doubled) {
      texts_.back() += fmt::format("{{{}}}", name);
    } else if (known == names.end()) {
      Location place = where;
      place.line += int(std::count(text.begin(), text.begin() + at, '\n'));
      place.fail("nothing is called {{{0}}}; {1}. For the text itself, write {{{{{0}}}}}", name,
                 suggestion(name, names));
    } else {
      holes_.push_back(known - names.begin());
      texts_.emplace_back();
    }
    at += name.size() + (doubled ? 3 : 1);
  }
}

std::string Template::fill(const Strings& values) const {
  std::string result = texts_[0];
  for (std::size_t k = 0; k < holes_.size(); ++k) result.append(values[holes_[k]]).append(texts_[k + 1]);
  return result;
}

bool Template::uses(Index name) const { return std::count(holes_.begin(), holes_.end(), name) > 0; }

}  // namespace simsurf::program
