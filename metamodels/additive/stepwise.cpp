#include <algorithm>

#include <simsurf/metamodels/additive/stepwise.hpp>

namespace simsurf::additive {
namespace {

/// The symmetric sweep operator (Goodnight 1979), which takes a column into the regression or back out.
void sweep(Matrix& a, Index k, bool entering) {
  const double pivot = a(k, k);
  const Vector column = a.col(k);
  for (Index j = 0; j < a.cols(); ++j) a.col(j) -= column * (column(j) / pivot);
  a.col(k) = column * ((entering ? 1 : -1) / pivot);
  a.row(k) = a.col(k).transpose().eval();
  a(k, k) = -1 / pivot;
}

}  // namespace

std::vector<Index> select_columns(Matrix a, const Selection& selection) {
  const Index y = a.cols() - 1;
  const Vector sizes = a.diagonal();
  std::vector<bool> inside(y, false);
  Index count = 0;
  const auto toggle = [&](Index k) {
    inside[k] = !inside[k];
    count += inside[k] ? 1 : -1;
    sweep(a, k, inside[k]);
  };
  // A new column must be well clear of the others, or the fit would swing between the points.
  const auto is_distinct = [&](Index k, double share) { return a(k, k) > share * sizes(k); };
  for (Index k = 0; k < selection.already_in; ++k)
    if (is_distinct(k, 1e-10)) toggle(k);

  for (Index move = 0; move < 3 * y; ++move) {
    const double freedom = std::max(selection.observations - double(count), 1.0);
    // Selection flatters the residual, the more so the fewer degrees of freedom are left.
    const double variance = std::max(
        {a(y, y) / freedom * selection.observations / freedom, selection.least_variance, 1e-14 * sizes(y)});
    Index best = -1;
    double best_gain = 0;
    for (Index k = 0; k < y; ++k) {
      if (!inside[k] && (count >= selection.most || !is_distinct(k, 1e-5))) continue;
      const double worth = square(a(k, y)) / std::abs(a(k, k)) / variance;
      // The margin stops a column from going in and out for ever.
      const double gain = inside[k] ? 0.8 * selection.penalties(k) - worth : worth - selection.penalties(k);
      if (gain <= best_gain) continue;
      best_gain = gain;
      best = k;
    }
    if (best < 0) break;
    toggle(best);
  }
  std::vector<Index> kept = indices(y);
  std::erase_if(kept, [&](Index k) { return !inside[k]; });
  return kept;
}

}  // namespace simsurf::additive
