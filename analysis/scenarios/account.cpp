#include <algorithm>
#include <cmath>

#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf::scenarios {

Account::Account(Runs given, std::optional<Precision> wanted)
    : runs(std::move(given)),
      precision(std::move(wanted)),
      results(runs.responses.size()),
      curves(runs.timelines.size()),
      order(indices(std::ssize(results))) {
  parallel_for(std::ssize(results), [&](Index k) { results[k] = compare(runs, k); });
  parallel_for(std::ssize(curves), [&](Index k) { curves[k] = curves_of(runs, k); });
  if (precision)
    std::stable_partition(order.begin(), order.end(),
                          [&](Index k) { return std::ranges::count(precision->responses, k) > 0; });
}

std::string percent_text(double share) {
  const double percent = 100 * share;
  return (std::abs(percent) >= 10 ? fmt::format("{:.0f}", percent) : rounded_text(percent, 2)) + "%";
}

}  // namespace simsurf::scenarios
