#include <simsurf/analysis/effects.hpp>
#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

constexpr Index kMostInputs = 30;

/// The replications' scatter about their own means.
struct PureError {
  explicit PureError(const Observations& data) {
    for (Index i = 0; i < data.size(); ++i) {
      freedom += double(data.replications[i] - 1);
      squares += data.replications[i] > 1 ? double(data.replications[i] - 1) * data.variance[i] : 0;
    }
  }
  double squares = 0, freedom = 0;
};

struct Terms {
  void add(std::string name, const Array& column) {
    names.push_back(std::move(name));
    columns.conservativeResize(column.size(), std::ssize(names));
    columns.rightCols(1) = column;
  }
  Strings names;
  Matrix columns;
};

/// Coded so that each coefficient is an effect: from -1/2 to 1/2.
Terms coded_terms(const Observations& encoded) {
  const Matrix points = view(encoded.points->table());
  const std::vector<Input>& inputs = encoded.domain.inputs;
  Matrix coded =
      view(Domain::around(encoded.domain.names(), encoded.points->table()).to_unit(encoded.points->table()))
          .array() -
      0.5;
  for (Index j = 0; j < coded.cols(); ++j)
    if (inputs[j].category >= 0) coded.col(j).array() = points.col(j).array() - points.col(j).mean();
  Terms terms;
  terms.add("mean", Array::Ones(coded.rows()));
  for (Index j = 0; j < coded.cols(); ++j) terms.add(inputs[j].name, coded.col(j));
  for (Index j = 0; j < coded.cols(); ++j)
    for (Index k = j + 1; k < coded.cols(); ++k)
      if (inputs[j].category < 0 || inputs[j].category != inputs[k].category)
        terms.add(inputs[j].name + "*" + inputs[k].name, 2 * coded.col(j).cwiseProduct(coded.col(k)));
  for (Index j = 0; j < coded.cols(); ++j)
    if (inputs[j].category < 0 && coded.col(j).cwiseAbs().minCoeff() < 0.499)
      terms.add(inputs[j].name + "^2", 4 * coded.col(j).array().square());
  return terms;
}

/// A term's name, with those that the design cannot tell from it.
std::string with_aliases(const Terms& terms, const Matrix& products, Index term) {
  std::string name = terms.names[term];
  for (Index other = term + 1; other < products.rows(); ++other)
    if (square(products(term, other)) > (1 - 1e-9) * products(term, term) * products(other, other))
      name += " = " + terms.names[other];
  return name;
}

}  // namespace

std::optional<Sheet> factorial_effects(const Observations& data) {
  const auto encoded = Encoding(data)(std::make_shared<Observations>(data));
  if (encoded->dimension() > kMostInputs || !Problem::of(*encoded).coarse) return std::nullopt;
  const Terms terms = coded_terms(*encoded);
  const Vector roots =
      Vector::NullaryExpr(data.size(), [&](Index i) { return std::sqrt(double(data.replications[i])); });
  const Matrix products = gram(terms.columns);
  const std::vector<Index> kept = independent_columns(products, 1e-10);
  const Matrix rows = roots.asDiagonal() * terms.columns(Eigen::all, kept);
  const Vector y = roots.cwiseProduct(view(data.mean));
  const LeastSquares solver(rows);
  const Vector effects = solver.solve(y);
  const Matrix factor = solver.covariance_factor();

  const PureError pure(data);
  const double misfit = (rows * effects - y).squaredNorm(), spare = double(data.size() - solver.rank());
  const double freedom = pure.freedom > 0 ? pure.freedom : spare,
               variance = (pure.freedom > 0 ? pure.squares : misfit) / freedom;
  Sheet sheet{"Effects: the change from low to high, or from a category's first level",
              {"term", "effect", "lower_95", "upper_95"},
              {},
              {}};
  for (Index t = 1; t < effects.size(); ++t) {
    const double margin = freedom > 0
                              ? student_quantile(0.975, freedom) * std::sqrt(variance) * factor.row(t).norm()
                              : kMissing;
    sheet.rows.push_back({with_aliases(terms, products, kept[t]), rounded_text(effects(t), 5),
                          rounded_text(effects(t) - margin, 5), rounded_text(effects(t) + margin, 5)});
  }
  if (freedom == 0)
    sheet.notes.emplace_back("With no replications and no spare points, the effects have no intervals.");
  if (pure.squares > 0 && spare > 0)
    sheet.notes.push_back(fmt::format("Lack of fit of these terms, against the pure error: p = {:.2g}.",
                                      fisher_tail(misfit / spare / variance, spare, freedom)));
  sheet.drop_empty_columns();
  return sheet;
}

std::optional<std::string> lack_of_fit(const FittedModel& model) {
  const Observations& data = model.data();
  const PureError pure(data);
  if (!(pure.squares > 0) || pure.freedom < 3 || data.size() > 5000 || data.common_random_numbers)
    return std::nullopt;
  const std::vector<double> fitted = model.mean(data.points->table());
  double squares = 0;
  for (Index i = 0; i < data.size(); ++i)
    squares += double(data.replications[i]) * square(fitted[i] - data.mean[i]);
  // Counting no parameters errs towards silence.
  const double ratio = squares / double(data.size()) / (pure.squares / pure.freedom);
  if (ratio < 2 || fisher_tail(ratio, double(data.size()), pure.freedom) > 1e-3) return std::nullopt;
  return fmt::format(
      "lack of fit: it misses the points' means by {:.2g} times their noise; try a more flexible model",
      std::sqrt(ratio));
}

}  // namespace simsurf
