#include <algorithm>
#include <map>

#include <fmt/format.h>

#include <simsurf/core/text.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>

namespace simsurf {
namespace {

double half_width(const Input& input) { return input.width() > 0 ? input.width() / 2 : 1; }
double middle(const Input& input) { return (input.lower + input.upper) / 2; }

}  // namespace

PolynomialBasis::PolynomialBasis(Domain domain, Index degree, bool interactions)
    : domain_(std::move(domain)), terms_(1), parents_{0} {
  for (Index t = 0; t < size() && std::ssize(terms_[t]) < degree; ++t) {
    const Index first = t == 0 ? 0 : terms_[t].back();
    for (Index j = first; j < (interactions || t == 0 ? domain_.dimension() : first + 1); ++j) {
      Term term = terms_[t];
      term.push_back(j);
      terms_.push_back(std::move(term));
      parents_.push_back(t);
    }
  }
}

double PolynomialBasis::count(Index dimension, Index degree, bool interactions) {
  if (!interactions) return double(1 + dimension * degree);
  double terms = 1;
  for (Index k = 1; k <= degree; ++k) terms = terms * double(dimension + k) / double(k);
  return std::round(terms);
}

std::string PolynomialBasis::name(Index term) const {
  const Term& factors = terms_[term];
  Strings parts;
  for (auto at = factors.begin(); at != factors.end();) {
    const Index power = std::count(at, factors.end(), *at);
    parts.push_back(domain_.inputs[*at].name + (power > 1 ? fmt::format("^{}", power) : ""));
    at += power;
  }
  return parts.empty() ? "intercept" : join(parts, "*");
}

bool PolynomialBasis::repeats_category(Index term) const {
  const auto alike = [&](Index a, Index b) {
    return domain_.inputs[a].category >= 0 && domain_.inputs[a].category == domain_.inputs[b].category;
  };
  return std::adjacent_find(terms_[term].begin(), terms_[term].end(), alike) != terms_[term].end();
}

Matrix PolynomialBasis::evaluate(const Eigen::Ref<const RowMatrix>& x) const {
  Matrix values(x.rows(), size());
  values.col(0).setOnes();
  for (Index t = 1; t < size(); ++t) {
    const Index j = terms_[t].back();
    if (parents_[t] == 0)
      values.col(t) = (x.col(j).array() - middle(domain_.inputs[j])) / half_width(domain_.inputs[j]);
    else
      values.col(t) = values.col(parents_[t]).cwiseProduct(values.col(1 + j));
  }
  return values;
}

Matrix PolynomialBasis::to_natural(const Matrix& coefficients) const {
  std::map<Term, Index> places;
  for (Index t = 0; t < size(); ++t) places[terms_[t]] = t;
  // Multiplying out (x - middle) / half_width cancels heavily, hence the extra precision.
  std::vector<std::map<Term, long double>> expansions(size());
  expansions[0][{}] = 1;
  for (Index t = 1; t < size(); ++t) {
    const Input& input = domain_.inputs[terms_[t].back()];
    for (const auto& [monomial, weight] : expansions[parents_[t]]) {
      Term raised = monomial;
      raised.push_back(terms_[t].back());
      expansions[t][raised] += weight / half_width(input);
      expansions[t][monomial] -= weight * middle(input) / half_width(input);
    }
  }
  Eigen::Matrix<long double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> natural;
  natural.setZero(size(), coefficients.cols());
  for (Index t = 0; t < size(); ++t)
    for (const auto& [monomial, weight] : expansions[t])
      natural.row(places.at(monomial)) += weight * coefficients.row(t).cast<long double>();
  return natural.cast<double>();
}

}  // namespace simsurf
