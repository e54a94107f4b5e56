#include <algorithm>
#include <numeric>

#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf {

std::vector<Option> product_mix_options(const std::vector<Option>& more) {
  std::vector<Option> options{
      Option::integer("dimension", "", "The number of inputs: the products and rho (default 5).")
          .range(2, 10'000),
      Option::numbers("mix", "[5, 10]", "The range of each product's relative arrival rate.").positive(1e12),
      Option::numbers("rho", "[0.8, 0.95]", "The range of the traffic intensity, below 1.").positive()};
  options.insert(options.end(), more.begin(), more.end());
  return options;
}

Domain product_mix_domain(const Options& options, Index listed) {
  const Input mix = read_input("", options.value("mix"));
  const Input rho = read_input("rho", options.value("rho"));
  if (rho.upper >= 1)
    options.where("rho").fail("the queue is unstable at rho = {}: it has no steady state; keep 'rho' below 1",
                              rho.upper);
  Domain domain =
      Domain::cube(options.integer_or("dimension", listed > 0 ? listed + 1 : 5) - 1, mix.lower, mix.upper);
  domain.inputs.push_back(rho);
  return domain;
}

std::vector<std::uint32_t> inversion_cuts(Point weights) {
  const double scale = 0x1p32 / std::accumulate(weights.begin(), weights.end(), 0.0);
  std::vector<std::uint32_t> cuts(weights.size() - 1);
  double sum = 0;
  for (std::size_t i = 0; i < cuts.size(); ++i)
    cuts[i] = std::uint32_t(std::min((sum += weights[i]) * scale, 0x1p32 - 1));
  return cuts;
}

Index invert(const std::vector<std::uint32_t>& cuts, std::uint32_t word) {
  // A bisection with no branch to mispredict.
  Index first = 0;
  for (Index count = std::ssize(cuts) + 1; count > 1; count -= count / 2)
    first += cuts[first + count / 2 - 1] < word ? count / 2 : 0;
  return first;
}

}  // namespace simsurf
