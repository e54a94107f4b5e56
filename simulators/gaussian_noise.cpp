#include <boost/random/normal_distribution.hpp>

#include <simsurf/simulators/gaussian_noise.hpp>

namespace simsurf {
namespace {

class GaussianNoise : public Simulator {
 public:
  GaussianNoise(std::shared_ptr<const Simulator> exact, double relative_sd)
      : exact_(std::move(exact)), relative_sd_(relative_sd) {}

  Domain domain() const override { return exact_->domain(); }
  Index batch_size() const override { return 4096; }

  Outcome replicate(Point x, const Replication& replication) const override {
    Outcome outcome;
    replicate_batch(x, replication, {&outcome, 1});
    return outcome;
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    const double mean = exact_->truth(x).value_or(kMissing);
    for (Outcome& outcome : outcomes) {
      Stream stream = first.stream();
      outcome.y = mean * (1 + relative_sd_ * boost::random::normal_distribution<double>()(stream));
      ++first.index;
    }
  }

 private:
  std::shared_ptr<const Simulator> exact_;
  double relative_sd_;
};

}  // namespace

std::shared_ptr<const Simulator> with_gaussian_noise(std::shared_ptr<const Simulator> exact,
                                                     double relative_sd) {
  return std::make_shared<GaussianNoise>(std::move(exact), relative_sd);
}

}  // namespace simsurf
