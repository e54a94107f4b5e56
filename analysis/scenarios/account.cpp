#include <algorithm>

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

bool Account::is_always_zero(Index response) const {
  return runs.responses[response].kind == Response::Kind::random &&
         std::ranges::all_of(results[response],
                             [](const Result& result) { return result.mean.mean == 0 && result.sd == 0; });
}

}  // namespace simsurf::scenarios
