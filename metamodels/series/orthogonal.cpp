#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/series/legendre.hpp>
#include <simsurf/metamodels/series/tensor_terms.hpp>

namespace simsurf {
namespace {

constexpr Index kRowsAtOnce = 512;

/// In order of total degree.
std::vector<TensorTerm> first_terms(Index count, Index dimension) {
  std::vector<TensorTerm> terms(1);
  for (Index t = 0; std::ssize(terms) < count; ++t)
    for (Index j = t == 0 ? 0 : terms[t].back().input; j < dimension && std::ssize(terms) < count; ++j)
      terms.push_back(raised(terms[t], j));
  return terms;
}

class SeriesSurface : public Surface {
 public:
  SeriesSurface(Domain domain, BasisFamily family, Vector coefficients)
      : domain_(std::move(domain)),
        family_(family),
        terms_(first_terms(coefficients.size(), domain_.dimension())),
        coefficients_(std::move(coefficients)) {}

  std::vector<double> mean(const Table& x) const override {
    const Matrix unit = view(domain_.to_unit(x));
    std::vector<double> values(x.rows());
    parallel_blocks(x.rows(), kRowsAtOnce, [&](Index begin, Index end) {
      view(values, begin, end) =
          evaluate_terms(terms_, unit.middleRows(begin, end - begin), family_) * coefficients_;
    });
    return values;
  }

  Summary summary() const override {
    Summary summary{{{"terms", double(terms_.size())}}, {}, {}};
    for (Index t = 0; t < coefficients_.size(); ++t) {
      Strings parts;
      for (const Factor& factor : terms_[t])
        parts.push_back(fmt::format("phi{}({})", factor.degree, domain_.inputs[factor.input].name));
      summary.parameters.push_back({t == 0 ? "constant" : join(parts, "*"), coefficients_(t)});
    }
    return summary;
  }

  Archive state() const override {
    Archive archive;
    archive.put("coefficients", as_point(coefficients_));
    return archive;
  }

 private:
  Domain domain_;
  BasisFamily family_;
  std::vector<TensorTerm> terms_;
  Vector coefficients_;
};

class Orthogonal : public Metamodel {
 public:
  explicit Orthogonal(const Options& options)
      : options_(options), family_(options.text("basis") == "fourier" ? fourier : legendre) {
    if (options.has("shape") != (options.text("density") == "beta"))
      options.where("density").fail("density: beta and 'shape' go together; give both or neither");
  }

  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    const Index n = data.size();
    const Matrix unit = view(data.unit_points());
    const Vector weights = inverse_density(unit, data.uniform);
    // Taking the mean out first costs nothing in bias, and removes its share of every coefficient's variance.
    const double level = weights.dot(view(data.mean)) / double(n);
    const Vector weighted = weights.array() * (view(data.mean).array() - level);
    const std::vector<TensorTerm> terms = first_terms(most_terms(n), data.dimension());
    Vector sums = Vector::Zero(std::ssize(terms)), squares = sums;
    for (Index first = 0; first < n; first += kRowsAtOnce) {
      const Index count = std::min(kRowsAtOnce, n - first);
      const Matrix draws = weighted.segment(first, count).asDiagonal() *
                           evaluate_terms(terms, unit.middleRows(first, count), family_);
      sums += draws.colwise().sum();
      squares += draws.colwise().squaredNorm();
    }
    Vector coefficients = sums / double(n);
    coefficients(0) = level;
    // A term lowers the integrated squared error by its true square less its variance, of which the square of
    // the estimate less twice the variance is unbiased. Asking a little more keeps chance from adding a long
    // tail.
    Index kept = 1;
    double gain = 0, best = 0;
    for (Index t = 1; t < coefficients.size(); ++t) {
      gain +=
          square(coefficients(t)) - 2.5 * (squares(t) / double(n) - square(coefficients(t))) / double(n - 1);
      if (gain <= best) continue;
      best = gain;
      kept = t + 1;
    }
    return std::make_shared<SeriesSurface>(data.domain, family_,
                                           coefficients.head(options_.integer_or("terms", kept)));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    return std::make_shared<SeriesSurface>(data.domain, family_, view(state.numbers("coefficients")));
  }

  Index fewest_points(Index /*dimension*/) const override { return 2; }
  double cost(const Problem& problem) const override {
    return 100 * double(problem.points) * double(most_terms(problem.points));
  }

 private:
  Index most_terms(Index points) const {
    return options_.integer_or("terms", std::clamp<Index>(points / 2, 2, options_.integer("max_terms")));
  }

  /// 1 / h at each point, scaled to average 1.
  Vector inverse_density(const Matrix& unit, bool known_uniform) const {
    const std::string& rule = options_.text("density");
    const auto n = double(unit.rows());
    Array logs = Array::Zero(unit.rows());
    for (Index j = 0; j < unit.cols() && rule != "uniform" && !(rule == "auto" && known_uniform); ++j) {
      if (rule == "beta") {
        const std::vector<double> shape = options_.numbers("shape", 2);
        // A data file's box ends at its outermost points, where the density would be zero or infinite.
        const Array inside =
            (unit.col(j).array() > 0 && unit.col(j).array() < 1)
                .select(unit.col(j).array(), unit.col(j).array().max(0.5 / n).min(1 - 0.5 / n));
        logs += (shape[0] - 1) * inside.log() + (shape[1] - 1) * (1 - inside).log();
        continue;
      }
      const double bins = std::ceil(std::cbrt(n));
      const Eigen::ArrayXi bin = (unit.col(j).array() * bins).min(bins - 1).max(0).cast<int>();
      Array counts = Array::Zero(Index(bins));
      for (const int b : bin) ++counts(b);
      logs += Array(counts(bin)).log();
    }
    const Vector weights = (logs.minCoeff() - logs).exp();
    return weights / weights.mean();
  }

  Options options_;
  BasisFamily family_;
};

const Registration<Orthogonal> orthogonal_entry{
    {"orthogonal",
     "An orthogonal series whose coefficients are Monte Carlo averages (Glynn 2012).",
     {Option::choice("basis", {"legendre", "fourier"}, "fourier suits periodic surfaces."),
      Option::integer("terms", "", "Fix the number of terms (default: chosen from the data).")
          .range(1, 100'000),
      Option::integer("max_terms", "1000", "The most terms considered.").range(2, 100'000),
      Option::choice("density", {"auto", "uniform", "estimate", "beta"},
                     "The density that the points were drawn from. estimate multiplies each input's "
                     "histogram; auto does so unless the design is known to be uniform."),
      Option::numbers("shape", "", "The two parameters of density beta.").positive()}}};

}  // namespace
}  // namespace simsurf
