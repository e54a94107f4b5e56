#include <algorithm>
#include <numbers>

#include <simsurf/core/statistics.hpp>
#include <simsurf/metamodels/noise/moderated_variances.hpp>
#include <simsurf/metamodels/regression/shrunk_covariance.hpp>
#include <simsurf/metamodels/switching/regime_fit.hpp>

namespace simsurf::switching {
namespace {

/// Each matrix has a row for each design point and a column for each regime.
class LabelledFit {
 public:
  LabelledFit(const Observations& data, const PolynomialBasis& basis)
      : terms_(basis.evaluate(view(data.points->table()))) {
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
    solve(weights);
    Matrix slope = weights, spread = weights.cwiseAbs2().cwiseProduct(moderated_);
    if (method == "mle") {
      maximise_likelihood();
      expected_information(slope, spread);
    }
    for (Index s = 0; s < std::ssize(fit_.regimes); ++s) {
      const auto used = terms_.leftCols(term_counts_[s]);
      const Matrix inverse = LeastSquares(slope.col(s).cwiseSqrt().asDiagonal() * used).covariance_factor();
      Matrix& factor = fit_.regimes[s].covariance_factor;
      const Matrix root =
          triangularise(spread.col(s).cwiseSqrt().asDiagonal() * used * inverse * inverse.transpose())
              .transpose();
      factor.setZero(terms_.cols(), root.cols());
      factor.topRows(root.rows()) = root;
    }
    Matrix scratch = log_terms(residuals());
    fit_.summary.parameters = {
        {"SSE", fit_.shares.cwiseProduct(precision).cwiseProduct(residuals().cwiseAbs2()).sum()},
        {"log likelihood", normalise_rows(scratch)}};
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

  void solve(const Matrix& weights) {
    for (Index s = 0; s < std::ssize(fit_.regimes); ++s) {
      const Vector root = (weights.col(s) / weights.col(s).maxCoeff()).cwiseSqrt();
      const Vector misfit = means_.col(s) - terms_ * fit_.regimes[s].coefficients;
      // As a step from the present fit, so that a direction which the weights leave open stays where it is.
      if (root.allFinite())
        fit_.regimes[s].coefficients.head(term_counts_[s]) +=
            LeastSquares(root.asDiagonal() * terms_.leftCols(term_counts_[s]))
                .solve(root.cwiseProduct(misfit));
    }
  }

  Matrix residuals() const {
    Matrix result = means_;
    for (Index s = 0; s < result.cols(); ++s) result.col(s) -= terms_ * fit_.regimes[s].coefficients;
    return result.cwiseProduct(present_);
  }

  /// The log of each regime's term in the mixture density, equation (5).
  Matrix log_terms(const Matrix& errors) const {
    const Eigen::ArrayXXd v = variances_.array();
    return (present_.array() > 0)
        .select(floored_shares().array().log() - 0.5 * (2 * std::numbers::pi * v).log() -
                    0.5 * errors.array().square() / v,
                -kInfinity);
  }

  /// EM steps from the weighted least-squares start; none can lower the likelihood.
  void maximise_likelihood() {
    double last = -kInfinity;
    for (int step = 0; step < 10'000; ++step) {
      Matrix posterior = log_terms(residuals());
      const double likelihood = normalise_rows(posterior);
      if (likelihood - last < 1e-12) return;
      last = likelihood;
      solve(posterior.cwiseQuotient(variances_));
    }
    fit_.summary.warnings.emplace_back(
        "the likelihood was still rising after 10000 steps; compare with method mwlsq");
  }

  /// Each point's expected curvature of the log likelihood, and the variance of its score (the Fisher
  /// information), by Monte Carlo. They differ because the regimes are observed together, not drawn from the
  /// mixture.
  void expected_information(Matrix& slope, Matrix& spread) const {
    const Index draws = std::clamp<Index>(400'000 / means_.size(), 20, 2000);
    Stream stream = StreamAddress(0, Activity::fitting).stream();
    slope.setZero();
    spread.setZero();
    for (Index draw = 0; draw < draws; ++draw) {
      Matrix errors = moderated_.cwiseSqrt();
      for (double& error : errors.reshaped()) error *= stream.normal();
      Matrix posterior = log_terms(errors);
      normalise_rows(posterior);
      const Matrix score = posterior.cwiseProduct(errors).cwiseQuotient(variances_);
      slope += score.cwiseProduct(errors).cwiseQuotient(moderated_) / double(draws);
      spread += score.cwiseAbs2() / double(draws);
    }
  }

  Matrix terms_, means_, present_;
  Matrix variances_, moderated_;  // of the means: as sampled, and pooled towards each other
  std::vector<Index> term_counts_;
  RegimeFit fit_;
};

}  // namespace

RegimeFit fit_labelled(const Observations& data, const PolynomialBasis& basis, const std::string& method) {
  return LabelledFit(data, basis).fit(method);
}

}  // namespace simsurf::switching
