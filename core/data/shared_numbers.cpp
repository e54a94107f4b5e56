#include <cmath>
#include <map>

#include <simsurf/core/data/shared_numbers.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {

bool replications_move_together(const Responses& responses) {
  constexpr double kFalseAlarms = 1e-3;
  // With fewer degrees of freedom at a point, its scores take so few values that they can agree exactly by
  // chance. Friedman's chi-squared form of the test allows for that, and the F form does not.
  constexpr double kFewestForF = 4, kEndlessFreedom = 1e6;
  // An analysis of variance by replication, of scores that give each point's noise the same size.
  std::map<double, Tally> streams;
  double freedom = 0, points = 0;
  for (Index i = 0; i < std::ssize(responses.details); ++i) {
    const PointDetail& detail = responses.details[i];
    if (detail.streams.empty() || !(responses.variance[i] > 0)) continue;
    for (std::size_t k = 0; k < detail.streams.size(); ++k)
      if (!std::isnan(detail.streams[k]))
        streams[detail.streams[k]].add((detail.values[k] - responses.mean[i]) /
                                       std::sqrt(responses.variance[i]));
    freedom += double(responses.replications[i] - 1);
    ++points;
  }
  double between = 0;
  for (const auto& stream : streams) between += double(stream.second.count()) * square(stream.second.mean());
  const double above = double(streams.size()) - 1, below = freedom - above;
  if (above < 1 || below < 1) return false;
  if (freedom < kFewestForF * points)
    return fisher_tail(between / above, above, kEndlessFreedom) < kFalseAlarms;
  const double within = std::fmax(freedom - between, 1e-12 * freedom);
  return fisher_tail(between / above / (within / below), above, below) < kFalseAlarms;
}

}  // namespace simsurf
