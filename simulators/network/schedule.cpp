#include <algorithm>
#include <cmath>

#include <simsurf/simulators/network/schedule.hpp>

namespace simsurf::network {

double Schedule::time_of(Index step) const {
  const Index repeats = step / std::ssize(times);
  if (repeats > 0 && period == 0) return kInfinity;
  return double(repeats) * period + times[step % std::ssize(times)];
}

double Schedule::integral(double until) const {
  const double repeats = period > 0 && until > period ? std::floor(until / period) : 0,
               rest = until - repeats * period;
  double area = repeats > 0 ? repeats * integral(period) : 0;
  for (Index k = 0; k < std::ssize(times) && times[k] < rest; ++k)
    area += levels[k] * (std::min(time_of(k + 1), rest) - times[k]);
  return area;
}

double Schedule::highest() const { return *std::max_element(levels.begin(), levels.end()); }

}  // namespace simsurf::network
