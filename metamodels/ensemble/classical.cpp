#include <algorithm>
#include <set>

#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/classical/scatter.hpp>
#include <simsurf/metamodels/ensemble/classical.hpp>

namespace simsurf::ensemble {
namespace {

using classical::DesignTerms;
using classical::Scatter;

/// Larger designs can spare points, so cross-validation can choose for them. With only two levels there is
/// less for another model to find.
constexpr Index kMostWithThreeLevels = 64, kMostWithTwoLevels = 128;
/// Fewer single runs than this cannot show which of more inputs than runs matter.
constexpr Index kFewestToSearch = 12;
/// A design is left to the other candidates if it has this many points, and a product of its main effects
/// misses the means by this many times less than their sum does.
constexpr Index kFewestForLinks = 16;
constexpr double kLinkGain = 2;
/// An interaction is kept whole from this many standard errors.
constexpr double kShownErrors = 3;
/// Until spare points say otherwise, the terms that are left out have this share of the means' variance.
constexpr double kUnseenShare = 0.1;
/// The sd of the first bend that an input's levels cannot show, as a share of the last term that they can.
constexpr double kUnseenBend = 0.25;
/// A line over three levels hides a wave as a curve of this share of its rise would.
constexpr double kRiseAsCurve = 0.125;
/// The height of x (x^2 - 1/4) between -1/2 and 1/2.
constexpr double kCubicHeight = 0.048;
constexpr double kCodedRounding = 1e-9;
constexpr Index kPredictedAtOnce = 1024;

std::vector<double> levels_of(const Matrix& points, Index input) {
  const std::set<double> levels(points.col(input).begin(), points.col(input).end());
  return {levels.begin(), levels.end()};
}

/// The correlation of what the terms leave out. It interpolates without overshooting.
Matrix nearness(const Matrix& a, const Matrix& b) {
  Matrix distances = Matrix::Zero(a.rows(), b.rows());
  for (Index k = 0; k < b.rows(); ++k)
    for (Index j = 0; j < a.cols(); ++j) distances.col(k).array() += (a.col(j).array() - b(k, j)).abs();
  return (-distances.array()).exp();
}

bool rests_on_replications(const Observations& data, const DesignTerms& terms) {
  return data.deterministic ||
         classical::PureError(data).suffices(double(data.size() - std::ssize(terms.main())));
}

/// With more inputs than the points can separate, least squares would credit whichever came first.
classical::Effects trend_of(const DesignTerms& terms, const std::vector<Index>& interactions) {
  const bool confounded = std::ranges::any_of(terms.absorbed(), &classical::Term::is_linear);
  return confounded ? classical::Effects{terms.main().front()} : terms.with(interactions);
}

/// A regression, plus the share of its residuals that the replications show to be more than noise.
class ClassicalSurface : public Surface {
 public:
  ClassicalSurface(const Observations& data, DesignTerms terms, std::vector<Index> interactions)
      : terms_(std::move(terms)),
        interactions_(std::move(interactions)),
        effects_(trend_of(terms_, interactions_)),
        replicated_(rests_on_replications(data, terms_)),

        fit_(terms_.columns(effects_), data),
        scatter_(data, fit_, replicated_),
        to_residuals_(Matrix::Identity(data.size(), data.size()) - terms_.columns(effects_) * fit_.weights),
        inverse_(Cholesky::regularised(nearness(terms_.coded_points(), terms_.coded_points())).inverse()) {
    weigh_residuals(data);
    find_bends(data.domain);
    pulls_ = kept_ * inverse_ * fit_.residuals;
  }

  std::vector<double> mean(const Table& x) const override {
    std::vector<double> result(x.rows());
    const Matrix coded = terms_.coded(x);
    for (Index first = 0; first < x.rows(); first += kPredictedAtOnce) {
      const Matrix some = coded.middleRows(first, std::min(kPredictedAtOnce, x.rows() - first));
      auto values = view(result, first, first + some.rows());
      values = trend_columns(some) * fit_.estimates;
      if (kept_ > 0 && fit_.spare > 0) values += nearness(some, terms_.coded_points()) * pulls_;
    }
    return result;
  }

  Prediction predict(const Table& x) const override {
    Prediction result{mean(x), {}, {}, {}, {}};
    const Matrix coded = terms_.coded(x);
    for (Index first = 0; first < x.rows(); first += kPredictedAtOnce)
      add_intervals(coded.middleRows(first, std::min(kPredictedAtOnce, x.rows() - first)), result);

    Strings straight;
    for (const Bend& bend : bends_)
      if (bend.levels.size() == 2 &&
          bend.shape(coded).abs().maxCoeff<Eigen::PropagateNumbers>() > kCodedRounding)
        straight.push_back(terms_.name(classical::Term{bend.input}));
    if (x.rows() > 0 && !straight.empty())
      result.warnings.push_back(
          fmt::format("the data has only two levels of {}, so elsewhere the prediction is a straight line, "
                      "and its interval "
                      "only guesses at the curvature; add runs at a third level",
                      excerpt(join(straight), 200)));
    return result;
  }

  std::optional<Table> covariance(const Table& a, const Table& b) const override {
    const Matrix left = terms_.coded(a), right = terms_.coded(b);
    const Errors first = errors_at(left), second = errors_at(right);
    return to_table(scatter_.covariance(first.weights, second.weights) +
                    first.others * second.others.transpose() +
                    unseen_ * (nearness(left, right) - first.interpolation * second.near.transpose()));
  }

  Summary summary() const override {
    Summary summary{{}, {choice()}, {}};
    if (scatter_.source() != Scatter::Source::no_noise && !knows_no_noise())
      summary.parameters = {
          {replicated_ ? "sd of one run" : "residual sd", std::sqrt(scatter_.variances().mean())}};
    if (!replicated_)
      summary.notes.emplace_back(
          "without replications, noise cannot be told from the terms that are left out, so noise_sd has "
          "both");
    return summary;
  }

  Strings cautions() const override {
    if (!knows_no_noise()) return {};
    return {
        "noise_sd and the intervals cannot be trusted: with no replications and no spare points, they take "
        "all the variation for noise; add replications"};
  }

  bool counts_shared_error() const override { return scatter_.is_shared(); }

  Archive state() const override {
    Archive archive;
    archive.put("classical_interactions", interactions_);
    return archive;
  }

 private:
  /// The lowest power of an input that its levels cannot show.
  struct Bend {
    /// Zero at the levels, and about 1 at its highest between them.
    Array shape(const Matrix& coded) const {
      Array product = Array::Constant(coded.rows(), levels.size() == 2 ? 4 : 1 / kCubicHeight);
      for (const double level : levels) product *= coded.col(input).array() - level;
      return product;
    }

    Index input;
    std::vector<double> levels;
    double sd;
  };

  /// The parts of the error at some points, with a row for each.
  struct Errors {
    Matrix near, interpolation;  // to the design's points
    Matrix weights;              // of their means
    Matrix others;               // a column for each further independent source, as its sd
  };

  /// The empirical Bayes rule of Morris (1983).
  void weigh_residuals(const Observations& data) {
    const Array runs = Array::NullaryExpr(data.size(), [&](Index i) { return double(data.replications[i]); });
    // The geometric mean, since precise points lose more by shrinking than noisy ones gain.
    const double noise = std::exp(scatter_.variances().array().log().mean());
    const double misfit = fit_.spare > 0 ? fit_.squares / fit_.spare : 0;
    unseen_ = std::max(kUnseenShare * Tally(data.mean).variance() / (1 + fit_.spare),
                       (misfit - scatter_.variances().mean()) / runs.mean());
    if (effects_.size() == 1) unseen_ = std::max(unseen_, Tally(data.mean).variance());
    kept_ = replicated_ || effects_.size() == 1 ? 1 : 0;
    // Under common random numbers most of a mean's error is shared, and shrinking would not lower it.
    if (!replicated_ || scatter_.is_shared() || fit_.spare <= 2 || !(noise > 0)) return;
    const double dropped = (fit_.spare - 2) / fit_.spare * noise / std::max(misfit, noise);
    kept_ = 1 - dropped;
    dropped_sds_ = (dropped * kept_ * noise / runs).sqrt();
    kept_sd_ = dropped * std::sqrt(2 / (fit_.spare - 2));
  }

  double size_of(classical::Term term) const {
    for (Index t = 0; t < std::ssize(effects_); ++t)
      for (const auto& alias : effects_[t].aliases)
        if (alias.term == term && effects_[t].term().is_square() == term.is_square())
          return std::abs(fit_.estimates(t) * alias.factor);
    return 0;
  }

  void find_bends(const Domain& domain) {
    double squares = 0;
    for (Index j = 0; j < domain.dimension(); ++j) squares += square(size_of({j}));
    // An input with no effect from end to end may still have a peak between.
    const double usual = std::sqrt(squares / double(domain.dimension()));
    for (Index j = 0; j < domain.dimension(); ++j) {
      const std::vector<double> levels = levels_of(terms_.coded_points(), j);
      if (domain.inputs[j].category >= 0 || levels.size() < 2) continue;
      const double rise = std::max(size_of({j}), usual);
      bends_.push_back(
          {j, levels, kUnseenBend * (levels.size() == 2 ? rise : size_of({j, j}) + kRiseAsCurve * rise)});
    }
  }

  /// A column for each of an effect's aliases that is of its own kind, and so as likely to be the real one.
  static Matrix rival_columns(const classical::Effect& effect, const Matrix& coded) {
    Matrix columns(coded.rows(), std::ssize(effect.aliases));
    Index count = 0;
    for (const auto& [term, factor, shift] : effect.aliases)
      if (term.is_square() == effect.term().is_square() &&
          term.is_interaction() == effect.term().is_interaction())
        columns.col(count++) = factor * DesignTerms::column(term, coded) + shift;
    return columns.leftCols(count);
  }

  Matrix trend_columns(const Matrix& coded) const {
    Matrix columns(coded.rows(), std::ssize(effects_));
    for (Index t = 0; t < columns.cols(); ++t)
      columns.col(t) = rival_columns(effects_[t], coded).rowwise().mean();
    return columns;
  }

  Errors errors_at(const Matrix& coded) const {
    Errors errors{nearness(coded, terms_.coded_points()), {}, {}, Matrix(coded.rows(), 0)};
    errors.interpolation = errors.near * inverse_;
    const Matrix trend = trend_columns(coded), residual = errors.interpolation * to_residuals_;
    errors.weights = trend * fit_.weights + kept_ * residual;
    const auto add = [&](const Matrix& sds) {
      errors.others.conservativeResize(Eigen::NoChange, errors.others.cols() + sds.cols());
      errors.others.rightCols(sds.cols()) = sds;
    };
    add(kept_sd_ * errors.interpolation * fit_.residuals);
    if (dropped_sds_.size() > 0) add(residual * dropped_sds_.asDiagonal());
    for (const Bend& bend : bends_) add(bend.sd * bend.shape(coded));
    for (Index t = 0; t < trend.cols(); ++t)
      if (const Matrix rivals = rival_columns(effects_[t], coded); rivals.cols() > 1)
        add(fit_.estimates(t) / std::sqrt(double(rivals.cols())) * (rivals.colwise() - trend.col(t)));
    return errors;
  }

  void add_intervals(const Matrix& coded, Prediction& result) const {
    const Errors errors = errors_at(coded);
    for (Index i = 0; i < coded.rows(); ++i) {
      const Vector interpolation = errors.interpolation.row(i), shares = interpolation.cwiseMax(0);
      const double unknown = 1 - interpolation.dot(errors.near.row(i));
      const classical::Margins margins =
          scatter_.margins(errors.weights.row(i), errors.others.row(i).squaredNorm() +
                                                      (unknown > kCodedRounding ? unseen_ * unknown : 0));
      // A single run cannot show whether its residual is noise or surface, so the interval reaches it.
      const double residual = replicated_ ? 0 : interpolation.dot(fit_.residuals);
      const double centre = result.mean[result.sd.size()];
      result.sd.push_back(margins.sd);
      result.lower.push_back(centre - std::max(margins.below, -residual));
      result.upper.push_back(centre + std::max(margins.above, residual));
      result.noise_sd.push_back(std::sqrt(shares.sum() > 0 ? shares.dot(scatter_.variances()) / shares.sum()
                                                           : scatter_.variances().mean()));
    }
  }

  std::string choice() const {
    Strings names;
    for (const classical::Effect& effect : effects_)
      if (effect.term().is_interaction()) names.push_back(terms_.name(effect));
    const std::string regression =
        "least squares on the main effects" + (names.empty() ? "" : " and " + excerpt(join(names), 200));
    const std::string reason = "for a small design with few levels";
    if (kept_ == 1) return fmt::format("chose each point's own mean, {}", reason);
    if (kept_ == 0) return fmt::format("chose {}, {}", regression, reason);
    return fmt::format("chose {}, plus {:.0f}% of what that leaves of each mean, {}", regression, 100 * kept_,
                       reason);
  }

  bool knows_no_noise() const {
    return scatter_.source() == Scatter::Source::nothing || (!replicated_ && effects_.size() == 1);
  }

  DesignTerms terms_;
  std::vector<Index> interactions_;
  classical::Effects effects_;
  bool replicated_;
  classical::Regression fit_;
  Scatter scatter_;
  Matrix to_residuals_, inverse_;
  Vector pulls_;
  double kept_ = 0, kept_sd_ = 0;  // the share of the residuals
  Vector dropped_sds_;             // of the surface in the rest of them
  double unseen_ = 0;              // the variance of what the terms leave out, away from the points
  std::vector<Bend> bends_;
};

bool is_small_and_coarse(const Observations& data) {
  if (data.size() > kMostWithTwoLevels || data.dimension() >= kMostWithTwoLevels || !Problem::of(data).coarse)
    return false;
  // Single runs of more inputs than points call for a search among the inputs.
  if (data.size() <= data.dimension() && data.size() >= kFewestToSearch &&
      classical::PureError(data).freedom == 0)
    return false;
  const Matrix points = view(data.points->table());
  return data.size() <= kMostWithThreeLevels || std::ranges::all_of(indices(data.dimension()), [&](Index j) {
           return levels_of(points, j).size() < 3;
         });
}

/// Whether three-level inputs have effects that plainly multiply. Parabolas follow those badly between the
/// levels, and the other candidates have logarithmic links.
bool multiplies(const Observations& data, const DesignTerms& terms) {
  if (data.size() < kFewestForLinks || !(view(data.mean).minCoeff() > 0) ||
      std::ranges::count_if(terms.main(), &classical::Term::is_square, &classical::Effect::term) < 2)
    return false;
  Observations logs = data;
  logs.mean = to_std(view(data.mean).array().log());
  const Matrix columns = terms.columns(terms.main());
  const Vector product = (columns * classical::Regression(columns, logs).estimates).array().exp();
  return classical::Regression(columns, data).residuals.norm() >
         kLinkGain * (view(data.mean) - product).norm();
}

/// The separable interactions that stand well clear of the replications' noise. The rest are shrunk together
/// with the residuals.
std::vector<Index> shown_interactions(const Observations& data, const DesignTerms& terms) {
  const classical::Regression fit(terms.columns(terms.with(terms.separable())), data);
  const Scatter scatter(data, fit, true);
  std::vector<Index> shown;
  for (Index place = std::ssize(terms.main()); const Index t : terms.separable()) {
    if (std::abs(fit.estimates(place)) >= kShownErrors * std::sqrt(scatter.variance(fit.weights.row(place))))
      shown.push_back(t);
    ++place;
  }
  return shown;
}

}  // namespace

bool is_classical(const Observations& data) {
  if (!is_small_and_coarse(data)) return false;
  const DesignTerms terms(data);
  return !rests_on_replications(data, terms) || !multiplies(data, terms);
}

SurfacePtr classical_fit(const Observations& data) {
  if (!is_classical(data)) return nullptr;
  DesignTerms terms(data);
  const bool replicated = rests_on_replications(data, terms);

  std::vector<Index> interactions =
      replicated && !terms.separable().empty() ? shown_interactions(data, terms) : terms.outstanding(data);
  return std::make_shared<ClassicalSurface>(data, std::move(terms), std::move(interactions));
}

SurfacePtr restore_classical(const Observations& data, const Archive& state) {
  if (!state.has("classical_interactions")) return nullptr;
  require_consistent(is_small_and_coarse(data), "classical_interactions");
  DesignTerms terms(data);
  std::vector<Index> interactions =
      state.integers("classical_interactions", std::ssize(terms.interactions()));
  return std::make_shared<ClassicalSurface>(data, std::move(terms), std::move(interactions));
}

}  // namespace simsurf::ensemble
