#include <simsurf/simulators/queues/mg1_run.hpp>
#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf::mg1 {
namespace {

ServiceLaw read_law(const Options& options) {
  const std::string& name = options.text("service");
  for (const auto& [key, owner] : {std::pair("phases", "erlang"), std::pair("cv", "lognormal")})
    if (options.has(key) && name != owner)
      options.where(key).fail("'{}' needs service: {}; add that, or remove it", key, owner);
  if (name == "deterministic") return {ServiceLaw::Family::deterministic};
  if (name == "lognormal")
    return {ServiceLaw::Family::lognormal, 1, std::sqrt(std::log1p(square(options.number_or("cv", 1))))};
  return {ServiceLaw::Family::erlang, name == "erlang" ? options.integer_or("phases", 2) : 1};
}

class MultiProductQueue : public Simulator {
 public:
  explicit MultiProductQueue(const Options& options) : law_(read_law(options)) {
    domain_ = product_mix_domain(options, std::ssize(options.numbers("service_rates")));
    const Index products = domain_.dimension() - 1;
    const std::vector<double> rates = options.numbers("service_rates", products);
    for (Index i = 0; i < products; ++i)
      means_.push_back(
          1 / (rates.empty() ? 1 + 4 * double(i) / double(std::max<Index>(products - 1, 1)) : rates[i]));
  }

  Domain domain() const override { return domain_; }
  std::string length_unit() const override { return "customers"; }
  Index batch_size() const override { return 64; }

  Outcome replicate(Point x, const Replication& replication) const override {
    return mean_wait(queue_at(x), replication) * moments(x).mean();
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    std::vector<double> waits(outcomes.size());
    mean_waits(queue_at(x), first, waits);
    const double unit = moments(x).mean();
    for (std::size_t r = 0; r < waits.size(); ++r) outcomes[r].y = waits[r] * unit;
  }

  std::optional<double> truth(Point x) const override {
    const Moments sums = moments(x);
    return x.back() / (1 - x.back()) * law_.second_moment() / 2 * sums.second / sums.first;
  }

  /// m^2 rho^2 (1 + c^2)^3 / (2 (1 - rho)^4), the heavy-traffic form.
  std::optional<double> asymptotic_variance(Point x) const override {
    const Moments sums = moments(x);
    const double spread = law_.second_moment() * sums.second * sums.zeroth / square(sums.first);
    return square(sums.mean() * x.back()) * spread * square(spread) / (2 * square(square(1 - x.back())));
  }

  std::vector<double> second_derivatives(Point x) const override {
    const Moments sums = moments(x);
    const double rho = x.back(), ratio = sums.second / sums.first;
    std::vector<double> result;
    result.reserve(x.size());
    for (const double mean : means_)
      result.push_back(rho / (1 - rho) * law_.second_moment() * square(mean / sums.first) * (ratio - mean));
    result.push_back(law_.second_moment() * ratio / std::pow(1 - rho, 3));
    return result;
  }

 private:
  /// Sums of x_i times powers of product i's mean service time.
  struct Moments {
    double zeroth = 0, first = 0, second = 0;
    double mean() const { return first / zeroth; }
  };

  Moments moments(Point x) const {
    Moments sums;
    for (std::size_t i = 0; i < means_.size(); ++i) {
      sums.zeroth += x[i];
      sums.first += x[i] * means_[i];
      sums.second += x[i] * square(means_[i]);
    }
    return sums;
  }

  Queue queue_at(Point x) const {
    const double unit = moments(x).mean();
    std::vector<double> means(means_.size()), work(means_.size());
    for (std::size_t i = 0; i < means.size(); ++i) {
      means[i] = means_[i] / unit;
      work[i] = x[i] * means[i];
    }
    return {law_, x.back(), means, inversion_cuts(x.first(means.size())), inversion_cuts(work)};
  }

  ServiceLaw law_;
  Domain domain_;
  std::vector<double> means_;
};

const Registration<MultiProductQueue> mg1_entry{
    {"mg1", "The mean wait in a multi-product M/G/1 queue, started in steady state.",
     product_mix_options(
         {Option::numbers("service_rates", "",
                          "Each product's service rate (default: evenly spaced from 1 to 5).")
              .range(1e-12, 1e12),
          Option::choice("service", {"exponential", "deterministic", "erlang", "lognormal"},
                         "The distribution of each product's service time."),
          Option::integer("phases", "", "erlang: the number of phases (default 2).").range(1, 1000),
          Option::number("cv", "", "lognormal: the coefficient of variation (default 1).").positive(100)})}};

}  // namespace
}  // namespace simsurf::mg1
