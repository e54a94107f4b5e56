#include <algorithm>
#include <bit>
#include <cmath>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/design.hpp>

namespace simsurf {
namespace {

constexpr int kMostBasicFactors = 20;

/// A column of a two-level design is the product of the basic factors whose bits it has. Returns columns of
/// which no fewer than `resolution` multiply to the identity, as many as a greedy search finds.
std::vector<unsigned> choose_columns(int basic, Index wanted, Index resolution) {
  // For each column, the fewest chosen ones whose product it is.
  std::vector<std::uint8_t> word_length(std::size_t{1} << basic);
  std::vector<unsigned> columns(basic);
  for (unsigned c = 0; c < word_length.size(); ++c) word_length[c] = std::popcount(c);
  for (int bit = 0; bit < basic; ++bit) columns[bit] = 1U << bit;
  for (unsigned c = 1; c < word_length.size() && std::ssize(columns) < wanted; ++c) {
    if (word_length[c] + 1 < resolution) continue;
    columns.push_back(c);
    for (unsigned other = 0; other < word_length.size(); ++other)
      word_length[other] = std::min<int>(word_length[other], word_length[other ^ c] + 1);
  }
  return columns;
}

/// Corners of the unit cube: 2^basic of them.
struct Fraction {
  static Fraction smallest(Index factors, Index resolution, const Location& where) {
    for (int basic = 0; basic <= kMostBasicFactors; ++basic)
      if (auto columns = choose_columns(basic, factors, resolution); std::ssize(columns) >= factors)
        return {basic, columns};
    where.fail("this design has over 2^{} corners; use a lower 'resolution', or sobol", kMostBasicFactors);
  }

  static Fraction best(Index factors, Index corners, const Location& where) {
    const int basic = int(std::bit_width(std::size_t(corners))) - 1;
    if (!std::has_single_bit(std::size_t(corners)) || corners <= factors || basic > factors)
      where.fail("'points' must be a power of two above {0}, and at most 2^{0}; try {1}", factors,
                 std::bit_ceil(std::size_t(factors) + 1));
    for (Index resolution = basic + 1;; --resolution)
      if (auto columns = choose_columns(basic, factors, resolution); std::ssize(columns) >= factors)
        return {basic, columns};
  }

  Table corners() const {
    Table unit(Index{1} << basic, std::ssize(columns));
    for (Index i = 0; i < unit.rows(); ++i)
      for (Index j = 0; j < unit.columns(); ++j)
        unit(i, j) = 1 - std::popcount(~unsigned(i) & columns[j]) % 2;
    return unit;
  }

  int basic;
  std::vector<unsigned> columns;
};

/// A classical plan for some of the inputs, repeated at every level of the categories that it leaves out.
class Classical : public Design {
 public:
  explicit Classical(Options options) : options_(std::move(options)) {}

  Index size(const Domain& domain) const override { return points(domain).rows(); }
  Points generate(const Domain& domain, Stream /*stream*/) const override { return Points(points(domain)); }
  Layout lay_out(const Domain& domain, Stream /*stream*/) const override {
    return {Points(distinct_allowed(domain, points(domain)))};
  }

 protected:
  /// In the unit cube.
  virtual Table plan(Index factors) const = 0;
  virtual bool crosses(const Input& input) const { return input.is_categorical(); }

  Table with_centre(Table unit) const {
    if (options_.flag("centre")) unit.append(std::vector(unit.columns(), 0.5));
    return unit;
  }

  Options options_;

 private:
  Table points(const Domain& domain) const {
    std::vector<Index> factors, crossed;
    double combinations = 1;
    for (Index j = 0; j < domain.dimension(); ++j)
      (crosses(domain.inputs[j]) ? crossed : factors).push_back(j);
    for (const Index j : crossed) combinations *= domain.inputs[j].count();
    const Table unit = factors.empty() ? Table(1, 0) : plan(std::ssize(factors));
    if (combinations * double(unit.rows()) * double(domain.dimension()) > 1e8)
      options_.where().fail("this design has {:.3g} points, too many; use sobol",
                            combinations * double(unit.rows()));
    Table result(unit.rows() * Index(combinations), domain.dimension());
    for (Index i = 0; i < result.rows(); ++i) {
      for (Index k = 0; k < std::ssize(factors); ++k)
        result(i, factors[k]) = domain.inputs[factors[k]].from_unit(unit(i % unit.rows(), k));
      Index rest = i / unit.rows();
      for (const Index j : crossed) {
        result(i, j) = double(rest % Index(domain.inputs[j].count()));
        rest /= Index(domain.inputs[j].count());
      }
    }
    return result;
  }
};

class Factorial : public Classical {
 public:
  using Classical::Classical;

  Table plan(Index factors) const override {
    const Index levels = options_.integer("levels");
    const double count = std::pow(double(levels), double(factors));
    if (count * double(factors) > 1e8)
      options_.where().fail("this factorial has {:.3g} points, too many; use fractional-factorial", count);
    Table unit(Index(count), factors);
    for (Index i = 0; i < unit.rows(); ++i)
      for (Index j = 0, rest = i; j < factors; ++j, rest /= levels)
        unit(i, j) = double(rest % levels) / double(levels - 1);
    return levels % 2 == 0 ? with_centre(unit) : unit;
  }
};

class FractionalFactorial : public Classical {
 public:
  explicit FractionalFactorial(const Options& options) : Classical(options) {
    if (options.has("points") && options.has("resolution"))
      options.where("points").fail("give 'points' or 'resolution', not both");
  }

  Table plan(Index factors) const override {
    return with_centre(
        options_.has("points")
            ? Fraction::best(factors, options_.integer("points"), options_.where("points")).corners()
            : Fraction::smallest(factors, options_.integer_or("resolution", 4), options_.where()).corners());
  }

  bool crosses(const Input& input) const override { return input.is_categorical() && input.count() > 2; }
};

class CentralComposite : public Classical {
 public:
  using Classical::Classical;

  Table plan(Index factors) const override {
    Table unit = Fraction::smallest(factors, 5, options_.where()).corners();
    // The axial points are at the bounds, so a rotatable design draws its corners in.
    const double reach = options_.text("form") == "rotatable" ? std::pow(double(unit.rows()), 0.25) : 1;
    for (double& u : std::span(unit.data(), unit.values().size())) u = 0.5 + (u - 0.5) / reach;
    std::vector<double> point(factors, 0.5);
    for (double& u : point) {
      for (const double end : {0.0, 1.0}) {
        u = end;
        unit.append(point);
      }
      u = 0.5;
    }
    unit.append(point);
    return unit;
  }
};

Option centre_option() { return Option::flag("centre", false, "Add the centre, which shows curvature."); }

const Registration<Factorial> full{
    {"factorial",
     "Every combination of the inputs' low and high values, and of the categories' levels.",
     {Option::integer("levels", "2", "Equally spaced values of each numeric input.").range(2, 1000),
      centre_option()}}};
const Registration<FractionalFactorial> fractional{
    {"fractional-factorial",
     "A regular fraction of the two-level factorial, for screening many inputs.",
     {Option::integer("resolution", "", "3: main effects; 4 (the default): clear of pairs; 5: pairs too.")
          .range(3, 8),
      Option::integer("points", "", "Instead: the corners, a power of two, at the best resolution found.")
          .range(2, 1 << 20),
      centre_option()}}};
const Registration<CentralComposite> composite{
    {"central-composite",
     "Corners of resolution 5, axial points and the centre: enough for a quadratic.",
     {Option::choice("form", {"faces", "rotatable"},
                     "Corners at the bounds; or drawn in, for equal precision all round.")}}};

}  // namespace
}  // namespace simsurf
