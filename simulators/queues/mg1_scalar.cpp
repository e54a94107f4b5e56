#include <algorithm>
#include <numbers>

#include <simsurf/simulators/queues/mg1_run.hpp>
#include <simsurf/simulators/queues/product_mix.hpp>

namespace simsurf::mg1 {
namespace {

/// A size-biased draw is the whole length of the service that a random moment falls in.
double unit_service(const ServiceLaw& law, Stream& stream, bool size_biased) {
  if (law.family == ServiceLaw::Family::deterministic) return 1;
  if (law.family == ServiceLaw::Family::lognormal) {
    const double radius = std::sqrt(2 * stream.exponential());
    const double normal = radius * std::sin(std::numbers::pi * (stream.uniform() - 0.5));
    return std::exp(law.log_sd * normal + (size_biased ? 0.5 : -0.5) * square(law.log_sd));
  }
  double sum = 0;
  for (Index phase = size_biased ? -1 : 0; phase < law.phases; ++phase) sum += stream.exponential();
  return sum / double(law.phases);
}

}  // namespace

double mean_wait(const Queue& queue, const Replication& replication) {
  Stream start = replication.stream(kStart);
  double wait = 0;
  for (Index left = queue.residual_count(start); left > 0; --left) {
    const double mean = queue.means[invert(queue.service_cuts, start())];
    const double fraction = start.uniform();
    wait += mean * fraction * unit_service(queue.law, start, true);
  }
  Stream arrivals = replication.stream(kArrivals), products = replication.stream(kProducts),
         services = replication.stream(kServices);
  double total = 0;
  for (Index customer = 0; customer < replication.run_length; ++customer) {
    total += wait;
    const double service =
        queue.means[invert(queue.arrival_cuts, products())] * unit_service(queue.law, services, false);
    wait = std::max(0.0, wait + service - arrivals.exponential() / queue.rho);
  }
  return total / double(replication.run_length);
}

}  // namespace simsurf::mg1
