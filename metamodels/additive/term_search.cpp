#include <algorithm>
#include <set>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/additive/stepwise.hpp>
#include <simsurf/metamodels/additive/term_search.hpp>
#include <simsurf/metamodels/series/legendre.hpp>

namespace simsurf::additive {
namespace {

constexpr Index kBlock = 256;
constexpr Index kLookAhead = 3;  // degrees; an odd or even function skips every other one

/// Adds up what `add` gives for blocks of rows, in a fixed number of strands so that threads change no
/// rounding.
Matrix sum_over_rows(Index rows, const Matrix& zero,
                     const std::function<void(Index first, Index count, Matrix& sum)>& add) {
  const Index stretch = std::max(4 * kBlock, (rows + 7) / 8);
  std::vector<Matrix> sums((rows + stretch - 1) / stretch, zero);
  parallel_blocks(rows, stretch, [&](Index begin, Index end) {
    for (Index first = begin; first < end; first += kBlock)
      add(first, std::min(kBlock, end - first), sums[begin / stretch]);
  });
  for (std::size_t k = 1; k < sums.size(); ++k) sums[0] += sums[k];
  return sums[0];
}

class Search {
 public:
  Search(Expansion start, const Matrix& unit, const Vector& y, const Vector& noise, const Limits& limits)
      : model_(std::move(start)),
        unit_(unit),
        y_(y),
        noise_(noise),
        limits_(limits),
        n_(unit.rows()),
        d_(unit.cols()) {}

  Expansion run(int most_rounds) {
    if (model_.terms.empty()) begin();
    reweigh();
    Expansion best;
    for (int round = 0, idle = 0; round < most_rounds && idle < 2; ++round) {
      refit(screen());
      reweigh();
      idle = model_.criterion < best.criterion - 3 ? 0 : idle + 1;
      if (model_.criterion < best.criterion || round == 0) best = model_;
    }
    return best;
  }

 private:
  bool keeps_slopes() const { return n_ >= 4 * d_ + 4; }

  /// About twice the log of the number of rivals, so that chance alone seldom adds a term.
  double penalty(const TensorTerm& term) const {
    if (term.empty() || (term.size() == 1 && term[0].degree == 1 && keeps_slopes())) return 0;
    // The next degree of an input that already bends is expected, and needs little evidence.
    if (term.size() == 1 && term[0].degree > 2 && present_.contains({{term[0].input, term[0].degree - 1}}))
      return 3;
    double cost = 2;
    for (const Factor& factor : term)
      cost += 2 * std::log(double(d_)) * (term.size() > 1 ? 0.75 : 1) +
              (term.size() > 1 ? 2 : 1) * std::log(double(factor.degree));
    return std::max(cost, 4.0);
  }

  void begin() {
    model_.terms = {{}};
    for (Index j = 0; j < d_ && keeps_slopes(); ++j) model_.terms.push_back({{j, 1}});
    // A first fit to the data's own logarithms, since Newton's method could overshoot from a constant.
    working_ = model_.log_link ? Vector(y_.array().max(0.01 * y_.mean()).log()) : y_;
    roots_ = Vector::Ones(n_);
    const Matrix sums = weighted_gram(model_.terms);
    const Index p = sums.rows() - 1;
    model_.coefficients = Cholesky::regularised(sums.topLeftCorner(p, p)).solve(sums.col(p).head(p));
  }

  /// The misfit at which the residuals are as large as expected (Paule and Mandel 1982), then the weights.
  void reweigh() {
    linear_ = model_.linear_predictor(unit_);
    const Array fitted = model_.response(linear_), squares = (y_.array() - fitted).square();
    const double freedom = double(std::max<Index>(n_ - std::ssize(model_.terms), 1));
    double low = 1e-20;
    model_.misfit = (squares / (noise_.array() + low)).sum() <= freedom ? low : squares.sum() / freedom;
    while (model_.misfit > 1.01 * low) {
      const double middle = std::sqrt(low * model_.misfit);
      ((squares / (noise_.array() + middle)).sum() > freedom ? low : model_.misfit) = middle;
    }
    const Array variances = noise_.array() + model_.misfit;
    known_share_ = (noise_.array() / variances).mean();
    roots_ = (model_.log_link ? fitted : Array::Ones(n_)) * variances.rsqrt();
    working_ = model_.log_link ? Vector(linear_.array() + (y_.array() / fitted - 1).min(20).max(-20)) : y_;
    present_ = {model_.terms.begin(), model_.terms.end()};
    model_.criterion = (squares / variances + variances.log()).sum();
    for (const TensorTerm& term : model_.terms) model_.criterion += std::max(penalty(term), 2.0);
  }

  /// The best unused terms by their correlation with the residuals: higher degrees of those in use, and their
  /// products with a line or a parabola in any other input.
  std::vector<TensorTerm> screen() const {
    std::set<TensorTerm> grown;
    for (const TensorTerm& term : model_.terms)
      for (const Factor& factor : term)
        for (Index step = 1;
             step <= (term.size() == 1 ? kLookAhead : 2) && factor.degree + step <= limits_.degree; ++step)
          grown.insert(raised(term, factor.input, step));
    std::erase_if(grown, [&](const TensorTerm& term) { return present_.contains(term); });
    std::vector<TensorTerm> terms = model_.terms, partners;
    terms.insert(terms.end(), grown.begin(), grown.end());
    for (Index j = 0; j < d_; ++j)
      for (Index degree = 1; degree <= std::min<Index>(2, limits_.degree); ++degree)
        partners.push_back({{j, degree}});
    const Index p = std::ssize(model_.terms), q = std::ssize(partners), all = std::ssize(terms);
    terms.insert(terms.end(), partners.begin(), partners.end());
    const Vector weights = roots_.cwiseAbs2(), pulls = weights.cwiseProduct(working_ - linear_);
    // Columns: each partner, then the term alone, then its weighted size.
    const Matrix sums =
        sum_over_rows(n_, Matrix::Zero(all, q + 2), [&](Index first, Index count, Matrix& sum) {
          const Matrix values = evaluate_terms(terms, unit_.middleRows(first, count), legendre);
          sum.topLeftCorner(p, q).noalias() +=
              values.leftCols(p).transpose() *
              Matrix(pulls.segment(first, count).asDiagonal() * values.rightCols(q));
          sum.col(q).noalias() += values.leftCols(all).transpose() * pulls.segment(first, count);
          for (Index t = 0; t < all; ++t)
            sum(t, q + 1) += values.col(t).cwiseAbs2().dot(weights.segment(first, count));
        });

    std::vector<std::tuple<double, Index, Index>> ranked;
    for (Index t = 0; t < all; ++t) {
      // A slightly lower bar for higher degrees, which the terms in use partly hide.
      if (t >= p)
        ranked.emplace_back(-3 * square(sums(t, q)) / (sums(t, q + 1) + 1e-300) / penalty(terms[t]), t, -1);
      for (Index k = 0; t < p && k < q && std::ssize(terms[t]) < limits_.order; ++k)
        ranked.emplace_back(-square(sums(t, k)) / (sums(t, q + 1) + 1e-300) /
                                (2 + 1.5 * std::log(double(d_ + 1)) * double(terms[t].size() + 1)),
                            t, k);
    }
    std::sort(ranked.begin(), ranked.end());
    std::vector<TensorTerm> chosen;
    std::set<TensorTerm> seen = present_;
    for (const auto& [score, t, k] : ranked) {
      if (score > -0.3 || std::ssize(chosen) >= 40 + p / 2) break;
      const TensorTerm term =
          k < 0 ? terms[t] : raised(terms[t], partners[k][0].input, partners[k][0].degree);
      if ((k < 0 || term.size() > terms[t].size()) && seen.insert(term).second) chosen.push_back(term);
    }
    return chosen;
  }

  /// The response's column is the working residual, which keeps its digits when the fit is nearly exact.
  Matrix weighted_gram(const std::vector<TensorTerm>& terms) const {
    const Index p = std::ssize(terms);
    const Vector target = linear_.size() > 0 ? Vector(working_ - linear_) : working_;
    Matrix sums = sum_over_rows(n_, Matrix::Zero(p + 1, p + 1), [&](Index first, Index count, Matrix& sum) {
      Matrix rows(count, p + 1);
      rows << evaluate_terms(terms, unit_.middleRows(first, count), legendre), target.segment(first, count);
      rows.array().colwise() *= roots_.segment(first, count).array();
      add_gram(rows, sum);
    });
    mirror_lower(sums);
    return sums;
  }

  void refit(const std::vector<TensorTerm>& candidates) {
    const Index old = std::ssize(model_.terms);
    std::vector<TensorTerm> terms = model_.terms;
    terms.insert(terms.end(), candidates.begin(), candidates.end());
    const Index p = std::ssize(terms);
    Matrix sums = weighted_gram(terms);
    // From the residual's sums back to the working response's.
    const Vector explained = sums.topLeftCorner(p, old) * model_.coefficients;
    sums(p, p) += (2 * sums.col(p).head(old) + explained.head(old)).dot(model_.coefficients);
    sums.col(p).head(p) += explained;
    sums.row(p) = sums.col(p).transpose().eval();

    Selection selection{Vector(p), old, std::min(limits_.terms + d_, 1 + n_ / 2), double(n_), known_share_};
    for (Index t = 0; t < p; ++t) selection.penalties(t) = penalty(terms[t]);
    const std::vector<Index> kept = select_columns(sums, selection);
    model_.terms = select(terms, kept);
    // Constant data keeps no term, and BLAS refuses an empty matrix.
    if (kept.empty()) {
      model_.coefficients = Vector();
      model_.covariance_factor = Matrix();
      return;
    }

    // Each coefficient gets a prior as wide as its own evidence, which shrinks the doubtful ones.
    Matrix precision = sums(kept, kept);
    const Vector moments = sums(kept, p);
    const Matrix plain = Cholesky::regularised(precision).inverse();
    const Vector estimates = plain * moments;
    const double variance =
        std::clamp((sums(p, p) - estimates.dot(moments)) / double(std::max<Index>(n_ - estimates.size(), 1)),
                   known_share_, 1.0);
    for (Index t = 1; t < estimates.size(); ++t)
      precision(t, t) += variance / std::max(square(estimates(t)) - variance * plain(t, t),
                                             variance * plain(t, t) / 2 + 1e-200);
    const Cholesky factor = Cholesky::regularised(precision);
    model_.coefficients = factor.solve(moments);
    model_.covariance_factor =
        std::sqrt(variance) * factor.back_substitute(Matrix::Identity(estimates.size(), estimates.size()));
  }

  Expansion model_;
  const Matrix& unit_;
  const Vector &y_, &noise_;
  Limits limits_;
  Index n_, d_;
  std::set<TensorTerm> present_;
  Vector linear_, working_, roots_;
  double known_share_ = 0;
};

}  // namespace

Vector Expansion::linear_predictor(const Matrix& unit) const {
  Vector result(unit.rows());
  parallel_blocks(unit.rows(), kBlock, [&](Index begin, Index end) {
    result.segment(begin, end - begin) =
        evaluate_terms(terms, unit.middleRows(begin, end - begin), legendre) * coefficients;
  });
  return result;
}

Expansion search_terms(Expansion start, const Matrix& unit, const Vector& y, const Vector& noise,
                       const Limits& limits, int most_rounds) {
  return Search(std::move(start), unit, y, noise, limits).run(most_rounds);
}

}  // namespace simsurf::additive
