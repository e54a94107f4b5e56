#include <simsurf/metamodels/kriging/levels.hpp>

namespace simsurf::kriging {
namespace {

constexpr Index kLatentDimensions = 2;

/// The first column and the number of columns of each category that has several.
std::vector<std::pair<Index, Index>> categories(const Domain& encoded) {
  std::vector<std::pair<Index, Index>> found;
  for (Index first = 0, end = 0; first < encoded.dimension(); first = end) {
    const Index category = encoded.inputs[first].category;
    for (end = first + 1;
         category >= 0 && end < encoded.dimension() && encoded.inputs[end].category == category;)
      ++end;
    if (end - first > 1) found.emplace_back(first, end - first);
  }
  return found;
}

}  // namespace

Matrix equidistant_levels(const Domain& encoded) {
  Matrix mixing;
  for (const auto& [first, count] : categories(encoded)) {
    if (mixing.size() == 0) mixing.setIdentity(encoded.dimension(), encoded.dimension());
    // The unmarked level is at the origin, and the others at the remaining corners of a regular simplex.
    const Matrix products = (Matrix::Identity(count, count).array() + 1) / 2;
    mixing.block(first, first, count, count) = Cholesky(products).lower().triangularView<Eigen::Lower>();
  }
  return mixing;
}

std::vector<FreeParameters::Placing> level_placings(const Domain& encoded, const Matrix& mixing) {
  std::vector<FreeParameters::Placing> placings;
  for (const auto& [first, count] : categories(encoded))
    for (Index column = first; column < first + std::min(count, kLatentDimensions); ++column)
      for (Index row = first; row < first + count; ++row)
        placings.push_back({row, column, mixing(row, column)});
  return placings;
}

}  // namespace simsurf::kriging
