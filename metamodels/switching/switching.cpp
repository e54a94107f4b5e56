#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/local/point_index.hpp>
#include <simsurf/metamodels/switching/regime_fit.hpp>

namespace simsurf::switching {
namespace {

/// Shares between the design points: linear for one input, and Shepard's inverse-distance rule for several.
class ShareInterpolator {
 public:
  ShareInterpolator(const Observations& data, Matrix shares)
      : index_(data), shares_(std::move(shares)), order_(indices(data.size())) {
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return index_.points()(a, 0) < index_.points()(b, 0); });
  }

  Matrix operator()(const Table& unit) const {
    if (shares_.rows() == 1) return shares_.replicate(unit.rows(), 1);
    Matrix result(unit.rows(), shares_.cols());
    parallel_blocks(unit.rows(), PointIndex::kBatch, [&](Index begin, Index end) {
      const auto neighbours =
          index_.dimension() > 1
              ? index_.nearest(unit, begin, end, std::min(index_.size(), 4 * index_.dimension() + 1))
              : std::vector<std::vector<Index>>();
      for (Index q = begin; q < end; ++q)
        result.row(q) = neighbours.empty() ? along_line(unit(q, 0))
                                           : by_distance(view(unit.row(q)), neighbours[q - begin]);
    });
    return result;
  }

 private:
  Vector along_line(double u) const {
    const auto at = [&](Index i) { return index_.points()(i, 0); };
    const auto above =
        std::partition_point(order_.begin() + 1, order_.end() - 1, [&](Index i) { return at(i) < u; });
    const Index low = above[-1], high = *above;
    const double part = at(high) > at(low) ? std::clamp((u - at(low)) / (at(high) - at(low)), 0.0, 1.0) : 0.5;
    return (1 - part) * shares_.row(low) + part * shares_.row(high);
  }

  /// The weights fall to zero at the farthest neighbour, so the result is continuous.
  Vector by_distance(const Vector& u, const std::vector<Index>& neighbours) const {
    const Array distance = index_.offsets(neighbours, u).rowwise().norm().array() + 1e-100;
    const Vector weights = (distance.inverse() - (1 - 1e-9) / distance.maxCoeff()).square();
    return shares_(neighbours, Eigen::indexing::all).transpose() * weights / weights.sum();
  }

  PointIndex index_;
  Matrix shares_;
  std::vector<Index> order_;
};

class SwitchingSurface : public Surface {
 public:
  SwitchingSurface(const Observations& data, PolynomialBasis basis, RegimeFit fit)
      : domain_(data.domain), basis_(std::move(basis)), fit_(std::move(fit)), shares_(data, fit_.shares) {}

  std::vector<double> mean(const Table& x) const override { return predict(x).mean; }

  Prediction predict(const Table& x) const override {
    const Matrix terms = basis_.evaluate(view(x)), shares = shares_(domain_.to_unit(x));
    Vector mixture = Vector::Zero(x.rows());
    Prediction prediction;
    for (Index s = 0; s < shares.cols(); ++s) {
      const RegimeFit::Regime& regime = fit_.regimes[s];
      const Vector values = terms * regime.coefficients;
      mixture += values.cwiseProduct(shares.col(s));
      prediction.extra.push_back({"regime_" + regime.label, to_std(values)});
      prediction.extra.push_back(
          {"share_" + regime.label, to_std((shares.col(s).array() > 1e-200).select(shares.col(s), 0))});
      if (regime.covariance_factor.allFinite())
        prediction.extra.push_back(
            {"sd_" + regime.label, to_std((terms * regime.covariance_factor).rowwise().norm())});
    }
    prediction.mean = to_std(mixture);
    return prediction;
  }

  Summary summary() const override {
    Summary summary = fit_.summary;
    std::vector<Parameter> coefficients;
    for (const RegimeFit::Regime& regime : fit_.regimes) {
      const Vector natural = basis_.to_natural(regime.coefficients),
                   errors = basis_.to_natural(regime.covariance_factor).rowwise().norm();
      for (Index t = 0; t < basis_.size(); ++t)
        coefficients.push_back({fmt::format("regime {} {}", regime.label, basis_.name(t)), natural(t),
                                errors(t), regime.multiplier});
    }
    summary.parameters.insert(summary.parameters.begin(), coefficients.begin(), coefficients.end());
    return summary;
  }

  Archive state() const override {
    std::vector<Archive> regimes;
    for (const RegimeFit::Regime& regime : fit_.regimes) {
      Archive& part = regimes.emplace_back();
      part.put("label", regime.label);
      part.put("coefficients", as_point(regime.coefficients));
      part.put("covariance_factor", to_table(regime.covariance_factor));
      part.put("multiplier", regime.multiplier);
    }
    Archive archive;
    archive.put("regimes", regimes);
    archive.put("shares", to_table(fit_.shares));
    archive.put("summary", fit_.summary.archive());
    return archive;
  }

 private:
  Domain domain_;
  PolynomialBasis basis_;
  RegimeFit fit_;
  ShareInterpolator shares_;
};

class Switching : public Metamodel {
 public:
  explicit Switching(Options options) : options_(std::move(options)) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const PolynomialBasis basis = basis_for(data);
    const Index labels = std::ssize(data.regime_labels()), wanted = options_.integer_or("regimes", 0);
    if (labels > 0 && wanted > 0 && labels != wanted)
      options_.where("regimes").fail("the data has {} labelled regimes, not {}; remove 'regimes'", labels,
                                     wanted);
    return std::make_shared<SwitchingSurface>(
        data, basis,
        labels > 0
            ? fit_labelled(data, basis, options_.text("method"), options_.text("likelihood") == "printed")
            : fit_unlabelled(data, basis,
                             {wanted, options_.integer("max_regimes"), options_.integer("starts")}, context));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const PolynomialBasis basis = basis_for(data);
    RegimeFit fit{{}, view(state.table("shares")), Summary::from_archive(state.nested("summary"))};
    for (const Archive& part : state.list("regimes"))
      fit.regimes.push_back({part.text("label"), view(part.numbers("coefficients", basis.size())),
                             view(part.table("covariance_factor")), part.number("multiplier")});
    require_consistent((fit.shares.rows() == data.size() || fit.shares.rows() == 1) &&
                           fit.shares.cols() == std::ssize(fit.regimes),
                       "shares");
    for (const RegimeFit::Regime& regime : fit.regimes)
      require_consistent(
          regime.covariance_factor.rows() == basis.size() || !regime.covariance_factor.allFinite(),
          "covariance_factor");
    return std::make_shared<SwitchingSurface>(data, basis, std::move(fit));
  }

  Needs needs() const override { return {.values = true}; }
  Index fewest_points(Index dimension) const override { return Index(std::min(terms(dimension), 1e18)); }
  double memory(const Problem& problem) const override {
    return 400 * double(problem.points) * terms(problem.dimension);
  }
  double cost(const Problem& problem) const override {
    return 1e3 * double(problem.points) * square(terms(problem.dimension));
  }

 private:
  double terms(Index dimension) const {
    return PolynomialBasis::count(dimension, options_.integer("degree"), options_.flag("interactions"));
  }
  PolynomialBasis basis_for(const Observations& data) const {
    return {data.domain, options_.integer("degree"), options_.flag("interactions")};
  }

  Options options_;
};

const Registration<Switching> switching_entry{
    {"switching",
     "A polynomial and a share for each regime of the output (Santos and Santos 2016).",
     {Option::choice("method", {"mwlsq", "wlsq", "mle"},
                     "With labels: least squares weighted by share and variance, by variance alone, or "
                     "maximum likelihood."),
      Option::choice("likelihood", {"mixture", "printed"},
                     "For mle: each regime's mean is a draw from the mixture; or the paper's formula to the "
                     "letter, which barely determines rare regimes."),
      Option::integer("degree", "1", "The polynomials' degree.").range(0, 20),
      Option::flag("interactions", true, "Include products of different inputs."),
      Option::integer("regimes", "", "Without labels: the number of regimes (default: by BIC).")
          .range(1, 100),
      Option::integer("max_regimes", "6", "The most that BIC tries.").range(1, 100),
      Option::integer("starts", "30", "Seeded starts of EM.").range(1, 10'000)}}};

}  // namespace
}  // namespace simsurf::switching
