#include <algorithm>
#include <bit>
#include <utility>

#include <simsurf/core/data/point_groups.hpp>
#include <simsurf/core/system/huge_pages.hpp>

namespace simsurf {

PointGroups::PointGroups(Index dimension, Index expected) : slots_(1024) {
  std::vector<double> room;
  reserve_large(room, dimension * expected);
  points_ = Table(dimension, std::move(room));
}

Index PointGroups::group_of(Point x) {
  std::uint64_t mixed = 0;
  // Adding zero makes -0 and +0 one value.
  for (const double value : x)
    mixed = (std::rotl(mixed, 29) ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0x9e3779b97f4a7c15;
  const auto hash = std::uint32_t(((mixed ^ (mixed >> 32)) * 0xd1342543de82ef95) >> 32);
  const std::size_t mask = slots_.size() - 1;
  std::size_t place = hash & mask;
  for (; slots_[place].group >= 0; place = (place + 1) & mask)
    if (slots_[place].hash == hash &&
        std::equal(x.begin(), x.end(), points_.row(slots_[place].group).begin()))
      return slots_[place].group;
  slots_[place] = {hash, std::int32_t(size())};
  points_.append(x);
  if (3 * size() > 2 * std::ssize(slots_)) grow();
  return size() - 1;
}

void PointGroups::grow() {
  const std::vector<Slot> old = std::exchange(slots_, {});
  reserve_large(slots_, 2 * old.size());
  slots_.resize(2 * old.size());
  const std::size_t mask = slots_.size() - 1;
  for (const Slot& slot : old) {
    if (slot.group < 0) continue;
    std::size_t place = slot.hash & mask;
    while (slots_[place].group >= 0) place = (place + 1) & mask;
    slots_[place] = slot;
  }
}

}  // namespace simsurf
