#include <algorithm>
#include <numeric>

#include <simsurf/analysis/questions/input_distribution.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

using Function = std::function<double(double)>;

struct Law {
  Function cdf, quantile;
};

std::optional<Law> law_of(const std::string& name, const std::vector<double>& p) {
  if (name == "uniform" && p.size() == 2 && p[0] < p[1])
    return Law{[=](double x) { return std::clamp((x - p[0]) / (p[1] - p[0]), 0.0, 1.0); },
               [=](double u) { return p[0] + u * (p[1] - p[0]); }};
  if (name == "normal" && p.size() == 2 && p[1] > 0)
    return Law{[=](double x) { return normal_cdf((x - p[0]) / p[1]); },
               [=](double u) { return p[0] + p[1] * normal_quantile(u); }};
  if (name == "lognormal" && p.size() == 2 && p[0] > 0 && p[1] > 0) {
    const double sd = std::sqrt(std::log1p(square(p[1] / p[0]))), centre = std::log(p[0]) - square(sd) / 2;
    return Law{[=](double x) { return x > 0 ? normal_cdf((std::log(x) - centre) / sd) : 0; },
               [=](double u) { return std::exp(centre + sd * normal_quantile(u)); }};
  }
  if (name != "triangular" || p.size() != 3 || p[0] > p[1] || p[1] > p[2] || p[0] == p[2])
    return std::nullopt;
  const double left = (p[2] - p[0]) * (p[1] - p[0]), right = (p[2] - p[0]) * (p[2] - p[1]);
  return Law{[=](double x) {
               if (x <= p[0] || x >= p[2]) return x <= p[0] ? 0.0 : 1.0;
               return x < p[1] ? square(x - p[0]) / left : 1 - square(p[2] - x) / right;
             },
             [=](double u) {
               return u * (p[2] - p[0]) < p[1] - p[0] ? p[0] + std::sqrt(u * left)
                                                      : p[2] - std::sqrt((1 - u) * right);
             }};
}

}  // namespace

Function input_distribution(const Input& input, const std::string& text, Strings& warnings) {
  const std::size_t open = text.find('(');
  std::vector<double> numbers;
  if (open != std::string::npos && text.back() == ')')
    for (const std::string& part : split(text.substr(open + 1, text.size() - open - 2), ','))
      numbers.push_back(parse_number(trim(part)).value_or(kMissing));
  if (!std::isfinite(std::accumulate(numbers.begin(), numbers.end(), 0.0))) numbers.clear();
  const std::string name = fold_name(text.substr(0, open));
  if (name == "weights" || input.is_categorical()) {
    if (name != "weights" || double(numbers.size()) != input.count() ||
        *std::min_element(numbers.begin(), numbers.end()) < 0 || Tally(numbers).mean() == 0)
      throw InputError(
          "--distribution of '{}' is '{}'; a category, or a whole number, takes weights(...) with a number "
          "for each of its values",
          input.name, text);
    std::partial_sum(numbers.begin(), numbers.end(), numbers.begin());
    return [=](double u) {
      return input.to_unit(
          input.lower +
          input.step * double(std::upper_bound(numbers.begin(), numbers.end() - 1, u * numbers.back()) -
                              numbers.begin()));
    };
  }
  const std::optional<Law> found = law_of(name, numbers);
  if (!found)
    throw InputError(
        "--distribution of '{}' is '{}'; write uniform(a, b), normal(mean, sd), lognormal(mean, sd) or "
        "triangular(a, mode, b)",
        input.name, text);
  const double half = input.is_discrete() ? input.step / 2 : 0, below = found->cdf(input.lower - half),
               inside = found->cdf(input.upper + half) - below;
  if (inside < 0.5)
    throw InputError("most of the distribution of '{}' lies outside the model's range, {} to {}; narrow it",
                     input.name, input.text(input.lower), input.text(input.upper));
  if (inside < 0.98)
    warnings.push_back(
        fmt::format("{:.0f}% of the distribution of '{}' lies outside the model's range, and is left out",
                    100 * (1 - inside), input.name));
  return [=, quantile = found->quantile](double u) {
    return input.to_unit(input.round(
        std::clamp(quantile(std::clamp(below + u * inside, 1e-12, 1 - 1e-12)), input.lower, input.upper)));
  };
}

}  // namespace simsurf
