#include <algorithm>

#include <fmt/format.h>

#include <simsurf/analysis/decision.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {

Estimate Estimate::of(Point values, double confidence) {
  const Tally tally(values);
  if (tally.count() < 2) return {tally.mean()};
  if (tally.variance() == 0) return {tally.mean(), tally.mean(), tally.mean()};
  const auto n = double(tally.count());
  double cubes = 0;
  for (const double value : values) cubes += std::pow(value - tally.mean(), 3);
  const double t = student_quantile((1 + confidence) / 2, n - 1),
               a = std::abs(cubes) / n / std::pow(tally.variance(), 1.5) / (6 * std::sqrt(n));
  // Willink's cube root is wild in small samples; this is its expansion.
  const double near = t * tally.standard_error(), far = (t + a * (1 + 2 * t * t)) * tally.standard_error();
  return {tally.mean(), tally.mean() - (cubes < 0 ? far : near), tally.mean() + (cubes < 0 ? near : far)};
}

std::string Decision::status_text() const {
  if (status == Status::met) return "met";
  return status == Status::too_close ? "too close to call" : "nothing feasible found";
}

Sheet Decision::best(const Strings& inputs, const Strings& responses) const {
  Sheet sheet{"", inputs, {values}, {}};
  for (std::size_t k = 0; k < responses.size(); ++k) {
    for (const char* suffix : {"", "_lower", "_upper"}) sheet.columns.push_back(responses[k] + suffix);
    for (const double value : {estimates[k].mean, estimates[k].lower, estimates[k].upper})
      sheet.rows[0].push_back(exact_text(value));
  }
  sheet.columns.emplace_back("status");
  sheet.rows[0].push_back(status_text());
  return sheet;
}

Archive Decision::archive() const {
  Table numbers(0, 3);
  for (const Estimate& estimate : estimates)
    numbers.append(std::vector{estimate.mean, estimate.lower, estimate.upper});
  Archive archive;
  archive.put("objective", objective);
  archive.put("maximise", double(maximise));
  archive.put("limits", limits);
  archive.put("x", x);
  archive.put("values", values);
  archive.put("estimates", numbers.values());
  archive.put("status", double(status));
  archive.put("sentences", sentences);
  archive.put("alternatives", alternatives.archive());
  archive.put("progress", progress.values());
  return archive;
}

Decision Decision::from_archive(const Archive& archive) {
  Decision decision{archive.text("objective"),
                    archive.number("maximise") != 0,
                    archive.texts("limits"),
                    archive.numbers("x"),
                    archive.texts("values"),
                    {},
                    Status(archive.integers("status", 3).at(0)),
                    archive.texts("sentences"),
                    Sheet::from_archive(archive.nested("alternatives")),
                    Table(2, archive.numbers("progress"))};
  const Table numbers(3, archive.numbers("estimates"));
  for (Index k = 0; k < numbers.rows(); ++k)
    decision.estimates.push_back({numbers(k, 0), numbers(k, 1), numbers(k, 2)});
  return decision;
}

std::string spoken_point(const Domain& domain, Point x) {
  Strings parts;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const Input& input = domain.inputs[j];
    parts.push_back(input.name + " = " + (input.is_discrete() ? input.text(x[j]) : rounded_text(x[j], 4)));
  }
  return join(parts);
}

std::string spoken(const Estimate& estimate) {
  if (!(estimate.upper > estimate.lower)) return rounded_text(estimate.mean, 6);
  // Enough digits for two of the interval's width, and no exponent for ordinary sizes.
  const double size = std::log10(std::max(std::abs(estimate.lower), std::abs(estimate.upper)));
  const int digits =
      std::clamp(int(std::floor(size) - std::floor(std::log10(estimate.upper - estimate.lower))) + 2,
                 std::clamp(int(size) + 1, 2, 7), 8);
  return fmt::format("{} ({} to {})", rounded_text(estimate.mean, digits),
                     rounded_text(estimate.lower, digits), rounded_text(estimate.upper, digits));
}

}  // namespace simsurf
