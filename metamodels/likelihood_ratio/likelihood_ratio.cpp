#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/variance_evidence.hpp>

namespace simsurf {
namespace {

class ReweightedSurface : public Surface {
 public:
  ReweightedSurface(const Observations& data, const Options& options)
      : domain_(data.domain),
        normalise_(options.flag("normalise")),
        least_size_(options.number("min_sample_size")) {
    std::vector<double> values, statistics;
    for (const PointDetail& detail : data.details) {
      values.insert(values.end(), detail.values.begin(), detail.values.end());
      statistics.insert(statistics.end(), detail.statistics.begin(), detail.statistics.end());
    }
    y_ = view(values);
    statistics_ = view(Table(2 * data.dimension(), std::move(statistics)));
    if (statistics_.rows() != y_.size())
      throw InputError(
          "likelihood-ratio needs every replication's value and statistics; give a row for each");
    // Runs from several points are one sample from the mixture of their laws (Veach and Guibas 1995).
    const Table points = data.points->table();
    sampled_ = Array::Constant(y_.size(), -kInfinity);
    for (Index i = 0; i < data.size(); ++i) {
      const Array part =
          log_density(points.row(i)) + std::log(double(data.replications[i]) / double(y_.size()));
      sampled_ = sampled_.max(part) + (-(sampled_ - part).abs().min(700)).exp().log1p();
    }
  }

  std::vector<double> mean(const Table& x) const override { return predict(x).mean; }

  Prediction predict(const Table& x) const override {
    const auto n = double(y_.size());
    std::vector<double> means(x.rows()), sds(x.rows()), sizes(x.rows());
    parallel_for(x.rows(), [&](Index q) {
      const Array logs = log_density(x.row(q)) - sampled_;
      const Array weights = (logs - logs.maxCoeff()).max(-300).exp();
      const double scale = normalise_ ? n / weights.sum() : std::exp(logs.maxCoeff());
      means[q] = scale * (weights * y_).mean();
      const Array errors =
          normalise_ ? Array(scale * weights * (y_ - means[q])) : Array(scale * weights * y_ - means[q]);
      sds[q] = errors.matrix().norm() / std::sqrt(n * std::max(n - 1, 1.0));
      sizes[q] = square(weights.sum()) / weights.square().sum();
    });
    Prediction prediction{means, sds, {}, {{"effective_sample_size", sizes}}, {}};
    if (x.rows() > 0 && view(sizes).minCoeff() < std::max(least_size_, 0.01 * n))
      prediction.warnings.emplace_back(
          "the weights degenerate at some points (see effective_sample_size), where neither the prediction "
          "nor its sd can be trusted; stay nearer the simulated rates, or shorten the runs");
    return prediction;
  }

 private:
  Array log_density(Point rates) const {
    Vector natural(statistics_.cols());
    for (Index j = 0; j < std::ssize(rates); ++j) {
      if (!(rates[j] > 0))
        throw InputError("likelihood-ratio takes its inputs as rates, and '{}' is {}; use positive values",
                         domain_.inputs[j].name, rates[j]);
      natural.segment(2 * j, 2) << std::log(rates[j]), -rates[j];
    }
    return statistics_ * natural;
  }

  Domain domain_;
  bool normalise_;
  double least_size_;
  Array y_, sampled_;
  Matrix statistics_;
};

class LikelihoodRatio : public Metamodel {
 public:
  explicit LikelihoodRatio(Options options) : options_(std::move(options)) {}
  SurfacePtr fit(const Observations& data, const FitContext& /*context*/) const override {
    return std::make_shared<ReweightedSurface>(data, options_);
  }
  Needs needs() const override { return {.values = true, .statistics = true}; }

 private:
  Options options_;
};

const Registration<LikelihoodRatio> likelihood_ratio_entry{
    {"likelihood-ratio",
     "The whole surface from runs at one set of rates, by reweighting them (Glynn 2012).",
     {Option::flag("normalise", false,
                   "Divide by the mean weight: slightly biased, and usually much less variable."),
      Option::number("min_sample_size", "30",
                     "Warn below this effective sample size, or below 1% of the runs.")
          .range(0)}}};

}  // namespace
}  // namespace simsurf
