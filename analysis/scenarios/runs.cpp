#include <algorithm>

#include <simsurf/analysis/inference/differences.hpp>
#include <simsurf/analysis/scenarios/runs.hpp>

namespace simsurf::scenarios {
namespace {

std::string squeezed(std::string_view name) {
  std::string text = fold_name(name);
  std::erase(text, '_');
  return text;
}

}  // namespace

Index find_response(std::string_view name, const Strings& responses) {
  name = trim(name);
  if (name.size() > 2 && name.front() == '`' && name.back() == '`') name = name.substr(1, name.size() - 2);
  auto found = std::ranges::find(responses, name);
  if (found == responses.end()) found = std::ranges::find(responses, fold_name(name), fold_name);
  return found == responses.end() ? -1 : found - responses.begin();
}

Ratio Ratio::parse(const std::string& name, const std::string& text, const Strings& responses,
                   const Location& where) {
  if (trim(name).empty() || find_response(name, responses) >= 0)
    where.fail("the name '{}' is taken; choose another for the ratio", excerpt(name));
  // A response's own name may hold a slash.
  for (std::size_t slash = text.find('/'); slash != std::string::npos; slash = text.find('/', slash + 1)) {
    Ratio ratio{name, find_response(text.substr(0, slash), responses),
                find_response(text.substr(slash + 1), responses)};
    if (ratio.numerator >= 0 && ratio.denominator >= 0) return ratio;
  }
  where.fail(
      "the ratio '{}' is '{}'; write one response over another, as in served / calls. The responses are {}",
      excerpt(name), excerpt(text), excerpt(join(responses), 300));
}

void Runs::add_ratio(const Ratio& ratio) {
  const auto is_exact = [&](Index k) { return responses[k].kind == Response::Kind::exact; };
  responses.push_back({ratio.name, is_exact(ratio.numerator) && is_exact(ratio.denominator)
                                       ? Response::Kind::exact
                                       : Response::Kind::ratio});
  for (Sample& sample : samples)
    sample.values.push_back(
        ratio_pseudo_values(sample.values[ratio.numerator], sample.values[ratio.denominator]));
}

Index Runs::most_runs() const {
  Index most = 0;
  for (const Sample& sample : samples) most = std::max(most, std::ssize(sample.keys));
  return most;
}

Sample named(const std::string& name) { return {name, "'" + excerpt(name) + "'"}; }

Sample named_by(const Strings& settings, const Strings& values) {
  if (values.size() == 1 && !parse_number(values[0])) return named(values[0]);
  Strings parts;
  for (std::size_t j = 0; j < settings.size(); ++j) parts.push_back(settings[j] + " = " + values[j]);
  return {values.size() == 1 ? values[0] : join(parts), named(join(parts)).label};
}

Index find_baseline(const std::string& name, const std::vector<Sample>& samples, const Location& where) {
  Strings names;
  for (const Sample& sample : samples) names.push_back(sample.name);
  if (const auto found = std::ranges::find(names, name); found != names.end()) return found - names.begin();
  const auto is_meant = [&](const Sample& sample) {
    return squeezed(sample.name) == squeezed(name) || squeezed(sample.label) == squeezed("'" + name + "'");
  };
  if (std::ranges::count_if(samples, is_meant) != 1)
    where.fail("the baseline '{}' is not a scenario; {}", excerpt(name), suggestion(name, names));
  return std::ranges::find_if(samples, is_meant) - samples.begin();
}

}  // namespace simsurf::scenarios
