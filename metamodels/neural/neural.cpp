#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/neural/network_fit.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>

namespace simsurf::neural {
namespace {

Matrix network_inputs(const Table& unit) {
  Matrix inputs = Matrix::Ones(unit.rows(), unit.columns() + 1);
  inputs.leftCols(unit.columns()) = 2 * view(unit).array() - 1;
  return inputs;
}

/// The response is centre + scale * the networks' average.
class NeuralSurface : public Surface {
 public:
  NeuralSurface(Domain domain, Archive state) : domain_(std::move(domain)), state_(std::move(state)) {
    const Table weights = state_.table("weights");
    const Index units = stored_index(state_.number("units"), 0, 1'000'000);
    require_consistent(
        weights.rows() == 0 || weights.columns() == (domain_.dimension() + 1) * (units + 1) + units,
        "weights");
    for (Index k = 0; k < weights.rows(); ++k)
      networks_.push_back({state_.number("log_link") != 0, units, view(weights.row(k))});
  }

  std::vector<double> mean(const Table& x) const override {
    const Matrix inputs = network_inputs(domain_.to_unit(x));
    Array total = Array::Zero(x.rows());
    for (const Network& network : networks_) total += network.response(inputs);
    return to_std(state_.number("centre") + state_.number("scale") / double(networks_.size()) * total);
  }

  Summary summary() const override {
    return {{{"units", double(networks_[0].units)}, {"networks averaged", double(networks_.size())}},
            {networks_[0].log_link ? "log link" : "identity link"},
            {}};
  }
  Archive state() const override { return state_; }

 private:
  Domain domain_;
  Archive state_;
  std::vector<Network> networks_;
};

class Neural : public Metamodel {
 public:
  explicit Neural(Options options) : options_(std::move(options)) {}

  SurfacePtr fit(const Observations& all, const FitContext& context) const override {
    const Observations data =
        all.select(sample(all.size(), options_.integer("max_points"), context.stream()));
    const Matrix inputs = network_inputs(data.unit_points());
    // A floor under the noise, since the fit's own error is everywhere.
    const Array noise = smoothed_mean_variances(data),
                precisions = (noise + 0.1 * noise.mean() + 1e-200).inverse();
    const std::pair<double, double> standard = response_scale(data);
    const std::pair<double, double> scales[] = {standard, {0, standard.first}};
    const Index starts = options_.integer("starts"), links = keeps_one_sign(data) ? 2 : 1,
                count = units({data.size(), data.dimension()});
    std::vector<Training> fits(starts + links - 1);
    const auto run = [&](Index k, Index link) {
      fits[k] = train(link == 1, count, inputs,
                      (view(data.mean).array() - scales[link].first) / scales[link].second,
                      precisions / precisions.mean(), options_.integer("steps"), context.stream(1 + k));
      fits[k].criterion += double(data.size()) * std::log(square(scales[link].second));
    };
    parallel_for(links, [&](Index link) { run(link, link); });
    const Index link = links > 1 && fits[1].criterion < fits[0].criterion ? 1 : 0;
    parallel_for(starts - 1, [&](Index k) { run(links + k, link); });
    if (links > 1) fits.erase(fits.begin() + (1 - link));

    // Averaging cancels the networks' separate errors, but one stuck far from the best would only harm.
    const double best = std::min_element(fits.begin(), fits.end(), [](const auto& a, const auto& b) {
                          return a.criterion < b.criterion;
                        })->criterion;
    Table weights(0, fits[0].network.weights.size());
    for (const Training& one : fits)
      if (one.criterion <= best + 10 + std::min(double(weights.columns()) / 2, 0.3 * double(data.size())))
        weights.append(as_point(one.network.weights));
    Archive state;
    state.put("weights", weights);
    state.put("units", double(count));
    state.put("log_link", double(link));
    state.put("centre", scales[link].first);
    state.put("scale", scales[link].second);
    return std::make_shared<NeuralSurface>(data.domain, std::move(state));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    return std::make_shared<NeuralSurface>(data.domain, state);
  }

  int revision() const override { return 2; }
  Index fewest_points(Index dimension) const override { return 3 * (dimension + 2); }
  double memory(const Problem& problem) const override {
    return 32 * problem.cells() + 100 * square(parameters(problem));
  }

  double cost(const Problem& problem) const override {
    const double n = std::min(double(problem.points), options_.number("max_points")), p = parameters(problem);
    // Training usually settles in about half the steps allowed.
    return (options_.number("starts") + 1) * options_.number("steps") / 2 * p *
           (n * (p + 150) + 2 * square(p));
  }

 private:
  Index units(const Problem& problem) const {
    return options_.integer_or(
        "units",
        std::clamp<Index>(std::min<Index>(problem.points / 4, 300) / (problem.dimension + 2), 2, 16));
  }
  double parameters(const Problem& problem) const {
    return double((units(problem) + 1) * (problem.dimension + 2));
  }

  Options options_;
};

const Registration<Neural> neural_entry{
    {"neural",
     "A small Bayesian neural network, for ridges and kinks that follow no axis.",
     {Option::integer("units", "", "Hidden units (default: 2 to 16, by the points and inputs).")
          .range(1, 200),
      Option::integer("starts", "4", "Networks trained from seeded starts; the good ones are averaged.")
          .range(1, 100),
      Option::integer("steps", "150", "The most training steps of each.").range(10, 1e5),
      Option::integer("max_points", "20000", "Larger data is sampled down to this.").range(10, 1e9)}}};

}  // namespace
}  // namespace simsurf::neural
