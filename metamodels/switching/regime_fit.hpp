#pragma once

#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>

namespace simsurf::switching {

/// A polynomial for each regime, on the scaled basis.
struct RegimeFit {
  struct Regime {
    std::string label;
    Vector coefficients;
    Matrix covariance_factor;  // times its transpose, their covariance
    double multiplier;         // of a standard error, for a 95% interval
  };

  std::vector<Regime> regimes;
  /// A column for each regime; a row for each design point, or one row if the shares are constant.
  Matrix shares;
  Summary summary;  // without the coefficients
};

/// The estimators of Santos and Santos (2016), for observations that come by regime.
RegimeFit fit_labelled(const Observations& data, const PolynomialBasis& basis, const std::string& method,
                       bool as_printed);

struct MixtureSearch {
  Index regimes = 0;  // 0: by BIC
  Index most_regimes = 6;
  Index starts = 30;
};

/// A mixture of regressions by EM, for values without labels.
RegimeFit fit_unlabelled(const Observations& data, const PolynomialBasis& basis, const MixtureSearch& search,
                         const FitContext& context);

/// Turns each row of log weights into probabilities, and returns the log of each row's total.
inline Vector normalise_rows(Matrix& log_weights) {
  const Vector peak = log_weights.rowwise().maxCoeff();
  // Eigen's exp stops short of zero, so what is impossible or negligible is cut explicitly.
  const Eigen::ArrayXXd shifted = (log_weights.colwise() - peak).array();
  log_weights = (shifted > -300).select(shifted.max(-300).exp(), 0);
  const Array total = log_weights.rowwise().sum();
  log_weights.array().colwise() /= total;
  return peak + total.log().matrix();
}

}  // namespace simsurf::switching
