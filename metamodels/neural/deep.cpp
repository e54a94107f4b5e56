#include <numbers>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/neural/perceptron.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>

namespace simsurf::neural {
namespace {

using Floats = Perceptron::Floats;
using Weights = Perceptron::Weights;

constexpr Index kBatch = 128;

/// A column for each point, with about unit variance in each input.
Floats standardised_inputs(const Table& unit) {
  return ((view(unit).array() - 0.5) * std::sqrt(12.0)).transpose().cast<float>();
}

/// AdamW (Kingma and Ba 2015; Loshchilov and Hutter 2019).
class Adam {
 public:
  explicit Adam(Index size) : mean_(Weights::Zero(size)), square_(mean_) {}

  void step(Weights& weights, const Weights& gradient, float rate) {
    constexpr float kMemory = 0.9F, kLongMemory = 0.99F, kDecay = 0.03F;
    mean_ = kMemory * mean_ + (1 - kMemory) * gradient;
    square_ = kLongMemory * square_ + (1 - kLongMemory) * gradient.cwiseAbs2();
    weights.array() =
        weights.array() * (1 - rate * kDecay) - rate * mean_.array() / (square_.array() + 1e-16F).sqrt();
  }

 private:
  Weights mean_, square_;
};

class DeepSurface : public Surface {
 public:
  DeepSurface(Domain domain, Perceptron network, Archive state)
      : domain_(std::move(domain)),
        network_(std::move(network)),
        state_(std::move(state)),
        weights_(view(state_.numbers("weights", network_.size())).cast<float>()) {}

  std::vector<double> mean(const Table& x) const override {
    const Floats inputs = standardised_inputs(domain_.to_unit(x));
    const double centre = state_.number("centre"), scale = state_.number("scale");
    std::vector<double> values(x.rows());
    parallel_blocks(x.rows(), 256, [&](Index begin, Index end) {
      view(values, begin, end) =
          centre +
          scale *
              network_(weights_, inputs.middleCols(begin, end - begin)).transpose().cast<double>().array();
    });
    return values;
  }
  Summary summary() const override { return {{{"weights", double(network_.size())}}, {}, {}}; }
  Archive state() const override { return state_; }

 private:
  Domain domain_;
  Perceptron network_;
  Archive state_;
  Weights weights_;
};

class Deep : public Metamodel {
 public:
  explicit Deep(Options options) : options_(std::move(options)) {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const auto [centre, scale] = response_scale(data);
    const Array noise = smoothed_mean_variances(data);
    // A floor under the noise, since the fit's own error is everywhere.
    const Array precisions =
        noise.isZero(0) ? Array(replication_counts(data)) : Array((noise + noise.mean()).inverse());
    const Weights weights =
        train(standardised_inputs(data.unit_points()),
              ((view(data.mean).array() - centre) / scale).transpose().cast<float>(),
              (precisions / precisions.mean()).transpose().cast<float>(), context.stream());
    Archive state;
    state.put("weights", to_std(weights.cast<double>()));
    state.put("centre", centre);
    state.put("scale", scale);
    return restore(data, context, state);
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    return std::make_shared<DeepSurface>(data.domain, network(data.dimension()), state);
  }

  int revision() const override { return 2; }
  Index fewest_points(Index /*dimension*/) const override { return 50; }
  double memory(const Problem& problem) const override {
    return 32 * problem.cells() + 64 * double(problem.points);
  }
  double cost(const Problem& problem) const override {
    return 6 * double(steps(problem.points) * kBatch) * double(network(problem.dimension).size());
  }

 private:
  Perceptron network(Index inputs) const {
    return {inputs, options_.integer("width"), options_.integer("layers")};
  }

  /// Many passes over small data, and a few over the largest.
  Index steps(Index points) const {
    const double epochs =
        options_.number_or("epochs", std::clamp(1.5e4 / std::sqrt(double(points)), 8.0, 200.0));
    return Index(epochs * double(points) / kBatch) + 1;
  }

  /// The rate rises briefly, and then falls to zero. The weights that best predict a few unseen points are
  /// kept.
  Weights train(const Floats& x, const Eigen::RowVectorXf& y, const Eigen::RowVectorXf& importance,
                Stream stream) const {
    constexpr double kHighestRate = 0.006;
    const Perceptron net = network(x.rows());
    std::vector<Index> rows = permutation(x.cols(), stream);
    const std::vector<Index> watched(rows.end() - std::min<Index>(x.cols() / 20, 4000), rows.end());
    rows.resize(rows.size() - watched.size());
    const Index total = steps(x.cols()), between_checks = total / 40 + 1;
    Weights weights = net.random_weights(stream), averaged = weights, best = weights;
    Adam adam(weights.size());
    Perceptron::Pass pass;
    float least = std::numeric_limits<float>::infinity();
    std::vector<Index> batch(kBatch);
    for (Index step = 0, next = 0; step < total; ++step) {
      for (Index& row : batch) {
        std::swap(rows[next], rows[next + stream.below(std::ssize(rows) - next)]);
        row = rows[next];
        next = (next + 1) % std::ssize(rows);
      }
      net.differentiate(weights, x(Eigen::indexing::all, batch), y(batch), importance(batch), pass);
      const double progress = double(step + 1) / double(total);
      adam.step(weights, pass.gradient, float(kHighestRate * std::min(30 * progress, 1 - progress)));
      if (step % 4 == 0) averaged += (weights - averaged) * std::min(1.0F, 8.0F / float(between_checks));
      if ((total - 1 - step) % between_checks != 0) continue;
      const float error =
          (net(averaged, x(Eigen::indexing::all, watched)) - y(watched)).cwiseAbs2().dot(importance(watched));
      if (error < least) std::tie(least, best) = std::pair(error, averaged);
    }
    return best;
  }

  Options options_;
};

const Registration<Deep> deep_entry{
    {"deep",
     "A neural network of several layers, which keeps improving with large data.",
     {Option::integer("width", "64", "Units in each hidden layer.").range(2, 2048),
      Option::integer("layers", "4", "Hidden layers.").range(1, 20),
      Option::integer("epochs", "",
                      "Passes over the data (default: 200 for small data, down to 8 for the largest).")
          .range(1, 1e5)}}};

}  // namespace
}  // namespace simsurf::neural
