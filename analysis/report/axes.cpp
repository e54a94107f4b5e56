#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include <simsurf/analysis/report/axes.hpp>

namespace simsurf {
namespace {

constexpr int kPixels = 132;

/// The cell before a place on the unit scale, and how far that is towards the next.
std::pair<Index, double> locate(double u, Index count, bool steps) {
  if (steps || count == 1) return {std::min(Index(u * double(count)), count - 1), 0};
  const Index before = std::min(Index(u * double(count - 1)), count - 2);
  return {before, u * double(count - 1) - double(before)};
}

double sample_at(const Table& grid, const Relief& relief, double u, double v) {
  const auto [j, across] = locate(u, grid.columns(), relief.steps_x);
  const auto [i, up] = locate(v, grid.rows(), relief.steps_y);
  const auto along = [&, j = j, across = across](Index row) {
    return across > 0 ? std::lerp(grid(row, j), grid(row, j + 1), across) : grid(row, j);
  };
  return up > 0 ? std::lerp(along(i), along(i + 1), up) : along(i);
}

}  // namespace

double round_step(double width, double parts) {
  const double rough = width / parts, unit = std::pow(10, std::floor(std::log10(rough)));
  if (rough > 5 * unit) return 10 * unit;
  return rough > 2 * unit ? 5 * unit : 2 * unit;
}

Ticks ticks_of(const Input& input) {
  Ticks ticks;
  const auto add = [&](double value) {
    if (value >= input.lower - 1e-9 * input.width() && value <= input.upper + 1e-9 * input.width())
      ticks.emplace_back(input.to_unit(value),
                         input.is_discrete()
                             ? input.text(value)
                             : rounded_text(std::abs(value) < 1e-9 * input.width() ? 0 : value, 7));
  };
  if (input.is_categorical() || input.count() <= 9 || input.width() == 0) {
    for (Index k = 0; k <= Index(input.width()); ++k) add(input.lower + double(k));
  } else if (input.log_scale && input.upper > 12 * input.lower) {
    const int first = int(std::floor(std::log10(input.lower))),
              decades = int(std::log10(input.upper / input.lower));
    for (int power = first; power <= first + decades + 2; power += decades / 6 + 1)
      for (const double step : decades < 3 ? std::vector<double>{1, 2, 5} : std::vector<double>{1})
        add(input.round(step * std::pow(10, power)));
  } else {
    const double step = round_step(input.width(), 7.6);
    for (Index k = 0; k <= 8; ++k) add((std::ceil(input.lower / step - 1e-9) + double(k)) * step);
  }
  return ticks;
}

ReliefScript::ReliefScript(const Relief& relief) {
  // A region that is ruled out should not use up the colours.
  double low = kInfinity, high = -kInfinity;
  const std::vector<double>& values = relief.values.values();
  for (const bool all : {false, true}) {
    for (std::size_t k = 0; k < values.size(); ++k)
      if (std::isfinite(values[k]) &&
          (all || relief.excluded.rows() == 0 || relief.excluded.values()[k] <= 0))
        std::tie(low, high) = std::pair(std::min(low, values[k]), std::max(high, values[k]));
    if (low < high) break;
  }
  if (!std::isnan(relief.lowest)) std::tie(low, high) = std::pair(relief.lowest, relief.highest);
  if (!(low <= high)) low = high = 0;
  const double step = round_step(std::max({high - low, 1e-4 * std::abs(high), 1e-100}), 13),
               bottom = std::floor(low / step);
  const double bands = std::max(std::ceil(high / step) - bottom, 4.0);
  // Viridis, which keeps its order for the colour-blind and in grey.
  settings = fmt::format(
      "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725') maxcolors {}\n"
      "set cbrange [{:.15e}:{:.15e}]\nset cbtics {:e}\nunset grid\nset rmargin at screen 0.77\n",
      bands, bottom * step, (bottom + bands) * step, bands > 8 ? 2 * step : step);
  plots = {"'-' using 1:2:3 with image notitle"};
  std::string hatching;
  for (int row = 0; row < kPixels; ++row)
    for (int column = 0; column < kPixels; ++column) {
      const double u = (column + 0.5) / kPixels, v = (row + 0.5) / kPixels,
                   value = sample_at(relief.values, relief, u, v);
      data += fmt::format("{:.6f} {:.6f} {:.7g}\n", u, v, std::isfinite(value) ? value : low);
      if (relief.excluded.rows() == 0) continue;
      const int grey = (row + column) % 6 == 0 ? 120 : 235;
      hatching += fmt::format("{:.6f} {:.6f} {} {}\n", u, v, grey,
                              sample_at(relief.excluded, relief, u, v) > 0 ? 205 : 0);
    }
  data += "e\n";
  if (hatching.empty()) return;
  plots.emplace_back("'-' using 1:2:3:3:3:4 with rgbalpha notitle");
  data += hatching + "e\n";
}

}  // namespace simsurf
