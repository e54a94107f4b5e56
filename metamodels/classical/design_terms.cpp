#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/classical/design_terms.hpp>

namespace simsurf::classical {
namespace {

/// A share of a column's sum of squares that is only rounding.
constexpr double kNegligibleShare = 1e-10;
/// The chance of taking some interactions for real where there are none. It is low because that leaves far
/// too little for the noise, while missing a real one only widens the intervals.
constexpr double kFalseInteractionChance = 0.025;
/// Interactions are chosen only while this many degrees of freedom are left to judge them by.
constexpr Index kLeastLeftOver = 2;

void push_column(Matrix& matrix, const Vector& column) {
  matrix.conservativeResize(column.size(), matrix.cols() + 1);
  matrix.rightCols(1) = column;
}

/// Twice, since once leaves rounding errors that grow with each column.
Vector remainder_after(const Matrix& orthonormal, Vector column) {
  for (int pass = 0; pass < 2 && orthonormal.cols() > 0; ++pass)
    column -= orthonormal * (orthonormal.transpose() * column);
  return column;
}

Vector run_roots(const Observations& data) {
  return Vector::NullaryExpr(data.size(), [&](Index i) { return std::sqrt(double(data.replications[i])); });
}

/// The response and the candidates, less what the columns taken so far explain.
struct Unexplained {
  void take_out(const Vector& column) {
    const Vector direction = column.normalized();
    response -= direction * direction.dot(response);
    candidates -= direction * (direction.transpose() * candidates);
    --spare;
  }

  /// Takes out the candidate that explains most, and returns its place. It is -1 if none is left, or if
  /// another would
  /// explain just the same, so that the choice would be arbitrary.
  Index take_best() {
    const Array sizes = candidates.colwise().squaredNorm();
    const Array gains =
        (sizes > kNegligibleShare).select((candidates.transpose() * response).array().square() / sizes, -1);
    Index best = 0;
    if (gains.maxCoeff(&best) < 0) return -1;
    const Array shared = (candidates.transpose() * candidates.col(best)).array().square() / sizes(best);
    if (((sizes > kNegligibleShare) && (shared > (1 - kNegligibleShare) * sizes)).count() > 1) return -1;
    take_out(candidates.col(best));
    return best;
  }

  Vector response;
  Matrix candidates;  // of length 1 at first
  Index spare;
};

/// The first so many candidates of a forward selection whose F test is the most significant, after allowing
/// for all the sets of that size. They are tested together because several real ones hide each other.
std::vector<Index> significant_block(Unexplained left, Index most, double rounding) {
  const double before = left.response.squaredNorm();
  const auto rivals = double((left.candidates.colwise().squaredNorm().array() > kNegligibleShare).count());
  std::vector<Index> path;
  double sets = 1, least = kFalseInteractionChance;
  std::size_t size = 0;
  while (std::ssize(path) < most && left.response.squaredNorm() > rounding) {
    const Index best = left.take_best();
    if (best < 0) break;
    path.push_back(best);
    const auto taken = double(path.size()), spare = double(left.spare);
    const double after = std::max(left.response.squaredNorm(), rounding);
    // Each size gets half as much of the chance as the one before.
    sets *= 2 * (rivals - taken + 1) / taken;
    const double chance =
        sets * fisher_tail(std::max(before - after, 0.0) / taken / (after / spare), taken, spare);
    if (chance < least) std::tie(least, size) = std::pair(chance, path.size());
  }
  path.resize(size);
  return path;
}

}  // namespace

Regression::Regression(const Matrix& columns, const Observations& data) {
  const Vector roots = run_roots(data);
  const Matrix rows = roots.asDiagonal() * columns, factor = LeastSquares(rows).covariance_factor();
  weights = factor * (rows * factor).transpose() * roots.asDiagonal();
  // The first column is the mean's. Without the level, a constant response has effects of exactly zero.
  const Vector changes = view(data.mean).array() - data.mean[0];
  estimates = weights * changes;
  residuals = changes - columns * estimates;
  estimates(0) += data.mean[0];
  spare = double(data.size() - factor.cols());
  squares = spare > 0 ? roots.cwiseProduct(residuals).squaredNorm() : 0;
}

DesignTerms::DesignTerms(const Observations& data) : names_(data.domain.names()) {
  const Table natural = data.points->table();
  const std::vector<Input>& inputs = data.domain.inputs;
  const Index n = data.size(), d = data.dimension();
  const Vector lows = view(natural).colwise().minCoeff(), highs = view(natural).colwise().maxCoeff();
  widths_ = (highs.array() > lows.array()).select(highs - lows, 1);
  centres_ = (lows + highs) / 2;
  for (Index j = 0; j < d; ++j)
    if (inputs[j].category >= 0) centres_(j) = view(natural).col(j).mean();
  points_ = coded(natural);

  main_.emplace_back().aliases.push_back({});
  Matrix basis = Vector::Ones(n).normalized(), main_directions = basis, directions(n, 0), remainders(n, 0);
  const auto consider = [&](Term term) {
    const Array values = column(term, points_);
    Vector direction = values - values.mean();
    if (!(direction.squaredNorm() > kNegligibleShare)) return;
    direction.normalize();
    if (joins(main_, main_directions, term, direction) || joins(interactions_, directions, term, direction))
      return;
    const Vector remainder = remainder_after(basis, direction);
    if (!(remainder.squaredNorm() > kNegligibleShare)) return absorbed_.push_back(term);
    (term.is_interaction() ? interactions_ : main_).emplace_back().aliases.push_back({term});
    push_column(term.is_interaction() ? directions : main_directions, direction);
    push_column(term.is_interaction() ? remainders : basis, remainder.normalized());
  };
  for (Index j = 0; j < d; ++j) consider({j});
  for (Index j = 0; j < d; ++j)
    if (inputs[j].category < 0) consider({j, j});
  for (Index j = 0; j < d; ++j)
    for (Index k = j + 1; k < d; ++k)
      if (inputs[j].category < 0 || inputs[j].category != inputs[k].category) consider({j, k});
  find_separable(remainders);
}

bool DesignTerms::joins(Effects& effects, const Matrix& directions, Term term,
                        const Vector& direction) const {
  Index nearest = 0;
  if (effects.empty() ||
      Vector(directions.transpose() * direction).cwiseAbs().maxCoeff(&nearest) < 1 - kNegligibleShare)
    return false;
  const Array own = column(term, points_), first = column(effects[nearest].term(), points_);
  const double factor = (first * (own - own.mean())).sum() / (own - own.mean()).square().sum();
  effects[nearest].aliases.push_back({term, factor, first.mean() - factor * own.mean()});
  return true;
}

void DesignTerms::find_separable(const Matrix& remainders) {
  if (remainders.cols() == 0) return;
  // A coefficient can be estimated just if its unit vector lies in the span of the rows.
  Matrix span(remainders.cols(), 0);
  const double rounding = kNegligibleShare * remainders.rowwise().squaredNorm().maxCoeff();
  for (Index i = 0; i < remainders.rows() && span.cols() < remainders.cols(); ++i)
    if (const Vector row = remainder_after(span, remainders.row(i)); row.squaredNorm() > rounding)
      push_column(span, row.normalized());
  for (Index t = 0; t < span.rows(); ++t)
    if (span.row(t).squaredNorm() > 1 - kNegligibleShare) separable_.push_back(t);
}

Effects DesignTerms::with(const std::vector<Index>& interactions) const {
  Effects effects = main_;
  for (const Index t : interactions) effects.push_back(interactions_[t]);
  return effects;
}

std::vector<Index> DesignTerms::outstanding(const Observations& data) const {
  if (interactions_.empty()) return {};
  const Vector roots = run_roots(data);
  Matrix all = roots.asDiagonal() * columns(with(indices(std::ssize(interactions_))));
  all.colwise().normalize();
  const Vector changes = view(data.mean).array() - data.mean[0];
  Unexplained left{roots.cwiseProduct(changes), all, data.size()};
  const double rounding = square(kNegligibleShare) * left.response.squaredNorm();
  for (Index t = 0; t < std::ssize(main_); ++t) left.take_out(left.candidates.col(t));
  // Where interactions are partly aliased, many different large sets would fit alike.
  const Index most = separable_.size() == interactions_.size()
                         ? left.spare - kLeastLeftOver
                         : std::min(left.spare - kLeastLeftOver, left.spare / 2);
  std::vector<Index> chosen;
  for (;;) {
    const std::vector<Index> block = significant_block(left, most - std::ssize(chosen), rounding);
    if (block.empty()) break;
    for (const Index t : block) {
      left.take_out(left.candidates.col(t));
      chosen.push_back(t - std::ssize(main_));
    }
  }
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

Matrix DesignTerms::coded(const Table& x) const {
  return (view(x).rowwise() - centres_.transpose()).array().rowwise() / widths_.transpose().array();
}

Array DesignTerms::column(Term term, const Matrix& coded) {
  if (term.first < 0) return Array::Ones(coded.rows());
  if (term.is_linear()) return coded.col(term.first);
  return (term.is_square() ? 4 : 2) * coded.col(term.first).array() * coded.col(term.second).array();
}

Matrix DesignTerms::columns(const Effects& effects) const {
  Matrix result(points_.rows(), std::ssize(effects));
  for (Index t = 0; t < result.cols(); ++t) result.col(t) = column(effects[t].term(), points_);
  return result;
}

std::string DesignTerms::name(Term term) const {
  if (term.first < 0) return "mean";
  if (term.is_linear()) return names_[term.first];
  return names_[term.first] + (term.is_square() ? "^2" : "*" + names_[term.second]);
}

std::string DesignTerms::name(const Effect& effect) const {
  Strings names;
  for (const Effect::Alias& alias : effect.aliases)
    names.push_back((alias.factor < 0 ? "-" : "") + name(alias.term));
  return join(names, " = ");
}

}  // namespace simsurf::classical
