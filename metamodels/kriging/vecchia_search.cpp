#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>

namespace simsurf::kriging {
namespace {

/// Katzfuss, Guinness and Lawrence (2022) find 30 enough for estimation.
constexpr Index kConditioning = 30;
constexpr Index kMostPoints = 60'000;

/// In a random order of the points, the first are few enough for their exact likelihood, which shows the long
/// scales. Later stretches, each several times as dense as the last, are sampled for the shorter ones.
class Approximation {
 public:
  Approximation(const Training& training, Stream& stream) : training_(training) {
    order_ = sample(training.points(), kMostPoints, stream);
    order_ = select(order_, permutation(std::ssize(order_), stream));
    const Index first = std::min<Index>(std::ssize(order_), training.unit.cols() > 20 ? 200 : 300);
    head_ = training.select({order_.begin(), order_.begin() + first});
  }

  const Training& head() const { return head_; }

  Peak climb_from(const Prior& start, const FreeParameters& free, Index terms, double tolerance) const {
    const std::vector<std::vector<Index>> blocks = neighbourhoods(start, terms);
    const Vector residuals =
        training_.y - training_.trend * DensePosterior(start, head_).trend_coefficients();
    return climb(
        [&](const Prior& prior, std::span<double> gradient) {
          std::vector<double> exact(gradient.size());
          double parts[2];
          parallel_for(2, [&](Index k) {
            parts[k] = k == 0 ? likelihood_with_gradient(prior, head_, free, exact)
                              : conditional_likelihood(prior, training_, residuals, blocks, free, gradient);
          });
          for (std::size_t k = 0; k < exact.size(); ++k) gradient[k] += exact[k];
          return parts[0] + parts[1];
        },
        start, free, head_.points() + std::ssize(blocks), training_.points(), tolerance);
  }

 private:
  std::vector<std::vector<Index>> neighbourhoods(const Prior& prior, Index terms) const {
    std::vector<std::vector<Index>> blocks;
    for (Index end = std::ssize(order_); end > head_.points() && terms > 0; end /= 4) {
      const Index count = std::min({(terms + 1) / 2, 3 * end / 4, end - head_.points()}),
                  earlier = end - count;
      const Matrix coordinates =
          prior.coordinates(training_.unit(std::span(order_).first(end), Eigen::indexing::all));
      const Neighbours index(coordinates.topRows(earlier));
      const Index done = std::ssize(blocks);
      blocks.resize(done + count);
      parallel_blocks(count, 64, [&](Index begin, Index last) {
        const auto near = index.nearest(coordinates.middleRows(earlier + begin, last - begin), kConditioning);
        for (Index q = begin; q < last; ++q) {
          blocks[done + q] = select(order_, near[q - begin]);
          blocks[done + q].push_back(order_[earlier + q]);
        }
      });
      terms -= count;
    }
    return blocks;
  }

  const Training& training_;
  std::vector<Index> order_;
  Training head_;
};

}  // namespace

Prior estimate_by_neighbours(const Prior& start, const Training& training, const Search& search,
                             Stream stream) {
  const Approximation approximation(training, stream);
  // The warp and the levels' places are settled on the first points, where their gradients are known.
  Search pilot = search;
  pilot.neighbourhoods = 0;
  pilot.rival = nullptr;
  pilot.starts = std::min<Index>(search.starts, 2);
  pilot.free.isotropic = search.free.isotropic || 10 * training.unit.cols() > approximation.head().points();
  pilot.free.scatter_squares = 0;
  pilot.most_points = approximation.head().points();
  Prior prior = estimate_prior(start, approximation.head(), pilot, stream);

  FreeParameters free = search.free;
  free.warp = false;
  free.placings.clear();
  free.regularised = true;
  if (free.pack(prior).empty()) return prior;
  // A pilot that saw only noise, or took an input for idle, would leave the search no slope to climb.
  if (free.theta) prior.theta = prior.theta.cwiseMax(start.theta / 5).cwiseMin(5 * start.theta);
  if (free.variance) prior.variance = std::max(prior.variance, 0.05);
  const Index few = search.neighbourhoods / 4;
  prior = approximation.climb_from(prior, free, few, 0.3).prior;
  if (search.rival) {
    std::vector<Peak> peaks(2, {prior});
    peaks[1].prior.kernel = search.rival;
    parallel_for(2, [&](Index k) { peaks[k] = approximation.climb_from(peaks[k].prior, free, few, 0.3); });
    prior = peaks[peaks[1].likelihood > peaks[0].likelihood ? 1 : 0].prior;
  }
  return approximation.climb_from(prior, free, search.neighbourhoods, 0.5).prior;
}

}  // namespace simsurf::kriging
