#include <boost/random/sobol.hpp>

#include <simsurf/designs/design.hpp>
#include <simsurf/designs/random.hpp>
#include <simsurf/designs/sobol.hpp>

namespace simsurf {
namespace {

/// Matousek's (1998) scramble: a random unit lower-triangular map of the digits, then a digital shift.
class Scramble {
 public:
  explicit Scramble(Stream& stream) : shift_(stream()) {
    for (int bit = 0; bit < 32; ++bit) columns_[bit] = (1U << bit) | (stream() & ((1U << bit) - 1));
  }

  double operator()(std::uint32_t digits) const {
    std::uint32_t result = shift_;
    for (; digits != 0; digits &= digits - 1) result ^= columns_[std::countr_zero(digits)];
    return (result + 0.5) * 0x1p-32;
  }

 private:
  std::uint32_t shift_;
  std::array<std::uint32_t, 32> columns_{};
};

class Sobol : public SpaceFillingDesign {
 public:
  explicit Sobol(const Options& options)
      : SpaceFillingDesign(options),
        scrambled_(options.flag("scramble")),
        skips_first_(options.has("skip_first") && options.flag("skip_first")),
        where_(options.where()) {}

  Index size(const Domain& domain) const override {
    if (domain.dimension() > kMostSobolDimensions)
      where_.fail("sobol has at most {} dimensions, not {}; use lhs", kMostSobolDimensions,
                  domain.dimension());
    return SpaceFillingDesign::size(domain);
  }

  Table fill(Index count, Index dimension, Stream& stream) const override {
    if (scrambled_ && skips_first_) return sobol_points_after_first(count, dimension, stream);
    return sobol_points(count, dimension, scrambled_ ? &stream : nullptr);
  }

  bool is_sequence() const override { return true; }
  std::string fingerprint() const override { return scrambled_ && !skips_first_ ? "net" : ""; }

 private:
  bool scrambled_, skips_first_;
  Location where_;
};

std::vector<Option> sobol_options() {
  Option skip = Option::flag("skip_first", false,
                             "With scramble: leave out the first point, as the unscrambled design does.");
  skip.fallback.clear();
  return SpaceFillingDesign::options(
      {Option::flag("scramble", false, "Randomise the digits, from the seed."), skip});
}

const Registration<Sobol> sobol_entry{
    {"sobol", "The Sobol sequence: evenly spread, and more points keep the earlier ones.", sobol_options()}};

Table sequence(Index count, Index dimension, Stream* scrambler, bool with_origin) {
  boost::random::sobol_engine<std::uint32_t, 32> engine(dimension);
  std::vector<Scramble> scrambles;
  for (Index j = 0; scrambler != nullptr && j < dimension; ++j) scrambles.emplace_back(*scrambler);
  Table points(count, dimension);
  for (Index i = 0; i < count; ++i)
    for (Index j = 0; j < dimension; ++j) {
      const std::uint32_t digits = with_origin && i == 0 ? 0 : engine();
      points(i, j) = scrambles.empty() ? digits * 0x1p-32 : scrambles[j](digits);
    }
  return points;
}

}  // namespace

Table sobol_points(Index count, Index dimension, Stream* scrambler) {
  return sequence(count, dimension, scrambler, scrambler != nullptr);
}

Table sobol_points_after_first(Index count, Index dimension, Stream& scrambler) {
  return sequence(count, dimension, &scrambler, false);
}

Table spread_points(Index count, Index dimension, Stream stream) {
  return dimension <= kMostSobolDimensions ? sobol_points(count, dimension, &stream)
                                           : latin_hypercube(count, dimension, stream);
}

}  // namespace simsurf
