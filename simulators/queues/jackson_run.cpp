#include <algorithm>
#include <numeric>
#include <utility>

#include <boost/random/exponential_distribution.hpp>

#include <simsurf/simulators/queues/jackson_run.hpp>
#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf::jackson {
namespace {

enum Purpose : Index { kArrivals, kProducts, kServices };

/// A job on its way to a stage.
struct Transfer {
  double time;
  std::int32_t stage;
  std::int32_t measured;
};

/// A stream's exponential variates, drawn in blocks so that the generator stays in registers. They come from
/// a ziggurat, but always of mean 1, so every design point sees the same sequence.
class Exponentials {
 public:
  explicit Exponentials(Stream stream) : stream_(stream) {}

  double next() {
    if (used_ == block_.size()) refill();
    return block_[used_++];
  }

 private:
  [[gnu::noinline, gnu::flatten]] void refill() {
    Stream stream = stream_;
    for (double& value : block_) value = boost::random::exponential_distribution<double>()(stream);
    stream_ = stream;
    used_ = 0;
  }

  Stream stream_;
  std::array<double, 32> block_{};
  std::size_t used_ = block_.size();
};

/// Transfers in order of time, always followed by one that never comes.
class Line {
 public:
  Line() { ring_[0].time = kInfinity; }

  const Transfer& front() const { return ring_[head_ & mask_]; }
  void pop() { ++head_; }
  bool empty() const { return head_ == tail_; }

  /// Written whether wanted or not: which jobs leave the network is too random for a branch.
  void push(const Transfer& transfer, bool wanted) {
    if (tail_ - head_ + 1 >= mask_) {
      ring_.resize(2 * (mask_ + 1));
      std::copy_n(ring_.begin(), mask_ + 1, ring_.begin() + Index(mask_ + 1));
      mask_ = 2 * mask_ + 1;
    }
    ring_[tail_ & mask_] = transfer;
    tail_ += wanted ? 1 : 0;
    ring_[tail_ & mask_].time = kInfinity;
  }

 private:
  std::vector<Transfer> ring_ = std::vector<Transfer>(64);
  std::size_t mask_ = 63, head_ = 0, tail_ = 0;
};

/// With one first-in, first-out server, a job's departure is known as it arrives. So there is no calendar:
/// each station's departures are already in order, and the next event is the earliest of four lines' fronts.
class Run {
 public:
  Run(const Network& network, const Replication& replication)
      : network_(network),
        stages_(network.routes.stages.data()),
        length_(replication.run_length),
        arrivals_(replication.stream(kArrivals)),
        products_(replication.stream(kProducts)),
        services_{Exponentials(replication.stream(kServices)),
                  Exponentials(replication.stream(kServices + 1)),
                  Exponentials(replication.stream(kServices + 2))} {
    for (int j = 0; j < kStations; ++j) mean_service_[j] = 1 / network.rates[j];
    // The first arrival comes at time 0 and, being Poisson, sees the steady state. The jobs that it finds
    // draw their services apart, so that later ones keep theirs when their number changes.
    for (int j = 0; j < kStations; ++j) {
      if (network.flows[j] == 0) continue;
      Stream start = replication.stream(kServices + kStations + j);
      for (auto left = Index(start.exponential() / -std::log(network.flows[j] / network.rates[j])); left > 0;
           --left) {
        const std::int32_t stage = network.stages_at[j][invert(network.stage_cuts[j], start())];
        free_at_[j] += start.exponential() * mean_service_[j];
        lines_[j].push({free_at_[j], stage + 1, 0}, !stages_[stage].last);
      }
    }
  }

  bool finished() const { return finished_ == length_; }

  /// Moves one job into one station.
  void step() {
    if (lines_[kStations].empty()) draw_arrivals();
    const double t0 = lines_[0].front().time, t1 = lines_[1].front().time, t2 = lines_[2].front().time,
                 t3 = lines_[3].front().time;
    const int low = int(t1 < t0), high = 2 + int(t3 < t2);
    Line& source = lines_[low + (high - low) * int(std::min(t2, t3) < std::min(t0, t1))];
    const Transfer job = source.front();
    source.pop();
    const Routes::Stage stage = stages_[job.stage];
    const std::int32_t j = stage.station;
    const double leaves = std::max(job.time, free_at_[j]) + services_[j].next() * mean_service_[j];
    free_at_[j] = leaves;
    totals_[j] += (leaves - job.time) * job.measured;
    finished_ += job.measured & int(stage.last);
    lines_[j].push({leaves, job.stage + 1, job.measured}, !stage.last);
  }

  PerStation mean_sojourns() const {
    PerStation sojourns = totals_;
    for (int j = 0; j < kStations; ++j)
      if (network_.flows[j] > 0) sojourns[j] *= network_.arrival_rate / network_.flows[j] / double(length_);
    return sojourns;
  }

 private:
  void draw_arrivals() {
    const double mean_gap = 1 / network_.arrival_rate;
    for (int k = 0; k < 48; ++k) {
      lines_[kStations].push(
          {next_arrival_, network_.routes.routes[invert(network_.route_cuts, products_())].first_stage,
           arrived_++ < length_ ? 1 : 0},
          true);
      next_arrival_ += arrivals_.next() * mean_gap;
    }
  }

  const Network& network_;
  const Routes::Stage* stages_;
  Index length_, arrived_ = 0, finished_ = 0;
  double next_arrival_ = 0;
  Exponentials arrivals_;
  Stream products_;
  std::array<Exponentials, kStations> services_;
  PerStation mean_service_{}, free_at_{}, totals_{};
  std::array<Line, kStations + 1> lines_;  // the last is the outside world
};

}  // namespace

Routes::Routes(const std::vector<PerStation>& visits) {
  for (Index product = 0; product < std::ssize(visits); ++product)
    for (int extra = 0; extra < 1 << kStations; ++extra) {
      PerStation left{};
      double probability = 1;
      for (int j = 0; j < kStations; ++j) {
        const double fraction = std::modf(visits[product][j], &left[j]);
        const bool once_more = (extra >> j & 1) != 0;
        probability *= once_more ? fraction : 1 - fraction;
        left[j] += once_more ? 1 : 0;
      }
      if (probability == 0 || left == PerStation{}) continue;
      routes.push_back({product, probability, std::int32_t(stages.size())});
      while (left != PerStation{})
        for (int j = 0; j < kStations; ++j)
          if (left[j] > 0) {
            --left[j];
            stages.push_back({j, left == PerStation{}});
          }
    }
}

Network::Network(const Routes& all_routes, Point mix, double total_rate, PerStation service_rates)
    : routes(all_routes), rates(service_rates) {
  const double scale = total_rate / std::accumulate(mix.begin(), mix.end(), 0.0);
  std::vector<double> route_rates;
  std::array<std::vector<double>, kStations> stage_rates;
  for (const Routes::Route& route : routes.routes) {
    route_rates.push_back(scale * mix[route.product] * route.probability);
    for (std::int32_t s = route.first_stage;; ++s) {
      const std::int32_t j = routes.stages[s].station;
      stages_at[j].push_back(s);
      stage_rates[j].push_back(route_rates.back());
      flows[j] += route_rates.back();
      if (routes.stages[s].last) break;
    }
  }
  arrival_rate = std::accumulate(route_rates.begin(), route_rates.end(), 0.0);
  route_cuts = inversion_cuts(route_rates);
  for (int j = 0; j < kStations; ++j)
    if (flows[j] > 0) stage_cuts[j] = inversion_cuts(stage_rates[j]);
}

std::vector<PerStation> mean_sojourns(const Network& network, Replication first, Index count) {
  // Each step waits for the one before, so several runs take turns to keep the processor busy.
  constexpr Index kTogether = 4;
  std::vector<PerStation> sojourns;
  std::vector<Run> runs;
  while (std::ssize(sojourns) < count) {
    runs.clear();
    for (Index left = std::min(kTogether, count - std::ssize(sojourns)); left > 0; --left, ++first.index)
      runs.emplace_back(network, first);
    for (bool busy = true; std::exchange(busy, false);)
      for (Run& run : runs)
        if (!run.finished()) {
          run.step();
          busy = true;
        }
    for (const Run& run : runs) sojourns.push_back(run.mean_sojourns());
  }
  return sojourns;
}

}  // namespace simsurf::jackson
