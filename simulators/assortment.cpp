#include <algorithm>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

class Assortment : public Simulator {
 public:
  explicit Assortment(const Options& options)
      : market_(read_input("market", options.value("market"))),
        slides_(options.text("formula") == "slides"),
        noise_(options.number("relative_noise")) {
    const Index products = options.integer("dimension");
    const Input price = read_input("price", options.value("price"));
    domain_ = Domain::cube(products);
    appeals_ = options.numbers("appeal", products);
    costs_ = options.numbers("cost", products);
    for (Index j = 0; j < products; ++j) {
      const double step = double(j) / 2;
      domain_.inputs[j].lower = price.lower + step;
      domain_.inputs[j].upper = price.upper + step;
      if (!options.has("appeal")) appeals_.push_back(10.5 + step);
      if (!options.has("cost")) costs_.push_back(6.5 + step);
      if (costs_[j] > domain_.inputs[j].lower)
        options.where("cost").fail(
            "product {} costs {}, more than its lowest price; lower 'cost' or raise 'price'", j + 1,
            costs_[j]);
    }
  }

  Domain domain() const override { return domain_; }
  Index default_run_length() const override { return 1; }

  /// A run averages `run_length` selling periods.
  Outcome replicate(Point x, const Replication& replication) const override {
    Stream stream = replication.stream();
    if (slides_)
      return expected_profit(x) * (1 + noise_ * stream.normal() / std::sqrt(double(replication.run_length)));
    const std::vector<double> shares = market_shares(x);
    double profit = 0;
    for (Index period = 0; period < replication.run_length; ++period)
      for (std::size_t j = 0; j < x.size(); ++j) {
        const double stock = shares[j] * market_.from_unit(fractile(x, j)),
                     demand = shares[j] * market_.from_unit(stream.uniform());
        profit += x[j] * std::min(stock, demand) - costs_[j] * stock;
      }
    return profit / double(replication.run_length);
  }

  std::optional<double> truth(Point x) const override { return expected_profit(x); }

 private:
  /// The newsvendor's critical fractile.
  double fractile(Point x, std::size_t j) const { return (x[j] - costs_[j]) / x[j]; }

  std::vector<double> market_shares(Point x) const {
    double peak = 0;
    for (std::size_t j = 0; j < x.size(); ++j) peak = std::max(peak, appeals_[j] - x[j]);
    std::vector<double> shares(x.size());
    double total = std::exp(-peak);
    for (std::size_t j = 0; j < x.size(); ++j) total += shares[j] = std::exp(appeals_[j] - x[j] - peak);
    for (double& share : shares) share /= total;
    return shares;
  }

  double expected_profit(Point x) const {
    const std::vector<double> shares = market_shares(x);
    double total = 0;
    for (std::size_t j = 0; j < x.size(); ++j)
      total += slides_ ? square(market_.from_unit(fractile(x, j)) * shares[j]) / (2 * market_.width())
                       : shares[j] * (x[j] - costs_[j]) * market_.from_unit(fractile(x, j) / 2);
    return total;
  }

  Domain domain_;
  Input market_;
  bool slides_;
  double noise_;
  std::vector<double> appeals_, costs_;
};

const Registration<Assortment> assortment_entry{
    {"assortment",
     "The profit of a newsvendor with many products and logit demand, as a function of the prices.",
     {Option::integer("dimension", "50", "The number of products.").range(1, 10'000),
      Option::numbers("price", "[9, 19]",
                      "The first product's range of prices; each next one's is 0.5 higher.")
          .positive(),
      Option::numbers("appeal", "", "Each product's attractiveness (default 10.5, 11, ...)."),
      Option::numbers("cost", "", "Each product's unit cost (default 6.5, 7, ...).").range(0),
      Option::numbers("market", "[100, 400]", "The range of the uniform factor in each product's demand.")
          .range(0),
      Option::choice("formula", {"newsvendor", "slides"},
                     "Simulate the newsvendor, or add noise to the different function printed by Zhang and "
                     "Ding (2020)."),
      Option::number("relative_noise", "0.1",
                     "For formula slides: the noise's standard deviation, as a share of the value.")
          .range(0)}}};

}  // namespace
}  // namespace simsurf
