#include <simsurf/core/points.hpp>

namespace simsurf {

Points Points::around(Point base) {
  Points points{Table(base)};
  points.starts_ = {0};
  return points;
}

void Points::append(std::span<const Departure> departures) {
  departures_.insert(departures_.end(), departures.begin(), departures.end());
  starts_.push_back(std::ssize(departures_));
}

std::span<const Points::Departure> Points::departures(Index i) const {
  return std::span(departures_).subspan(starts_[i], starts_[i + 1] - starts_[i]);
}

Point Points::row(Index i, std::vector<double>& buffer) const {
  if (!is_sparse()) return dense_.row(i);
  buffer = dense_.values();
  for (const Departure& departure : departures(i)) buffer[departure.input] = departure.value;
  return buffer;
}

Table Points::table() const {
  if (!is_sparse()) return dense_;
  Table result(size(), dimension());
  std::vector<double> buffer;
  for (Index i = 0; i < size(); ++i) {
    const Point x = row(i, buffer);
    std::copy(x.begin(), x.end(), result.row(i).begin());
  }
  return result;
}

Points Points::select(std::span<const Index> chosen) const {
  if (!is_sparse()) return Points(dense_.select_rows(chosen));
  Points result = around(dense_.row(0));
  for (Index i : chosen) result.append(departures(i));
  return result;
}

}  // namespace simsurf
