#include <algorithm>
#include <numbers>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/noise/moderated_variances.hpp>
#include <simsurf/metamodels/regression/shrunk_covariance.hpp>
#include <simsurf/metamodels/switching/regime_fit.hpp>

namespace simsurf::switching {
namespace {

/// Each matrix has a row for each design point and a column for each regime.
class LabelledFit {
 public:
  LabelledFit(const Observations& data, const PolynomialBasis& basis, bool as_printed)
      : terms_(basis.evaluate(view(data.points->table()))), as_printed_(as_printed) {
    Strings labels = data.regime_labels();
    std::stable_sort(labels.begin(), labels.end(), [](const auto& a, const auto& b) {
      return parse_number(a).value_or(kInfinity) < parse_number(b).value_or(kInfinity);
    });
    for (Matrix* matrix : {&fit_.shares, &means_, &present_, &variances_, &moderated_})
      matrix->resize(data.size(), 0);
    for (const std::string& label : labels) add_regime(data, label);
    for (Index i = 0; i < data.size(); ++i) fit_.shares.row(i) /= fit_.shares.row(i).sum();
  }

  RegimeFit fit(const std::string& method) {
    const Matrix precision = present_.cwiseQuotient(variances_);
    const Matrix weights = method == "mwlsq" ? floored_shares().cwiseProduct(precision) : precision;
    step({weights, weights.cwiseProduct(means_)});
    if (method == "mle") maximise_likelihood();
    const Matrix fitted = curves();
    const Matrix factor = method == "mle" ? likelihood_covariance(fitted) : least_squares_covariance(weights);
    for (Index s = 0; s < means_.cols(); ++s)
      fit_.regimes[s].covariance_factor = factor.middleRows(s * terms_.cols(), terms_.cols());
    fit_.summary.parameters = {
        {"SSE", fit_.shares.cwiseProduct(precision).cwiseProduct((means_ - fitted).cwiseAbs2()).sum()},
        {"log likelihood", likelihood(means_, fitted).log_likelihood}};
    return fit_;
  }

 private:
  void add_regime(const Observations& data, const std::string& label) {
    const Index n = data.size();
    Vector share = Vector::Zero(n), mean = share, counts = share;
    std::vector<double> variance(n, kMissing);
    for (Index i = 0; i < n; ++i)
      for (const RegimeSummary& regime : data.details[i].regimes)
        if (regime.label == label) {
          share(i) = regime.share;
          counts(i) = double(regime.replications);
          mean(i) = regime.replications > 0 ? regime.mean : 0;
          variance[i] = regime.variance;
        }
    const auto warn = [&](Index count, std::string_view problem, std::string_view remedy) {
      if (count > 0)
        fit_.summary.warnings.push_back(
            fmt::format("regime {} {} at {} of {} points; {}", label, problem, count, n, remedy));
    };
    const Vector present = (counts.array() > 0).cast<double>();
    const auto seen = Index(present.sum());
    warn(n - seen, "is missing", seen > 0 ? "its curve comes from the others" : "it is left out");
    if (seen == 0) return;
    warn((counts.array() == 1).count(), "has one observation", "its variance there is taken from elsewhere");
    warn((view(variance).array() == 0).count(), "has zero variance",
         "the smallest positive one, if any, stands in");

    // The terms are in order of degree, so a rare regime keeps the lowest ones that its points can determine.
    const std::vector<Index> independent = independent_columns(gram(present.asDiagonal() * terms_), 1e-13);
    Index count = 0;
    while (count < std::ssize(independent) && independent[count] == count) ++count;
    if (count < terms_.cols())
      fit_.summary.warnings.push_back(
          fmt::format("regime {} has too few points for {} coefficients; it gets only the first {}", label,
                      terms_.cols(), count));
    term_counts_.push_back(count);

    const Vector divisor = counts.cwiseMax(1);
    Vector own = usable_variances(variance);
    ModeratedVariances moderated = moderate_variances(view(variance), counts);
    if (moderated.freedom == 0) {
      // No scatter within any point: the scatter about the curve must do.
      const Matrix rows = counts.cwiseSqrt().asDiagonal() * terms_.leftCols(count);
      const Vector scaled = counts.cwiseSqrt().cwiseProduct(mean);
      moderated.freedom = double(std::max<Index>(seen - count, 1));
      const double level =
          (rows * LeastSquares(rows).solve(scaled) - scaled).squaredNorm() / moderated.freedom;
      own.setConstant(std::max(level, 1e-24 * mean.squaredNorm() + 1e-100));
      moderated.variances = own;
    }
    const auto push = [](Matrix& matrix, const Vector& column) {
      matrix.conservativeResize(Eigen::NoChange, matrix.cols() + 1);
      matrix.rightCols(1) = column;
    };
    push(fit_.shares, share.array() + 1e-300);
    push(means_, mean);
    push(present_, present);
    push(variances_, own.cwiseQuotient(divisor));
    push(moderated_, moderated.variances.cwiseQuotient(divisor));
    fit_.regimes.push_back(
        {label, Vector::Zero(terms_.cols()), {}, student_quantile(0.975, moderated.freedom)});
  }

  Matrix floored_shares() const { return fit_.shares.cwiseMax(1e-12); }

  /// An estimating equation at some curves: the score in each curve's value, and the weight that goes with
  /// it.
  struct Equation {
    Matrix weights, scores;
    double log_likelihood = 0;
  };

  /// As a step from the present curves, so that a direction which the weights leave open stays where it is.
  void step(const Equation& equation) {
    for (Index s = 0; s < means_.cols(); ++s) {
      const Vector root = equation.weights.col(s).cwiseSqrt();
      fit_.regimes[s].coefficients.head(term_counts_[s]) +=
          LeastSquares(root.asDiagonal() * terms_.leftCols(term_counts_[s]))
              .solve(equation.scores.col(s).cwiseQuotient(root.cwiseMax(1e-300)));
    }
  }

  Matrix curves() const {
    Matrix result(means_.rows(), means_.cols());
    for (Index s = 0; s < result.cols(); ++s) result.col(s) = terms_ * fit_.regimes[s].coefficients;
    return result;
  }

  /// The mixture density (5) at each regime's mean, counted by that regime's share. As printed, the density
  /// has instead each regime's own mean inside that regime's term.
  Equation likelihood(const Matrix& means, const Matrix& fitted) const {
    Equation result{Matrix::Zero(means.rows(), means.cols()), Matrix::Zero(means.rows(), means.cols())};
    const Eigen::ArrayXXd v = variances_.array(),
                          heights = floored_shares().array().log() - 0.5 * (2 * std::numbers::pi * v).log();
    for (Index t = 0; t < (as_printed_ ? 1 : means.cols()); ++t) {
      const Matrix errors = (as_printed_ ? means : means.col(t).replicate(1, means.cols())) - fitted;
      const Vector counted = as_printed_ ? Vector::Ones(means.rows())
                                         : Vector(floored_shares().col(t).cwiseProduct(present_.col(t)));
      Matrix posterior =
          (present_.array() > 0).select(heights - 0.5 * errors.array().square() / v, -kInfinity);
      result.log_likelihood += counted.dot(normalise_rows(posterior));
      const Matrix weights = counted.asDiagonal() * posterior.cwiseQuotient(variances_);
      result.weights += weights;
      result.scores += weights.cwiseProduct(errors);
    }
    return result;
  }

  /// EM steps from the weighted least-squares start; none can lower the likelihood.
  void maximise_likelihood() {
    double last = -kInfinity;
    for (int round = 0; round < 10'000; ++round) {
      const Equation equation = likelihood(means_, curves());
      if (equation.log_likelihood - last < 1e-12) return;
      last = equation.log_likelihood;
      step(equation);
    }
    fit_.summary.warnings.emplace_back(
        "the likelihood was still rising after 10000 steps; compare with method mwlsq");
  }

  /// Both covariances are sandwiches, because the weights are only estimates of the precisions. Each is
  /// returned as a factor with a row for every coefficient.
  Matrix least_squares_covariance(const Matrix& weights) const {
    const Index p = terms_.cols();
    Matrix factor = Matrix::Zero(p * means_.cols(), p);
    for (Index s = 0; s < means_.cols(); ++s) {
      const auto used = terms_.leftCols(term_counts_[s]);
      const Matrix inverse = LeastSquares(weights.col(s).cwiseSqrt().asDiagonal() * used).covariance_factor();
      const Matrix root =
          triangularise(weights.col(s).cwiseProduct(moderated_.col(s).cwiseSqrt()).asDiagonal() * used *
                        inverse * inverse.transpose())
              .transpose();
      factor.block(s * p, 0, root.rows(), root.cols()) = root;
    }
    return factor;
  }

  /// The Fisher information (the variance of the score) and the expected curvature, by Monte Carlo over the
  /// noise in the means. They differ, because all the regimes are observed at each point.
  Matrix likelihood_covariance(const Matrix& fitted) const {
    const Index p = terms_.cols(), regimes = means_.cols(),
                draws = std::clamp<Index>(200'000 / means_.size(), 20, 2000);
    Matrix curvature = Matrix::Zero(means_.rows(), regimes * regimes), information = curvature;
    Stream stream = StreamAddress(0, Activity::fitting).stream();
    for (Index draw = 0; draw < draws; ++draw) {
      Matrix errors = moderated_.cwiseSqrt();
      for (double& error : errors.reshaped()) error *= stream.normal();
      const Matrix scores = likelihood(fitted + errors, fitted).scores / std::sqrt(double(draws));
      const Matrix true_scores = errors.cwiseQuotient(moderated_) / std::sqrt(double(draws));
      for (Index s = 0; s < regimes; ++s) {
        curvature.middleCols(s * regimes, regimes) += scores.col(s).asDiagonal() * true_scores;
        information.middleCols(s * regimes, regimes) += scores.col(s).asDiagonal() * scores;
      }
    }
    Matrix bread = Matrix::Identity(p * regimes, p * regimes),
           filling = Matrix::Zero(p * regimes, p * regimes);
    for (Index s = 0; s < regimes; ++s)
      for (Index t = 0; t < regimes; ++t) {
        const auto left = terms_.leftCols(term_counts_[s]), right = terms_.leftCols(term_counts_[t]);
        // Each regime's rows are scaled alike in both, which cancels but keeps a rare regime from looking
        // singular.
        const double scale = 1 / std::sqrt(information.col(s * regimes + s).sum() + 1e-300),
                     other = 1 / std::sqrt(information.col(t * regimes + t).sum() + 1e-300);
        bread.block(s * p, t * p, left.cols(), right.cols()) =
            scale * left.transpose() * curvature.col(s * regimes + t).asDiagonal() * right;
        filling.block(s * p, t * p, left.cols(), right.cols()) =
            scale * other * left.transpose() * information.col(s * regimes + t).asDiagonal() * right;
      }
    Matrix factor = Cholesky::regularised(filling).lower().triangularView<Eigen::Lower>();
    const LeastSquares solver(bread);
    for (Index k = 0; k < factor.cols(); ++k) factor.col(k) = solver.solve(factor.col(k));
    return factor;
  }

  Matrix terms_;
  bool as_printed_;
  Matrix means_, present_;
  Matrix variances_, moderated_;  // of the means: as sampled, and pooled towards each other
  std::vector<Index> term_counts_;
  RegimeFit fit_;
};

}  // namespace

RegimeFit fit_labelled(const Observations& data, const PolynomialBasis& basis, const std::string& method,
                       bool as_printed) {
  return LabelledFit(data, basis, as_printed).fit(method);
}

}  // namespace simsurf::switching
