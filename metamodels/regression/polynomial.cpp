#include <algorithm>
#include <numeric>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>
#include <simsurf/metamodels/regression/shrunk_covariance.hpp>

namespace simsurf {
namespace {

constexpr Index kBlock = 1024;
constexpr double kMostTerms = 5000;

struct Settings {
  Index degree = 1;
  bool interactions = false;
  std::string weights = "variance";
  /// Of terms that a design cannot tell apart, keep the first, which is of the lowest degree.
  bool keeps_first = false;
};

Matrix terms_at(const PolynomialBasis& basis, const Observations& data, Index begin, Index end) {
  RowMatrix x(end - begin, data.dimension());
  std::vector<double> buffer;
  for (Index i = begin; i < end; ++i) x.row(i - begin) = view(data.points->row(i, buffer));
  return basis.evaluate(x);
}

/// The triangle of a QR factorisation of the weighted [terms, response], taken a block of rows at a time.
Matrix reduce_rows(const PolynomialBasis& basis, const Observations& data, const Vector& root_weights) {
  const Index p = basis.size(), block = std::max(kBlock, 4 * p);
  const Index stretch = std::max(8 * block, (data.size() + 7) / 8);
  std::vector<Matrix> triangles((data.size() + stretch - 1) / stretch, Matrix(0, p + 1));
  const auto absorb = [](Matrix& triangle, const Matrix& rows) {
    Matrix stacked(triangle.rows() + rows.rows(), rows.cols());
    stacked << triangle, rows;
    triangle = triangularise(std::move(stacked));
  };
  parallel_blocks(data.size(), stretch, [&](Index first, Index last) {
    for (Index begin = first; begin < last; begin += block) {
      const Index count = std::min(block, last - begin);
      Matrix rows(count, p + 1);
      rows << terms_at(basis, data, begin, begin + count), view(data.mean).segment(begin, count);
      absorb(triangles[first / stretch], root_weights.segment(begin, count).asDiagonal() * rows);
    }
  });
  for (std::size_t k = 1; k < triangles.size(); ++k) absorb(triangles[0], triangles[k]);
  return triangles[0];
}

class PolynomialSurface : public Surface {
 public:
  PolynomialSurface(const Observations& data, const Settings& settings)
      : basis_(data.domain, settings.degree, settings.interactions),
        shares_noise_(settings.weights == "gls" ||
                      (data.common_random_numbers && data.has_values() && data.replications[0] > 1)) {
    const Index n = data.size(), p = basis_.size();
    const Vector counts = replication_counts(data);
    const Vector variances = settings.weights == "equal" ? Vector::Ones(n) : usable_variances(data.variance);
    const Vector root_weights = counts.cwiseQuotient(variances).cwiseSqrt();
    Matrix rows;
    if (settings.weights == "gls") {
      ShrunkCorrelation shrunk(data);
      summary_.parameters.push_back({"shrinkage", shrunk.shrinkage});
      rows.resize(n, p + 1);
      rows << terms_at(basis_, data, 0, n), view(data.mean);
      rows = Cholesky::regularised(shrunk.correlation).whiten(root_weights.asDiagonal() * rows);
    } else {
      rows = reduce_rows(basis_, data, root_weights);
    }
    if (settings.keeps_first) leave_out_aliases(rows);
    const LeastSquares solver(rows.leftCols(p));
    coefficients_ = solver.solve(rows.col(p));
    factor_ = solver.covariance_factor();
    if (solver.rank() < p - std::ssize(left_out_))
      summary_.warnings.push_back(fmt::format(
          "{} of the {} terms depend on the others at these points and are left out; lower the degree",
          p - solver.rank(), p));

    // The residual of the replications themselves: the lack of fit of the means, plus the scatter about them.
    double squares = (rows.leftCols(p) * coefficients_ - rows.col(p)).squaredNorm();
    double freedom = double(n - solver.rank());
    for (Index i = 0; i < n && settings.weights == "equal"; ++i)
      if (counts(i) > 1) {
        squares += (counts(i) - 1) * data.variance[i];
        freedom += counts(i) - 1;
      }
    const bool known_scale = settings.weights != "equal" && counts.maxCoeff() > 1;
    const double scale = freedom > 0 ? std::sqrt(squares / freedom) : (known_scale ? 1 : kMissing);
    if (settings.weights != "gls" && shares_noise_) {
      use_replication_scatter(data, root_weights);
      freedom = counts(0) - 1;
    } else {
      factor_ *= known_scale ? std::max(scale, 1.0) : scale;
    }
    if (settings.weights == "equal") noise_sd_ = scale;
    describe(freedom);
  }

  std::vector<double> mean(const Table& x) const override { return evaluate(x, false).mean; }
  Prediction predict(const Table& x) const override { return evaluate(x, factor_.allFinite()); }
  Summary summary() const override { return summary_; }
  bool counts_shared_error() const override { return shares_noise_; }
  Archive state() const override {
    Archive archive;
    if (!left_out_.empty()) archive.put("left_out", left_out_);
    return archive;
  }

 private:
  void leave_out_aliases(Matrix& rows) {
    const std::vector<Index> kept = independent_columns(gram(rows.leftCols(basis_.size())), 1e-10);
    Strings names;
    for (Index t = 0; t < basis_.size(); ++t) {
      if (std::binary_search(kept.begin(), kept.end(), t)) continue;
      rows.col(t).setZero();
      left_out_.push_back(t);
      if (!basis_.repeats_category(t)) names.push_back(basis_.name(t));
    }
    if (!names.empty())
      summary_.warnings.push_back(fmt::format("this design cannot tell {} from earlier terms, so {} left out",
                                              excerpt(join(names), 300),
                                              names.size() == 1 ? "it is" : "they are"));
  }
  /// With shared noise, the coefficients' covariance is that of the fits to single replications.
  void use_replication_scatter(const Observations& data, const Vector& root_weights) {
    const Matrix departures = replication_departures(data);
    const Matrix moments =
        departures * root_weights.cwiseAbs2().asDiagonal() * terms_at(basis_, data, 0, data.size());
    const auto count = double(departures.rows());
    factor_ =
        triangularise(moments * factor_ * factor_.transpose()).transpose() / std::sqrt(count * (count - 1));
  }

  void describe(double freedom) {
    const Vector natural = basis_.to_natural(coefficients_);
    const Vector errors = basis_.to_natural(factor_).rowwise().stableNorm();
    const double multiplier = freedom > 0 ? student_quantile(0.975, freedom) : kZ95;
    std::vector<Parameter> terms;
    for (Index t = 0; t < basis_.size(); ++t)
      if (!std::binary_search(left_out_.begin(), left_out_.end(), t))
        terms.push_back({basis_.name(t), natural(t), errors(t), multiplier});
    summary_.parameters.insert(summary_.parameters.begin(), terms.begin(), terms.end());
    if (!std::isnan(noise_sd_)) summary_.parameters.push_back({"residual sd", noise_sd_});
    if (!factor_.allFinite())
      summary_.warnings.emplace_back("as many coefficients as values: there are no standard errors");
  }

  Prediction evaluate(const Table& x, bool with_sd) const {
    Prediction result;
    result.mean.resize(x.rows());
    result.sd.resize(with_sd ? x.rows() : 0);
    if (with_sd && !std::isnan(noise_sd_)) result.noise_sd.assign(x.rows(), noise_sd_);
    parallel_blocks(x.rows(), kBlock, [&](Index begin, Index end) {
      const Matrix terms = basis_.evaluate(view(x).middleRows(begin, end - begin));
      view(result.mean, begin, end) = terms * coefficients_;
      if (with_sd) view(result.sd, begin, end) = (terms * factor_).rowwise().norm();
    });
    return result;
  }

  PolynomialBasis basis_;
  bool shares_noise_;
  std::vector<Index> left_out_;
  Vector coefficients_;
  Matrix factor_;  // times its transpose, the coefficients' covariance
  double noise_sd_ = kMissing;
  Summary summary_;
};

class Regression : public Metamodel {
 public:
  explicit Regression(const Options& options) : where_(options.where()) {
    if (options.has("degree"))
      settings_ = {options.integer("degree"), options.flag("interactions"), options.text("weights")};
  }

  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    const bool has_category = std::any_of(data.domain.inputs.begin(), data.domain.inputs.end(),
                                          [](const Input& input) { return input.category >= 0; });
    return surface(data, adapts_to_coarse_designs() && (has_category || Problem::of(data).coarse));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    return surface(data, state.has("left_out"));
  }

  bool adapts_to_coarse_designs() const override { return settings_.degree > 1; }

  Needs needs() const override { return {.values = settings_.weights == "gls"}; }
  Index fewest_points(Index dimension) const override { return Index(std::min(terms(dimension), 1e18)); }

  void check(const Problem& problem) const override {
    if (terms(problem.dimension) > kMostTerms)
      where_.fail(
          "this polynomial has {} terms, over the limit of {}; lower 'degree' or set 'interactions' to false",
          terms(problem.dimension), kMostTerms);
  }

  double memory(const Problem& problem) const override {
    const double dense = settings_.weights == "gls" ? 24 * square(double(problem.points)) : 0;
    return dense + 200 * square(terms(problem.dimension)) + 32 * double(problem.points);
  }

  double cost(const Problem& problem) const override {
    return 6 * double(problem.points) * square(terms(problem.dimension) + 5);
  }

 private:
  SurfacePtr surface(const Observations& data, bool keeps_first) const {
    Settings settings = settings_;
    settings.keeps_first = keeps_first;
    return std::make_shared<PolynomialSurface>(data, settings);
  }

  double terms(Index dimension) const {
    return PolynomialBasis::count(dimension, settings_.degree, settings_.interactions);
  }

  Settings settings_;
  Location where_;
};

const Registration<Regression> wls{
    {"wls", "A plane, weighting each point by its own sample variance: the MLS papers' comparator.", {}}};
const Registration<Regression> polynomial{
    {"polynomial",
     "A least-squares polynomial, with coefficients in natural units and their standard errors.",
     {Option::integer("degree", "2", "The highest total degree.").range(0, 20),
      Option::flag("interactions", true, "Include products of different inputs."),
      Option::choice("weights", {"equal", "variance", "gls"},
                     "Every replication alike; by each point's sample variance; or by the covariance between "
                     "points under common random numbers.")},
     true}};

}  // namespace
}  // namespace simsurf
