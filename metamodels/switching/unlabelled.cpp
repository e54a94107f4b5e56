#include <algorithm>
#include <numbers>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/switching/regime_fit.hpp>

namespace simsurf::switching {
namespace {

struct Mixture {
  Matrix coefficients;  // a column for each regime
  Array sd, share;
  double log_likelihood = -kInfinity;
};

class MixtureFitter {
 public:
  MixtureFitter(const Observations& data, const PolynomialBasis& basis) {
    std::vector<Index> rows;
    std::vector<double> values;
    for (Index i = 0; i < data.size(); ++i) {
      if (data.replications[i] > 1 && !data.has_values())
        throw InputError(
            "switching needs a 'regime' column, or else each replication's value; give a row for each "
            "replication");
      for (const double y : data.has_values() ? data.details[i].values : std::vector{data.mean[i]}) {
        rows.push_back(i);
        values.push_back(y);
      }
    }
    terms_ = basis.evaluate(view(data.points->select(rows).table()));
    y_ = view(values);
    pooled_residuals_ = y_ - terms_ * LeastSquares(terms_).solve(y_);
    least_sd_ =
        std::max(1e-6 * pooled_residuals_.norm(), 1e-13 * y_.norm()) / std::sqrt(double(y_.size())) + 1e-100;
  }

  Index values() const { return y_.size(); }
  Index parameters(Index regimes) const { return regimes * (terms_.cols() + 2) - 1; }

  /// Every start gets a short run, and the most promising go on to convergence.
  Mixture best(Index regimes, Index starts, const FitContext& context) const {
    std::vector<Mixture> found(regimes > 1 ? starts : 1);
    parallel_for(std::ssize(found), [&](Index k) {
      found[k] = climb(first_guess(regimes, k, context.stream(regimes * 100'000 + k)), 25);
    });
    const auto better = [](const Mixture& a, const Mixture& b) {
      return a.log_likelihood > b.log_likelihood;
    };
    std::stable_sort(found.begin(), found.end(), better);
    found.resize(std::min<std::size_t>(found.size(), values() <= 2000 ? found.size() : 4));
    parallel_for(std::ssize(found), [&](Index k) {
      if (found[k].log_likelihood > -kInfinity)
        found[k] = climb(expect(found[k]), values() <= 2000 ? 2000 : 500);
    });
    return *std::min_element(found.begin(), found.end(), better);
  }

  /// The observed information (Louis 1982). Parameters go regime by regime (coefficients, then log sd),
  /// followed by every share but the last.
  Matrix information(Mixture mixture) const {
    const Index p = terms_.cols(), regimes = mixture.sd.size(), shares = regimes * (p + 1),
                size = parameters(regimes);
    const Matrix posterior = expect(mixture);
    Matrix result = Matrix::Zero(size, size), total = Matrix::Zero(values(), size);
    for (Index s = 0; s < regimes; ++s) {
      const Array z = (y_ - terms_ * mixture.coefficients.col(s)).array() / mixture.sd(s),
                  weight = posterior.col(s);
      const Index at = s * (p + 1);
      Matrix score = Matrix::Zero(values(), size);
      score.middleCols(at, p) = (z / mixture.sd(s)).matrix().asDiagonal() * terms_;
      score.col(at + p) = z.square() - 1;
      if (s + 1 < regimes)
        score.col(shares + s).setConstant(1 / mixture.share(s));
      else
        score.rightCols(regimes - 1).setConstant(-1 / mixture.share(s));
      total += weight.matrix().asDiagonal() * score;
      Matrix lost = gram(weight.sqrt().matrix().asDiagonal() * score);
      // The shares' own curvature equals their squared score, and cancels it.
      lost.bottomRightCorner(regimes - 1, regimes - 1).setZero();
      result -= lost;
      result.block(at, at, p, p) +=
          gram(weight.sqrt().matrix().asDiagonal() * terms_) / square(mixture.sd(s));
      const Vector cross = 2 * score.middleCols(at, p).transpose() * weight.matrix();
      result.block(at, at + p, p, 1) += cross;
      result.block(at + p, at, 1, p) += cross.transpose();
      result(at + p, at + p) += 2 * (weight * z.square()).sum();
    }
    return result + gram(total);
  }

 private:
  /// Memberships to start from: bands of the pooled residuals, curves through a few random values, or chance.
  Matrix first_guess(Index regimes, Index start, Stream stream) const {
    Matrix distance(values(), regimes);
    for (Index s = 0; s < regimes; ++s) {
      if (start == 0) {
        Vector sorted = pooled_residuals_;
        std::sort(sorted.begin(), sorted.end());
        distance.col(s) = (pooled_residuals_.array() - sorted((2 * s + 1) * values() / (2 * regimes))).abs();
      } else if (start % 5 == 4) {
        for (double& value : distance.col(s)) value = stream.uniform();
      } else {
        std::vector<Index> rows(terms_.cols());
        for (Index& row : rows) row = stream.below(values());
        distance.col(s) =
            (y_ - terms_ * LeastSquares(terms_(rows, Eigen::indexing::all)).solve(y_(rows))).cwiseAbs();
      }
    }
    Matrix posterior = Matrix::Zero(values(), regimes);
    for (Index i = 0, nearest = 0; i < values(); ++i) {
      distance.row(i).minCoeff(&nearest);
      posterior(i, nearest) = 1;
    }
    return posterior;
  }

  Matrix expect(Mixture& mixture) const {
    Matrix posterior = (terms_ * mixture.coefficients).colwise() - y_;
    for (Index s = 0; s < posterior.cols(); ++s)
      posterior.col(s) = std::log(mixture.share(s) / mixture.sd(s)) - 0.5 * std::log(2 * std::numbers::pi) -
                         0.5 * (posterior.col(s).array() / mixture.sd(s)).square();
    mixture.log_likelihood = normalise_rows(posterior).sum();
    return posterior;
  }

  Mixture climb(Matrix posterior, int most_steps) const {
    const Index p = terms_.cols(), regimes = posterior.cols();
    Mixture mixture{Matrix(p, regimes), Array(regimes), Array(regimes)};
    for (int step = 0; step < most_steps; ++step) {
      for (Index s = 0; s < regimes; ++s) {
        const double members = posterior.col(s).sum();
        if (regimes > 1 && members < double(p) + 0.5) return {};
        const Vector root = posterior.col(s).cwiseSqrt();
        mixture.coefficients.col(s) = LeastSquares(root.asDiagonal() * terms_).solve(root.cwiseProduct(y_));
        mixture.sd(s) =
            std::max(root.cwiseProduct(y_ - terms_ * mixture.coefficients.col(s)).norm() / std::sqrt(members),
                     least_sd_);
        mixture.share(s) = members / double(values());
      }
      const double before = mixture.log_likelihood;
      posterior = expect(mixture);
      if (mixture.log_likelihood - before < 1e-11 * double(values())) break;
    }
    // The likelihood is unbounded where a curve threads a handful of values; such peaks are not regimes.
    const bool spurious =
        (mixture.share * double(values()) < 4 * double(p + 1) && mixture.sd < 0.1 * mixture.sd.maxCoeff())
            .any();
    return spurious ? Mixture() : mixture;
  }

  Matrix terms_;
  Vector y_, pooled_residuals_;
  double least_sd_;
};

Mixture choose_mixture(const MixtureFitter& fitter, const MixtureSearch& search, const FitContext& context,
                       Summary& summary) {
  if (search.regimes > 0) {
    if (fitter.parameters(search.regimes) > fitter.values())
      throw InputError(
          "{} regimes have {} parameters, and there are only {} values; add data, or lower 'regimes' or "
          "'degree'",
          search.regimes, fitter.parameters(search.regimes), fitter.values());
    Mixture mixture = fitter.best(search.regimes, search.starts, context);
    if (mixture.sd.size() == 0)
      throw InputError(
          "the data does not hold {} regimes: one always shrank to a few values; lower 'regimes', or raise "
          "'starts'",
          search.regimes);
    return mixture;
  }
  Mixture chosen;
  double lowest = kInfinity;
  Strings tried;
  // BIC is a large-sample rule, so it is offered only models with two values for each parameter.
  for (Index regimes = 1; regimes <= std::min(search.most_regimes, chosen.sd.size() + 2) &&
                          (regimes == 1 || 2 * fitter.parameters(regimes) <= fitter.values());
       ++regimes) {
    const Mixture mixture = fitter.best(regimes, search.starts, context);
    const double bic =
        double(fitter.parameters(regimes)) * std::log(double(fitter.values())) - 2 * mixture.log_likelihood;
    if (bic < kInfinity) tried.push_back(fmt::format("{}: {:.1f}", regimes, bic));
    if (bic >= lowest) continue;
    lowest = bic;
    chosen = mixture;
  }
  summary.notes.push_back(fmt::format("BIC chose {} regime{} ({})", chosen.sd.size(),
                                      chosen.sd.size() > 1 ? "s" : "", join(tried)));
  return chosen;
}

}  // namespace

RegimeFit fit_unlabelled(const Observations& data, const PolynomialBasis& basis, const MixtureSearch& search,
                         const FitContext& context) {
  const MixtureFitter fitter(data, basis);
  RegimeFit fit;
  const Mixture mixture = choose_mixture(fitter, search, context, fit.summary);
  const Index p = basis.size(), regimes = mixture.sd.size();
  const Cholesky information(fitter.information(mixture));
  Matrix factor = Matrix::Constant(fitter.parameters(regimes), 1, kMissing);
  if (information.ok())
    factor = information.back_substitute(Matrix::Identity(factor.rows(), factor.rows()));
  else
    fit.summary.warnings.emplace_back("the Fisher information is singular, so there are no standard errors");

  std::vector<Index> order = indices(regimes);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return mixture.share(a) > mixture.share(b); });
  fit.shares = mixture.share(order).transpose();
  for (const Index s : order) {
    // Maximum likelihood understates a variance by the coefficients fitted.
    const double members = mixture.share(s) * double(fitter.values()),
                 freedom = std::max(members - double(p), 1.0);
    const std::string label = std::to_string(fit.regimes.size() + 1);
    fit.regimes.push_back({label, mixture.coefficients.col(s),
                           factor.middleRows(s * (p + 1), p) * std::sqrt(members / freedom),
                           student_quantile(0.975, freedom)});
    const double share_error = s + 1 < regimes ? factor.row(regimes * (p + 1) + s).norm()
                                               : factor.bottomRows(regimes - 1).colwise().sum().norm();
    fit.summary.parameters.push_back({"regime " + label + " share", mixture.share(s), share_error, kZ95});
    fit.summary.parameters.push_back(
        {"regime " + label + " sd", mixture.sd(s), mixture.sd(s) * factor.row(s * (p + 1) + p).norm(), kZ95});
  }
  fit.summary.parameters.push_back({"log likelihood", mixture.log_likelihood});
  fit.summary.notes.emplace_back("no regime labels: fitted by EM, with regimes numbered by falling share");
  return fit;
}

}  // namespace simsurf::switching
