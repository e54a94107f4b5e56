// An (s, S) inventory as a plug-in: the average cost for a period of ordering up to S whenever stock is below
// s.
#include <algorithm>

#include <simsurf/simulators/simulator.hpp>

namespace {

using namespace simsurf;

class Inventory : public Simulator {
 public:
  explicit Inventory(const Options& options)
      : mean_demand_(options.number("mean_demand")),
        order_cost_(options.number("order_cost")),
        shortage_cost_(options.number("shortage_cost")) {}

  Domain domain() const override { return {{{"reorder_point", 10, 60}, {"order_size", 10, 80}}}; }

  Outcome replicate(Point x, const Replication& replication) const override {
    const double reorder_point = x[0], target = x[0] + x[1];
    Stream demands = replication.stream();
    double stock = target, cost = 0;
    for (Index period = 0; period < replication.run_length; ++period) {
      if (stock < reorder_point) {
        cost += order_cost_;
        stock = target;
      }
      stock -= mean_demand_ * demands.exponential();
      cost += std::max(stock, 0.0) + shortage_cost_ * std::max(-stock, 0.0);
    }
    return cost / double(replication.run_length);
  }

 private:
  double mean_demand_, order_cost_, shortage_cost_;
};

const Registration<Inventory> registration{
    {"inventory",
     "An (s, S) inventory with backorders and immediate delivery.",
     {Option::number("mean_demand", "20", "The mean of a period's exponential demand.").positive(),
      Option::number("order_cost", "50", "For each order. Holding a unit for a period costs 1.").range(0),
      Option::number("shortage_cost", "9", "For each unit short at the end of a period.").range(0)}}};

}  // namespace
