#include <simsurf/metamodels/neural/perceptron.hpp>

namespace simsurf::neural {
namespace {

/// z (1 + z / sqrt(1 + z^2)) / 2: a smooth hinge shaped like GELU, with no exponential.
#ifdef __x86_64__
__attribute__((target_clones("avx512f", "avx2", "default"), optimize("tree-vectorize", "vect-cost-model=dynamic")))
#endif
void activate(Index count, float* __restrict values, float* __restrict slopes) {
  for (Index k = 0; k < count; ++k) {
    const float z = values[k], root = 1 / __builtin_sqrtf(1 + z * z), gate = (1 + z * root) / 2;
    values[k] = z * gate;
    slopes[k] = gate + z * root * root * root / 2;
  }
}

}  // namespace

Perceptron::Perceptron(Index inputs, Index width, Index layers) : widths_(layers + 2, width), starts_{0} {
  widths_.front() = inputs;
  widths_.back() = 1;
  for (Index l = 0; l <= layers; ++l) starts_.push_back(starts_.back() + widths_[l + 1] * (widths_[l] + 1));
}

Perceptron::Weights Perceptron::random_weights(Stream& stream) const {
  Weights weights(size());
  for (std::size_t l = 0; l + 1 < starts_.size(); ++l) {
    const double sd = (widths_[l + 1] == 1 ? 0.1 : 1.2) / std::sqrt(double(widths_[l]));
    for (Index k = starts_[l]; k < starts_[l + 1]; ++k) weights(k) = float(sd * stream.normal());
  }
  return weights;
}

void Perceptron::forward(const Weights& weights, const Floats& x, Pass& pass) const {
  const Index count = std::ssize(widths_) - 1;
  pass.values.resize(count);
  pass.slopes.resize(count);
  for (Index l = 0; l < count; ++l) {
    const Eigen::Map<const Floats> layer(&weights(starts_[l]), widths_[l + 1], widths_[l] + 1);
    Floats& values = pass.values[l];
    values = layer.rightCols<1>().replicate(1, x.cols());
    values.noalias() += layer.leftCols(widths_[l]) * (l == 0 ? x : pass.values[l - 1]);
    if (l + 1 == count) break;
    pass.slopes[l].resizeLike(values);
    activate(values.size(), values.data(), pass.slopes[l].data());
  }
}

Eigen::RowVectorXf Perceptron::operator()(const Weights& weights, const Floats& x) const {
  Pass pass;
  forward(weights, x, pass);
  return pass.values.back();
}

void Perceptron::differentiate(const Weights& weights, const Floats& x, const Eigen::RowVectorXf& y,
                               const Eigen::RowVectorXf& importance, Pass& pass) const {
  forward(weights, x, pass);
  pass.gradient.resize(size());
  pass.error = (pass.values.back() - y).cwiseProduct(importance);
  for (Index l = std::ssize(widths_) - 2; l >= 0; --l) {
    Eigen::Map<Floats> gradient(&pass.gradient(starts_[l]), widths_[l + 1], widths_[l] + 1);
    gradient.leftCols(widths_[l]).noalias() = pass.error * (l == 0 ? x : pass.values[l - 1]).transpose();
    gradient.rightCols<1>() = pass.error.rowwise().sum();
    if (l == 0) break;
    pass.back.noalias() =
        Eigen::Map<const Floats>(&weights(starts_[l]), widths_[l + 1], widths_[l]).transpose() * pass.error;
    pass.error = pass.back.cwiseProduct(pass.slopes[l - 1]);
  }
}

}  // namespace simsurf::neural
