#include <algorithm>
#include <numbers>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/series/tensor_terms.hpp>

namespace simsurf {

Matrix fourier(const Array& u, Index degree) {
  Matrix values = Matrix::Ones(u.size(), degree + 1);
  const Array cosine = (2 * std::numbers::pi * u).cos(), sine = (2 * std::numbers::pi * u).sin();
  Array real = Array::Constant(u.size(), std::numbers::sqrt2), imaginary = Array::Zero(u.size());
  for (Index k = 1; k <= degree; k += 2) {
    values.col(k) = real * cosine - imaginary * sine;
    imaginary = real * sine + imaginary * cosine;
    real = values.col(k);
    if (k < degree) values.col(k + 1) = imaginary;
  }
  return values;
}

Matrix evaluate_terms(const std::vector<TensorTerm>& terms, const MatrixView& unit, BasisFamily family) {
  std::vector<Index> degrees(unit.cols(), 0);
  for (const TensorTerm& term : terms)
    for (const Factor& factor : term) degrees[factor.input] = std::max(degrees[factor.input], factor.degree);
  std::vector<Matrix> functions(unit.cols());
  for (Index j = 0; j < unit.cols(); ++j)
    if (degrees[j] > 0) functions[j] = family(unit.col(j), degrees[j]);
  Matrix values = Matrix::Ones(unit.rows(), std::ssize(terms));
  for (Index t = 0; t < values.cols(); ++t)
    for (const Factor& factor : terms[t])
      values.col(t).array() *= functions[factor.input].col(factor.degree).array();
  return values;
}

TensorTerm raised(TensorTerm term, Index input, Index step) {
  const auto place = std::lower_bound(term.begin(), term.end(), Factor{input, 0});
  if (place != term.end() && place->input == input)
    place->degree += step;
  else
    term.insert(place, {input, step});
  return term;
}

Table terms_table(const std::vector<TensorTerm>& terms) {
  Table table(0, 3);
  for (std::size_t t = 0; t < terms.size(); ++t)
    for (const Factor& factor : terms[t])
      table.append(std::vector{double(t), double(factor.input), double(factor.degree)});
  return table;
}

std::vector<TensorTerm> terms_from_table(const Table& table, Index count, Index dimension) {
  std::vector<TensorTerm> terms(count);
  constexpr Index kHighestDegree = 1000;
  require_consistent(table.rows() == 0 || table.columns() == 3, "terms");
  for (Index r = 0; r < table.rows(); ++r)
    terms[stored_index(table(r, 0), 0, count)].push_back(
        {stored_index(table(r, 1), 0, dimension), stored_index(table(r, 2), 0, kHighestDegree)});
  return terms;
}

}  // namespace simsurf
