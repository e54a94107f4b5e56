#include <algorithm>
#include <complex>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/sparse_kriging/markov_basis.hpp>

namespace simsurf::sparse {

/// Brownian motion's variance at u.
template <class T>
T MarkovBasis::Line::time(T rate, double u) const {
  return (1.0 + rate * std::max(u - origin, 0.0)) / (1.0 + rate * (pivot - origin));
}

/// The process's conditional mean at u, given 1 at the node and 0 at its coarser neighbours.
template <class T>
T MarkovBasis::Line::shape(T rate, GridCoordinate node, double u) const {
  const double x = node.position(), h = node.spacing(), distance = std::abs(u - x),
               neighbour = u < x ? x - h : x + h;
  const bool outermost = neighbour <= 0 || neighbour >= 1;
  if (!outermost && distance >= h) return 0;
  if (!brownian)
    return outermost ? std::exp(-rate * distance) : std::sinh(rate * (h - distance)) / std::sinh(rate * h);
  if (outermost) return time(rate, std::min(u, x)) / time(rate, x);
  return (h - distance) / h;
}

/// The node's variance given those neighbours.
template <class T>
T MarkovBasis::Line::weight(T rate, GridCoordinate node) const {
  const double x = node.position(), h = node.spacing();
  if (node.number == 1) return brownian ? time(rate, x) : 1;
  const bool first = x - h <= 0, last = x + h >= 1;
  if (!brownian) return first || last ? 2.0 * std::exp(-rate * h) * std::sinh(rate * h) : std::tanh(rate * h);
  const T step = rate * h / (1.0 + rate * (pivot - origin));
  if (first) return step * time(rate, x) / time(rate, x + h);
  return last ? step : step / 2.0;
}

MarkovBasis::MarkovBasis(const Grid& grid, const Domain& domain, bool brownian, Point theta) : grid_(grid) {
  // A tiny imaginary step in theta gives derivatives that are exact to rounding (Squire and Trapp 1998).
  constexpr double kStep = 1e-30;
  const auto dual = [](std::complex<double> z) {
    return Dual{z.real(), z.real() != 0 ? z.imag() / z.real() / kStep : 0};
  };
  std::vector<std::complex<double>> rates;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const Input &own = domain.inputs[j], &range = grid.box.inputs[j];
    lines_.push_back({brownian, theta[j] * range.width() / own.width(), range.to_unit(own.lower),
                      range.to_unit(own.from_unit(0.5))});
    if (lines_[j].theta > 1000)
      throw InputError("theta for '{}' is over 1000 times the inverse of its range; lower it", own.name);
    rates.emplace_back(lines_[j].theta, lines_[j].theta * kStep);
    const Dual root = dual(lines_[j].weight(rates[j], {0, 1}));
    root_weight_ *= root.value;
    root_slopes_.push_back(root.log_slope);
  }
  for (const GridCoordinate& c : grid.coordinates) {
    const Line& line = lines_[c.input];
    weights_.push_back(dual(line.weight(rates[c.input], c) / line.weight(rates[c.input], {0, 1})));
    std::vector<Dual>& chain = chains_.emplace_back();
    for (int up = c.depth(); up >= 0; --up)
      chain.push_back(dual(line.shape(rates[c.input], {0, c.number >> up}, c.position())));
  }
}

double MarkovBasis::weight(Index node) const {
  double product = root_weight_;
  for (const Index f : grid_.factors_of(node)) product *= weights_[f].value;
  return product;
}

void MarkovBasis::row(Index node, std::vector<double>& values) const {
  values.resize(grid_.line_of(node).size());
  values[0] = 1;
  Index filled = 1;
  for (const Index f : grid_.factors_of(node)) {
    for (Index depth = std::ssize(chains_[f]) - 1; depth >= 0; --depth)
      for (Index k = 0; k < filled; ++k) values[depth * filled + k] = values[k] * chains_[f][depth].value;
    filled *= std::ssize(chains_[f]);
  }
}

double MarkovBasis::evaluate(Point x, std::vector<double>& values) const {
  std::vector<double> unit(x.size()), roots(x.size()), ratios;
  double root = 1, variance = 1;
  for (std::size_t j = 0; j < x.size(); ++j) {
    const Line& line = lines_[j];
    unit[j] = grid_.box.inputs[j].to_unit(x[j]);
    root *= roots[j] = std::max(line.shape(line.theta, {0, 1}, unit[j]), 1e-300);
    if (line.brownian) variance *= line.time(line.theta, unit[j]);
  }
  ratios.reserve(grid_.coordinates.size());
  for (const GridCoordinate& c : grid_.coordinates)
    ratios.push_back(lines_[c.input].shape(lines_[c.input].theta, c, unit[c.input]) / roots[c.input]);
  values.resize(grid_.size());
  values[0] = root;
  for (Index node = 1; node < grid_.size(); ++node)
    values[node] = values[grid_.prefixes[node]] * ratios[grid_.factors[grid_.factor_starts[node + 1] - 1]];
  return variance;
}

std::vector<double> MarkovBasis::relative_averages() const {
  const auto average = [&](Index input, GridCoordinate node) {
    // The midpoint rule over the function's support, which is smooth on each side of the node.
    constexpr int kSteps = 64;
    const double step = 2 * node.spacing() / kSteps;
    double total = 0;
    for (int k = 0; k < kSteps; ++k)
      total +=
          lines_[input].shape(lines_[input].theta, node, node.position() - node.spacing() + (k + 0.5) * step);
    return total * step;
  };
  std::vector<double> ratios, values(grid_.size(), 1);
  ratios.reserve(grid_.coordinates.size());
  for (const GridCoordinate& c : grid_.coordinates)
    ratios.push_back(average(c.input, c) / average(c.input, {0, 1}));
  for (Index node = 1; node < grid_.size(); ++node)
    values[node] = values[grid_.prefixes[node]] * ratios[grid_.factors[grid_.factor_starts[node + 1] - 1]];
  return values;
}

void MarkovBasis::add_slopes(Index node, double by_weight, Point by_row, std::span<double> gradient) const {
  Index stride = 1;
  for (const Index f : grid_.factors_of(node)) {
    double slope = by_weight * weights_[f].log_slope;
    for (Index k = 0; k < std::ssize(by_row); ++k)
      slope += by_row[k] * chains_[f][k / stride % std::ssize(chains_[f])].log_slope;
    gradient[grid_.coordinates[f].input] += slope;
    stride *= std::ssize(chains_[f]);
  }
}

void MarkovBasis::add_root_slopes(double by_weights, std::span<double> gradient) const {
  for (std::size_t j = 0; j < root_slopes_.size(); ++j) gradient[j] += by_weights * root_slopes_[j];
}

}  // namespace simsurf::sparse
