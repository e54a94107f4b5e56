#include <algorithm>
#include <cmath>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <zlib.h>

#include <simsurf/analysis/report/relief.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

constexpr int kPixels = 264;
constexpr double kMostContours = 13;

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

/// The least and the greatest. A region that is ruled out should not use up the colours.
std::pair<double, double> span_of(const Relief& relief) {
  if (!std::isnan(relief.lowest)) return {relief.lowest, relief.highest};
  double low = kInfinity, high = -kInfinity;
  const std::vector<double>& values = relief.values.values();
  for (const bool all : {false, true}) {
    for (std::size_t k = 0; k < values.size(); ++k)
      if (std::isfinite(values[k]) &&
          (all || relief.excluded.rows() == 0 || relief.excluded.values()[k] <= 0))
        std::tie(low, high) = std::pair(std::min(low, values[k]), std::max(high, values[k]));
    if (low < high) break;
  }
  return low <= high ? std::pair(low, high) : std::pair(0.0, 0.0);
}

/// Viridis, which keeps its order for the colour-blind and in grey.
Colour viridis(double share) {
  constexpr std::array<Colour, 5> kStops{
      {{0x44, 0x01, 0x54}, {0x3b, 0x52, 0x8b}, {0x21, 0x91, 0x8c}, {0x5e, 0xc9, 0x62}, {0xfd, 0xe7, 0x25}}};
  const auto [before, beyond] = locate(share, std::ssize(kStops), false);
  Colour colour{};
  for (std::size_t k = 0; k < colour.size(); ++k)
    colour[k] = int(std::lround(std::lerp(kStops[before][k], kStops[before + 1][k], beyond)));
  return colour;
}

Colour hatched(Colour colour, int row, int column) {
  constexpr int kSpacing = 12, kThickness = 2, kLine = 120, kGround = 235;
  constexpr double kOpacity = 0.8;
  const int grey = (row + column) % kSpacing < kThickness ? kLine : kGround;
  for (int& part : colour) part = int(std::lerp(part, grey, kOpacity));
  return colour;
}

std::string big_endian(std::size_t number) {
  return {char(number >> 24U), char(number >> 16U), char(number >> 8U), char(number)};
}

const Bytef* zlib_bytes(const std::string& text) { return reinterpret_cast<const Bytef*>(text.data()); }

std::string png_chunk(const std::string& type, const std::string& content) {
  const std::string body = type + content;
  return big_endian(content.size()) + body + big_endian(crc32(0, zlib_bytes(body), uInt(body.size())));
}

/// Each row is a zero, for no filter, and then the red, green and blue of each pixel.
std::string square_png(const std::string& rows) {
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, zlib_bytes(rows), rows.size()) != Z_OK)
    throw WorkError("there is too little memory to draw a map");
  packed.resize(size);
  const std::string eight_bit_colour{8, 2, 0, 0, 0};
  return "\x89PNG\r\n\x1a\n" +
         png_chunk("IHDR", big_endian(kPixels) + big_endian(kPixels) + eight_bit_colour) +
         png_chunk("IDAT", packed) + png_chunk("IEND", "");
}

std::string base64(const std::string& bytes) {
  namespace iterators = boost::archive::iterators;
  using Digit = iterators::base64_from_binary<iterators::transform_width<const char*, 6, 8>>;
  return std::string(Digit(bytes.data()), Digit(bytes.data() + bytes.size())) +
         std::string((3 - bytes.size() % 3) % 3, '=');
}

}  // namespace

ReliefPicture::ReliefPicture(const Relief& relief) {
  constexpr Index kFewestBands = 4, kMostLabels = 8;
  const auto [low, high] = span_of(relief);
  const double step = round_step(std::max({high - low, 1e-4 * std::abs(high), 1e-100}), kMostContours),
               bottom = std::floor(low / step);
  const auto count =
      Index(std::clamp(std::ceil(high / step) - bottom, double(kFewestBands), 2 * kMostContours));
  for (Index k = 0; k < count; ++k) bands.push_back(viridis(double(k) / double(count - 1)));
  scale = {bottom * step, (bottom + double(count)) * step};
  for (Index k = 0; k <= count; ++k)
    if (const double edge = bottom + double(k); count <= kMostLabels || std::fmod(edge, 2) == 0)
      scale.ticks.emplace_back(edge * step, fmt::format("{:.7g}", edge * step));

  std::string rows;
  for (int row = kPixels - 1; row >= 0; --row) {
    rows += '\0';
    for (int column = 0; column < kPixels; ++column) {
      const double u = (column + 0.5) / kPixels, v = (row + 0.5) / kPixels;
      const double band = sample_at(relief.values, relief, u, v) / step - bottom;
      Colour colour = bands[std::isfinite(band) ? Index(std::clamp(band, 0.0, double(count - 1))) : 0];
      if (relief.excluded.rows() > 0 && sample_at(relief.excluded, relief, u, v) > 0)
        colour = hatched(colour, row, column);
      for (const int part : colour) rows += char(part);
    }
  }
  address = "data:image/png;base64," + base64(square_png(rows));
}

}  // namespace simsurf
