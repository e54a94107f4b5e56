#include <algorithm>
#include <numeric>

#include <simsurf/simulators/queues/jackson_loop.hpp>
#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf::jackson {
namespace {

std::vector<PerStation> read_visits(const Options& options, Index products) {
  std::vector<PerStation> visits(products, {1, 1, 1});
  if (!options.has("visits")) {
    for (Index i = 0; i < products; ++i) visits[i][i % kStations] = 2;
    return visits;
  }
  const Value& rows = options.value("visits");
  if (!rows.is_list() || std::ssize(rows.items) != products)
    rows.where.fail("'visits' needs a row for each of the {} products, as in [[2, 1, 1], [1, 2, 1]]",
                    products);
  for (Index i = 0; i < products; ++i) {
    const Value& row = rows.items[i];
    if (!row.is_list() || row.items.size() != kStations)
      row.where.fail("each row of 'visits' needs three numbers, one for each station");
    for (int j = 0; j < kStations; ++j)
      if (visits[i][j] = row.items[j].number(); visits[i][j] < 0 || visits[i][j] > 1000)
        row.where.fail("'visits' has {}; use 0 to 1000", visits[i][j]);
    if (visits[i] == PerStation{}) row.where.fail("product {} visits no station; give it a visit", i + 1);
  }
  return visits;
}

class JacksonNetwork : public Simulator {
 public:
  explicit JacksonNetwork(const Options& options)
      : domain_(product_mix_domain(options,
                                   options.has("visits") ? std::ssize(options.value("visits").items) : 0)),
        visits_(read_visits(options, domain_.dimension() - 1)),
        routes_(visits_),
        by_jobs_(options.has("method") && options.text("method") == "jobs") {
    if (options.has("method") && !by_jobs_ && options.text("method") != "events")
      options.where("method").fail("'method' is '{}'; use events or jobs", excerpt(options.text("method")));
    if (by_jobs_ && !is_loop(routes_))
      options.where("method").fail(
          "method jobs needs every product to visit each station once, and at most one of them again; use "
          "method events");
    const std::vector<double> given = options.numbers("service_rates", kStations);
    // By default stations 1 and 2 are equally busy at the centre, so the bottleneck passes from one to the
    // other.
    constexpr PerStation kSpeeds{2, 2, 3};
    for (int j = 0; j < kStations; ++j) {
      double mean_visits = 0;
      for (const PerStation& row : visits_) mean_visits += row[j] / double(visits_.size());
      rates_[j] = given.empty() ? kSpeeds[j] * (mean_visits > 0 ? mean_visits : 1) : given[j];
    }
  }

  Domain domain() const override { return domain_; }
  std::string length_unit() const override { return "customers"; }
  Index batch_size() const override { return by_jobs_ ? 64 : 16; }

  Outcome replicate(Point x, const Replication& replication) const override {
    return cycle_time(sojourns_at(x, replication, 1).front());
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    const std::vector<PerStation> sojourns = sojourns_at(x, first, std::ssize(outcomes));
    for (std::size_t r = 0; r < outcomes.size(); ++r) outcomes[r].y = cycle_time(sojourns[r]);
  }

  std::optional<double> truth(Point x) const override {
    const Load load = load_at(x);
    double total = 0;
    for (int j = 0; j < kStations; ++j) total += time_at(j, load);
    return total;
  }

  /// Each station's heavy-traffic term, as for an M/G/1 queue whose service is all of a job's work there. The
  /// terms are correlated as the work that a job brings to two stations is, less so the more their memories
  /// differ.
  std::optional<double> asymptotic_variance(Point x) const override {
    const Load load = load_at(x);
    const double total = std::accumulate(x.begin(), x.end() - 1, 0.0);
    PerStation mean{}, sd{};
    std::array<PerStation, kStations> moment{};
    for (std::size_t i = 0; i < visits_.size(); ++i)
      for (int j = 0; j < kStations; ++j) {
        mean[j] += x[i] / total * visits_[i][j];
        for (int k = 0; k < kStations; ++k)
          moment[j][k] += x[i] / total * visits_[i][j] * (visits_[i][k] + (j == k ? 1 : 0));
      }
    double variance = 0;
    for (int j = 0; j < kStations; ++j) {
      if (mean[j] == 0) continue;
      sd[j] = time_at(j, load) * std::sqrt(2 * moment[j][j]) / mean[j] * load.utilisation[j] /
              (1 - load.utilisation[j]);
      variance += square(sd[j]) + square(time_at(j, load)) / mean[j];
      for (int k = 0; k < j; ++k) {
        if (mean[k] == 0) continue;
        const double idle_j = 1 - load.utilisation[j], idle_k = 1 - load.utilisation[k];
        variance += 2 * sd[j] * sd[k] * moment[j][k] / std::sqrt(moment[j][j] * moment[k][k]) * 2 * idle_j *
                    idle_k / (square(idle_j) + square(idle_k));
      }
    }
    return variance;
  }

  std::vector<double> second_derivatives(Point x) const override {
    const Load load = load_at(x);
    const double rho = x.back(), busiest = load.work[load.bottleneck];
    std::vector<double> result(x.size(), 0);
    for (int j = 0; j < kStations; ++j) {
      const double ratio = load.work[j] / busiest, idle = 1 - load.utilisation[j], time = time_at(j, load);
      for (std::size_t i = 0; i < visits_.size(); ++i) {
        const double at_bottleneck = visits_[i][load.bottleneck] / rates_[load.bottleneck];
        const double slope = rho * (visits_[i][j] / rates_[j] - ratio * at_bottleneck) / busiest / idle;
        result[i] += 2 * time * slope * (slope - at_bottleneck / busiest);
      }
      result.back() += 2 * time * square(ratio / idle);
    }
    return result;
  }

 private:
  struct Load {
    PerStation work{};  // before scaling
    PerStation utilisation{};
    Index bottleneck = 0;
  };

  /// Arrivals are scaled so that the busiest station has utilisation rho.
  Load load_at(Point x) const {
    Load load;
    for (std::size_t i = 0; i < visits_.size(); ++i)
      for (int j = 0; j < kStations; ++j) load.work[j] += x[i] * visits_[i][j] / rates_[j];
    load.bottleneck = std::max_element(load.work.begin(), load.work.end()) - load.work.begin();
    for (int j = 0; j < kStations; ++j)
      load.utilisation[j] = x.back() * load.work[j] / load.work[load.bottleneck];
    return load;
  }

  double time_at(int station, const Load& load) const {
    return visits_[0][station] / (rates_[station] * (1 - load.utilisation[station]));
  }

  Network network_at(Point x) const {
    const Load load = load_at(x);
    const Point mix = x.first(visits_.size());
    return {routes_, mix,
            std::accumulate(mix.begin(), mix.end(), 0.0) * x.back() / load.work[load.bottleneck], rates_};
  }

  std::vector<PerStation> sojourns_at(Point x, const Replication& first, Index count) const {
    const Network network = network_at(x);
    return by_jobs_ ? loop_sojourns(as_loop(network), first, count) : mean_sojourns(network, first, count);
  }

  /// Service does not depend on the product, so every product's sojourns estimate product 1's.
  double cycle_time(const PerStation& sojourns) const {
    return std::inner_product(sojourns.begin(), sojourns.end(), visits_[0].begin(), 0.0);
  }

  Domain domain_;
  std::vector<PerStation> visits_;
  Routes routes_;
  bool by_jobs_;
  PerStation rates_{};
};

const Registration<JacksonNetwork> jackson_entry{
    {"jackson", "The cycle time of product 1 in a three-station network, started in steady state.",
     product_mix_options(
         {Option::numbers("service_rates", "",
                          "The three stations' rates (default: 2, 2 and 3 times their mean visits).")
              .range(1e-12, 1e12),
          Option::tree("visits",
                       "A row for each product: its visits to each station (default: 2 to one station, in "
                       "turn, and 1 to the others)."),
          Option::text("method", "",
                       "events (the default) or jobs, which is several times as fast and has the same "
                       "distribution, but "
                       "allows only one second visit.")})}};

}  // namespace
}  // namespace simsurf::jackson
