#include <algorithm>

#include <simsurf/analysis/uncertainty/variance_shares.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr Index kJackknifeGroups = 20, kLeastPieces = 2, kMostPieces = 8;
/// A broken line misses about this part of a jump's variance, over the number of its pieces.
constexpr double kMissedOfJump = 0.3;
/// The runs for each piece of a broken line, and for each product of two inputs.
constexpr Index kRunsForPiece = 12, kRunsForProduct = 15;
constexpr Index kRunsForEachTerm = 3, kRunsBeyondTerms = 14;
constexpr double kDependentColumn = 1e-9;

Vector standardised(const Vector& column) {
  const Vector centred = column.array() - column.mean();
  return centred.norm() > 0 ? Vector(centred / centred.norm() * std::sqrt(double(column.size()))) : centred;
}

/// The regression's columns. The first is the constant.
struct ShareTerms {
  Index add(const Vector& column) {
    columns.conservativeResize(Eigen::NoChange, columns.cols() + 1);
    columns.rightCols(1) = standardised(column);
    return columns.cols() - 1;
  }

  Matrix columns;
  std::vector<std::vector<Index>> of_input{};
  Index additive = 0;  // the columns before any interaction
};

std::vector<Index> add_main_effect(const Input& input, std::vector<double> draws, Index pieces,
                                   ShareTerms& terms) {
  const Array x = view(draws);
  std::vector<Index> added;
  for (std::size_t level = 1; level < input.levels.size(); ++level)
    added.push_back(terms.add((x == double(level)).cast<double>()));
  if (input.is_categorical()) return added;
  added.push_back(terms.add(x));
  std::ranges::sort(draws);
  for (Index k = 1; k < pieces; ++k) added.push_back(terms.add((x - draws[k * x.size() / pieces]).max(0)));
  return added;
}

void add_interactions(const Domain& drawn, const Vector& y, ShareTerms& terms) {
  // Powers of the additive fit catch inputs that multiply, or that pass a threshold together (Tukey 1949).
  const Array fitted = standardised(terms.columns * LeastSquares(terms.columns).solve(y));
  terms.add(fitted.square());
  terms.add(fitted.cube());
  const auto leading = [&](Index j) {
    return std::span(terms.of_input[j])
        .first(drawn.inputs[j].is_categorical() ? terms.of_input[j].size() : 1);
  };
  std::vector<std::pair<Index, Index>> products;
  for (Index j = 0; j < drawn.dimension(); ++j)
    for (Index k = 0; k < j; ++k)
      for (const Index a : leading(j))
        for (const Index b : leading(k)) products.emplace_back(a, b);
  if (std::ssize(products) * kRunsForProduct > y.size()) return;
  for (const auto& [a, b] : products) terms.add(terms.columns.col(a).cwiseProduct(terms.columns.col(b)));
}

/// The variance that these columns leave in the last, allowing for those that were fitted.
double variance_left(const Matrix& sums, const std::vector<Index>& columns) {
  const std::vector<Index> used =
      select(columns, independent_columns(sums(columns, columns), kDependentColumn));
  const Index last = sums.cols() - 1;
  const double explained = Cholesky::regularised(sums(used, used)).whiten(sums(used, last)).squaredNorm();
  return std::max(sums(last, last) - explained, 0.0) / (sums(0, 0) - double(used.size()));
}

/// The inputs' shares, then that of the interactions, then the rest.
Vector shares_from(const Matrix& sums, const ShareTerms& terms) {
  const double total = variance_left(sums, {0}), additive = variance_left(sums, indices(terms.additive)),
               rest = variance_left(sums, indices(sums.cols() - 1));
  Vector shares(terms.of_input.size() + 2);
  for (std::size_t j = 0; j < terms.of_input.size(); ++j) {
    std::vector<Index> alone = terms.of_input[j], others = indices(terms.additive);
    std::erase_if(others, [&](Index column) { return std::ranges::count(alone, column) > 0; });
    alone.insert(alone.begin(), 0);
    // The mean of what it explains when it comes first, and when it comes last.
    shares(Index(j)) = (total - variance_left(sums, alone) + variance_left(sums, others) - additive) / 2;
  }
  shares.tail(2) << additive - rest, rest;
  return total > 0 ? Vector(shares / total) : Vector::Zero(shares.size());
}

}  // namespace

Index runs_for_shares(const Domain& drawn) {
  Index terms = 0;
  for (const Input& input : drawn.inputs) terms += std::max<Index>(std::ssize(input.levels) - 1, 1);
  return kRunsForEachTerm * terms + kRunsBeyondTerms;
}

std::optional<VarianceShares> variance_shares(const Domain& drawn, const Table& draws, Point values,
                                              double confidence) {
  const Index n = draws.rows(), groups = std::min(n, kJackknifeGroups);
  if (n < runs_for_shares(drawn) || !(Tally(values).variance() > 0)) return std::nullopt;
  const Index pieces = std::clamp<Index>(n / (kRunsForPiece * drawn.dimension()), kLeastPieces, kMostPieces);
  ShareTerms terms{Matrix::Ones(n, 1)};
  for (Index j = 0; j < drawn.dimension(); ++j)
    terms.of_input.push_back(add_main_effect(drawn.inputs[j], draws.column(j), pieces, terms));
  terms.additive = terms.columns.cols();
  if (drawn.dimension() > 1) add_interactions(drawn, standardised(view(values)), terms);
  terms.add(view(values));

  const Matrix sums = gram(terms.columns);
  const Vector whole = shares_from(sums, terms);
  Matrix without(whole.size(), groups);
  for (Index g = 0; g < groups; ++g) {
    const Index begin = g * n / groups, end = (g + 1) * n / groups;
    without.col(g) = shares_from(sums - gram(terms.columns.middleRows(begin, end - begin)), terms);
  }
  const Vector reach = student_quantile((1 + confidence) / 2, double(groups - 1)) *
                       std::sqrt(double(groups - 1) / double(groups)) *
                       (without.colwise() - without.rowwise().mean()).rowwise().norm();
  std::vector<Estimate> all;
  for (Index k = 0; k < whole.size(); ++k) {
    // A small share is a square, whose error shrinks with its estimate. So the interval holds the true shares
    // from which this estimate is within reach.
    const double share = std::clamp(whole(k), 0.0, 1.0), floor = 1 / double(n);
    const auto beyond = [&](double room) { return square(reach(k)) / (4 * std::max(room, floor)); };
    all.push_back({share, std::max(share - reach(k) - std::min(beyond(1 - share), reach(k)), 0.0),
                   std::min(share + reach(k) + std::min(beyond(share), reach(k)), 1.0)});
  }
  // Some of the rest may be detail that the lines miss.
  const Estimate rest = all.back();
  const auto missed_of = [&](double share) {
    return std::min(rest.mean, kMissedOfJump / double(pieces) * share);
  };
  for (Index k = 0; k <= drawn.dimension(); ++k)
    all[k].upper =
        std::min(all[k].upper + missed_of(k < drawn.dimension() ? all[k].mean : 1 - rest.mean), 1.0);
  all.back().lower = std::max(rest.lower - missed_of(1 - rest.mean), 0.0);
  return VarianceShares{{all.begin(), all.end() - 2}, all[all.size() - 2], all.back()};
}

}  // namespace simsurf
