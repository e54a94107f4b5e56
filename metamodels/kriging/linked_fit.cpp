#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/kriging/noise_fit.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf::kriging {
namespace {

class LinkedFit {
 public:
  LinkedFit(const Observations& data, KrigingFit& fit, Range range)
      : data_(data),
        fit_(fit),
        link_(fit.link),
        means_(view(data.mean)),
        counts_(replication_counts(data)),
        range_(range) {
    const bool is_share = link_.kind == Link::Kind::logit;
    // A wait of 1e-14 is a zero that was rounded, and its logarithm would set the whole scale.
    link_.reaches_zero = means_.minCoeff() <= 1e-12 * means_.maxCoeff();
    link_.reaches_one = is_share && means_.maxCoeff() == 1;
    // A bound has no logarithm, so the search starts from values that are drawn towards the middle.
    const double pull = link_.reaches_zero || link_.reaches_one ? 0.25 : 0;
    process_ = link_.process((counts_ * means_ + pull * means_.mean()) / (counts_ + pull));
    link_.lowest = process_.minCoeff() - 12;
    link_.highest =
        is_share ? std::min(process_.maxCoeff() + 12, 30.0) : process_.maxCoeff() + Link::kHeadroom;
    const Tally spread(Point(process_.data(), process_.size()));
    fit.centre = spread.mean();
    fit.scale = std::sqrt(spread.variance()) + 1e-12;
    fit.training.y = (process_ - fit.centre) / fit.scale;
    fit.training.noise.setZero(data.size());
    fit.training.noise_shape = counts_.inverse();
  }

  void run(Search search, const FitContext& context) {
    search.free.nugget = true;
    fit_.prior.nugget = 0.1;
    fit_.prior = estimate_prior(fit_.prior, fit_.training, search, context.stream(1));
    // The mean of a logarithm is below the logarithm of the mean.
    process_ = smoothed();
    if (link_.kind == Link::Kind::log) process_ += std::log(means_.sum() / link_.mean(process_).sum());
    search = resumed(search, fit_.prior);
    search.free.nugget = range_ != Range::binary && !is_replicated(data_);
    for (int round = 0; round < 2; ++round) {
      estimate_noise(search.free.nugget);
      settle();
      if (search.free.nugget)
        add_scatter(data_, dispersion_ * link_.variance(link_.mean(process_)), search.free);
      fit_.prior = estimate_prior(fit_.prior, fit_.training, search, context.stream(1));
      settle();
    }
    fit_.noise = NoiseProcess(dispersion_ * fit_.prior.nugget);
  }

 private:
  Array smoothed() const {
    const Training& training = fit_.training;
    const Array pulls = DensePosterior(fit_.prior, training).weights();
    return (fit_.centre +
            fit_.scale * (training.y.array() - training.total_noise(fit_.prior).array() * pulls))
        .max(link_.lowest)
        .min(link_.highest);
  }

  /// The data as the process would see it, if the link were straight at the present fit.
  void linearise() {
    const Array mean = link_.mean(process_), slope = link_.slope(mean);
    fit_.training.y = (process_ + (means_ - mean) / slope - fit_.centre) / fit_.scale;
    fit_.training.noise_shape =
        dispersion_ * link_.variance(mean) / (counts_ * (fit_.scale * slope).square());
  }

  /// Fisher scoring, with steps that are kept short.
  void settle() {
    for (int step = 0; step < 12; ++step) {
      linearise();
      const Array change = smoothed() - process_;
      process_ += (step < 4 ? 1 : 0.5) * change.max(-1.5).min(1.5);
      if (change.abs().maxCoeff() < 0.01 * fit_.scale) break;
    }
    linearise();
  }

  /// The power and the level of the variance, from the replications and, if need be, the residuals.
  void estimate_noise(bool with_residuals) {
    const Array mean = link_.mean(process_), slope = link_.slope(mean);
    Array freedoms = counts_ - 1, squares = (freedoms > 0).select(freedoms * view(data_.variance).array(), 0);
    if (with_residuals) {
      squares += counts_ * (means_ - mean).square();
      freedoms += fit_.training.total_noise(fit_.prior).array() /
                  DensePosterior(fit_.prior, fit_.training).leave_one_out().second.array();
    }
    fit_.prior.nugget = 1;
    link_.power = 1;
    dispersion_ = 1;
    if (range_ == Range::binary) return;
    // A mean that can be zero needs a power under 2; shares and counts usually have 1, and waits 2.
    const bool touches = link_.reaches_zero || link_.reaches_one;
    const double usual = touches || range_ == Range::count || link_.kind == Link::Kind::logit ? 1.2 : 2;
    double best = -kInfinity;
    const int most_tenths = touches ? 15 : 35;
    for (int tenths = 0; tenths <= (data_.even_noise ? 0 : most_tenths); ++tenths) {
      const double power = tenths / 10.0;
      const double level = std::max((squares / slope.pow(power)).sum() / (freedoms.sum() + 1e-9),
                                    1e-16 * std::pow(slope.mean(), 2 - power));
      // Half the normal likelihood's weight, since skewed output scatters its variances more.
      const double likelihood =
          -(freedoms * (std::log(level) + power * slope.log())).sum() / 4 - square(power - usual);
      if (likelihood > best) std::tie(best, link_.power, dispersion_) = std::tuple(likelihood, power, level);
    }
  }

  const Observations& data_;
  KrigingFit& fit_;
  Link& link_;
  Array means_, counts_, process_;
  Range range_;
  double dispersion_ = 1;
};

}  // namespace

void fit_through_link(const Observations& data, KrigingFit& fit, Search search, const FitContext& context) {
  const bool is_share = fit.link.kind == Link::Kind::logit;
  const double lowest = view(data.mean).minCoeff(), highest = view(data.mean).maxCoeff();
  if (lowest < 0 || lowest == highest || (is_share && highest > 1))
    throw InputError("kriging: this link needs means that vary, and are {}; remove the option link",
                     is_share ? "from 0 to 1" : "not negative");
  const Range range = is_bounded(context.range) ? context.range : recognise_range(data);
  LinkedFit(data, fit, range == Range::binary && !is_share ? Range::count : range)
      .run(std::move(search), context);
  fit.notes.push_back(fmt::format("{} link; the noise's variance goes as {} to the power {}",
                                  is_share ? "logit" : "log", is_share ? "mean (1 - mean)" : "the mean",
                                  fit.link.power));
}

}  // namespace simsurf::kriging
