#include <simsurf/analysis/questions/sensitivity.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {

SobolIndices sobol_indices(const Surface& surface, const Domain& domain, Index samples,
                           const PointSource& source, std::uint64_t seed) {
  // Independent randomisations give the standard errors.
  constexpr Index kBatches = 8;
  const Index d = domain.dimension(), n = (samples + kBatches - 1) / kBatches;
  std::vector<Tally> first(d), total(d);
  Tally variance, level;
  for (Index batch = 0; batch < kBatches; ++batch) {
    const Table both = source(n, 2 * d, StreamAddress(seed, Activity::analysis, batch).stream());
    std::vector<Index> columns = indices(d), others = columns;
    for (Index& column : others) column += d;
    const auto evaluate = [&](const std::vector<Index>& chosen) {
      return surface.mean(domain.from_unit(both.select_columns(chosen)));
    };
    const std::vector<double> a = evaluate(columns), b = evaluate(others);
    const double centre = (Tally(a).mean() + Tally(b).mean()) / 2;
    variance.add((Tally(a).variance() + Tally(b).variance()) / 2 * double(n - 1) / double(n));
    level.add(square(centre));
    for (Index j = 0; j < d; ++j) {
      columns[j] += d;
      const std::vector<double> mixed = evaluate(columns);
      columns[j] -= d;
      Tally alone, with_others;
      for (Index i = 0; i < n; ++i) {
        alone.add((b[i] - centre) * (mixed[i] - a[i]));
        with_others.add(square(mixed[i] - a[i]) / 2);
      }
      first[j].add(alone.mean());
      total[j].add(with_others.mean());
    }
  }
  if (!(variance.mean() > 1e-24 * level.mean()))
    throw InputError(
        "the model is constant over its box, so no input has a share of its variance; check the data");
  SobolIndices result;
  for (Index j = 0; j < d; ++j) {
    result.first.push_back(first[j].mean() / variance.mean());
    result.total.push_back(total[j].mean() / variance.mean());
    result.first_error.push_back(first[j].standard_error() / variance.mean());
    result.total_error.push_back(total[j].standard_error() / variance.mean());
  }
  return result;
}

Sheet sensitivity_table(const Domain& domain, const SobolIndices& found, int digits) {
  Sheet sheet{"Sobol indices", {"input", "first_order", "total", "first_order_se", "total_se"}, {}, {}};
  for (Index j = 0; j < domain.dimension(); ++j) {
    Strings& row = sheet.rows.emplace_back(1, domain.inputs[j].name);
    for (const double value : {found.first[j], found.total[j], found.first_error[j], found.total_error[j]})
      row.push_back(digits > 0 ? fmt::format("{:.{}f}", value, digits) : exact_text(value));
  }
  return sheet;
}

}  // namespace simsurf
