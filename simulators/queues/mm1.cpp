#include <algorithm>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

enum Rate : std::size_t { kArrival, kService };
using PerRate = std::array<double, 2>;

class SingleServer : public Simulator {
 public:
  explicit SingleServer(const Options& options)
      : counts_number_(options.text("response") == "number"),
        extras_{false, options.flag("gradients"), options.flag("likelihood")},
        starts_empty_(options.text("start") == "empty" ||
                      (options.text("start") == "auto" && extras_.statistics)),
        customers_(options.integer_or("customers", starts_empty_ ? 20 : 1000)) {
    PerRate extreme{};
    for (const auto& [rate, name] : {std::pair(kArrival, "arrival_rate"), {kService, "service_rate"}}) {
      const std::vector<double> given = options.numbers(name);
      if (given.size() != 1) {
        domain_.inputs.push_back(read_input(name, options.value(name)));
        varied_.push_back(rate);
      }
      fixed_[rate] = given[0];
      extreme[rate] = rate == kArrival ? given.back() : given.front();
    }
    if (!starts_empty_ && extreme[kArrival] >= extreme[kService])
      options.where("service_rate")
          .fail(
              "the queue is unstable with arrivals at {} and service at {}; keep service faster, or set "
              "start: empty",
              extreme[kArrival], extreme[kService]);
    if (extras_.statistics && !starts_empty_)
      options.where("likelihood")
          .fail(
              "'likelihood' needs start: empty, since the steady state is not an exponential family in the "
              "rates");
    if (counts_number_ && (extras_.gradient || extras_.statistics))
      options.where("response")
          .fail(
              "the number in system jumps, and has neither 'gradients' nor 'likelihood' here; use response: "
              "wait");
  }

  Domain domain() const override { return domain_; }
  std::string length_unit() const override { return counts_number_ ? "" : "customers"; }
  Extras extras() const override { return extras_; }
  Index default_run_length() const override { return customers_; }

  Outcome replicate(Point x, const Replication& replication) const override {
    if (starts_empty_ && !counts_number_ && replication.run_length != customers_)
      throw InputError(
          "mm1: from an empty start the expected wait depends on the run's length; set the simulator's "
          "'customers', not 'run_length'");
    return counts_number_ ? number_in_system(rates_at(x), replication) : mean_wait(rates_at(x), replication);
  }

  std::optional<double> truth(Point x) const override {
    const auto [lambda, mu] = rates_at(x);
    if (!starts_empty_) return lambda / (mu - lambda) / (counts_number_ ? 1 : mu);
    if (counts_number_ || customers_ > 5000) return std::nullopt;
    // The chain of the number that each arrival finds: between arrivals, a geometric number of services end.
    std::vector<double> found{1};
    double total = 0;
    for (Index customer = 1; customer < customers_; ++customer) {
      found.insert(found.begin(), 0);
      double carried = 0;
      for (Index k = std::ssize(found) - 1; k > 0; --k) {
        carried += found[k];
        found[k] = carried * lambda / (lambda + mu);
        carried -= found[k];
        total += found[k] * double(k) / mu;
      }
      found[0] = carried;
    }
    return total / double(customers_);
  }

 private:
  PerRate rates_at(Point x) const {
    PerRate rates = fixed_;
    for (std::size_t j = 0; j < varied_.size(); ++j) rates[varied_[j]] = x[j];
    return rates;
  }

  /// Lindley's recursion, carrying the wait's derivatives along (infinitesimal perturbation analysis).
  Outcome mean_wait(PerRate rates, const Replication& replication) const {
    const auto [lambda, mu] = rates;
    Stream arrivals = replication.stream(0), services = replication.stream(1);
    // The steady-state wait by inversion, which is continuous in the rates.
    double wait = starts_empty_
                      ? 0
                      : std::max(0.0, (std::log(lambda / mu) + replication.stream(2).exponential()) /
                                          (mu - lambda)),
           total = 0;
    PerRate slope{}, total_slope{}, times{};
    if (wait > 0) slope = {(1 / lambda + wait) / (mu - lambda), -(1 / mu + wait) / (mu - lambda)};
    for (Index customer = 1;; ++customer) {
      total += wait;
      for (const Rate rate : {kArrival, kService}) total_slope[rate] += slope[rate];
      if (customer == replication.run_length) break;
      const double gap = arrivals.exponential() / lambda, service = services.exponential() / mu;
      times = {times[kArrival] + gap, times[kService] + service};
      wait = std::max(0.0, wait + service - gap);
      slope = wait > 0 ? PerRate{slope[kArrival] + gap / lambda, slope[kService] - service / mu} : PerRate{};
    }
    const auto count = double(replication.run_length);
    Outcome outcome(total / count);
    for (const Rate rate : varied_) {
      if (extras_.gradient) outcome.gradient.push_back(total_slope[rate] / count);
      if (extras_.statistics) outcome.statistics.insert(outcome.statistics.end(), {count - 1, times[rate]});
    }
    return outcome;
  }

  /// At the time that equals the run length.
  double number_in_system(PerRate rates, const Replication& replication) const {
    const auto [lambda, mu] = rates;
    const auto horizon = double(replication.run_length);
    Stream arrivals = replication.stream(0), services = replication.stream(1), start = replication.stream(2);
    double free_at = 0, present = 0;
    for (auto left = starts_empty_ ? 0 : Index(start.exponential() / std::log(mu / lambda)); left > 0; --left)
      present += (free_at += start.exponential() / mu) > horizon ? 1 : 0;
    for (double now = 0; (now += arrivals.exponential() / lambda) <= horizon;) {
      free_at = std::max(free_at, now) + services.exponential() / mu;
      present += free_at > horizon ? 1 : 0;
    }
    return present;
  }

  bool counts_number_;
  Extras extras_;
  bool starts_empty_;
  Index customers_;
  Domain domain_;
  PerRate fixed_{};
  std::vector<Rate> varied_;
};

const Registration<SingleServer> mm1_entry{
    {"mm1",
     "The single-server queue of Glynn (2012), with gradients and likelihood ratios in its rates.",
     {Option::numbers("arrival_rate", "1", "A number, or a range to make it an input.").positive(),
      Option::numbers("service_rate", "[1.25, 2]", "A number, or a range to make it an input.").positive(),
      Option::choice("response", {"wait", "number"},
                     "The run's mean wait, or the number in system at the time given by the run length."),
      Option::choice("start", {"auto", "steady", "empty"},
                     "auto is the steady state, or empty with likelihood."),
      Option::integer("customers", "", "The run length (default 1000; from empty, 20).").range(1, 1e12),
      Option::flag("gradients", false,
                   "Give each replication's gradient, by infinitesimal perturbation analysis."),
      Option::flag("likelihood", false, "Give the statistics that likelihood-ratio needs.")}}};

}  // namespace
}  // namespace simsurf
