#include <simsurf/simulators/network/reader.hpp>

namespace simsurf::network {
namespace {

class Network : public Simulator {
 public:
  explicit Network(const Options& options)
      : options_(options), domain_(read_domain(options.value("inputs"))) {
    std::vector<bool> used(domain_.dimension(), false);
    read_model(options_, domain_, domain_.centre(), used);
    for (Index j = 0; j < domain_.dimension(); ++j)
      if (!used[j])
        options.value("inputs").items[j].where.fail(
            "the input '{}' is not used; write its name in place of a number, or remove it",
            domain_.inputs[j].name);
    check_corners();
  }

  Domain domain() const override { return domain_; }
  std::string length_unit() const override { return "customers"; }
  Strings neutral_options() const override { return {"inputs", "allow_unstable"}; }
  Outcome replicate(Point x, const Replication& replication) const override {
    return simulate(model_at(x), replication);
  }

 private:
  Model model_at(Point x) const {
    std::vector<bool> used(x.size());
    return read_model(options_, domain_, x, used);
  }

  double check_at(const Table& unit) const {
    const std::vector<double> x = domain_.from_unit(unit).values();
    const Model model = model_at(x);
    std::pair<Index, double> load;
    try {
      load = heaviest_load(model);
    } catch (const InputError& error) {
      options_.where("classes").fail("{} (at {})", error.what(), domain_.describe(x));
    }
    if (load.second >= 1 - 1e-9 && !options_.flag("allow_unstable"))
      options_.value("stations")
          .items[load.first]
          .where.fail(
              "the network is unstable: station '{}' has utilisation {:.4g} at {}; add capacity or a finite "
              "buffer, narrow the inputs, or set allow_unstable",
              model.stations[load.first].name, load.second, domain_.describe(x));
    return load.second;
  }

  /// Loads mostly rise or fall with each input, so the worst case is at a corner. With many inputs, climb
  /// from random corners. Points inside catch an input that acts both ways.
  void check_corners() const {
    constexpr Index kAllCorners = 8, kStarts = 16, kInside = 32;
    const Index d = domain_.dimension();
    Stream stream = StreamAddress(0, Activity::model).stream();
    Table unit(1, d);
    for (Index start = 0; start < (d <= kAllCorners ? Index{1} << d : kStarts); ++start) {
      for (Index j = 0; j < d; ++j) unit(0, j) = double(d <= kAllCorners ? start >> j & 1 : stream.below(2));
      double load = check_at(unit);
      for (Index j = 0; j < d && d > kAllCorners; ++j) {
        unit(0, j) = 1 - unit(0, j);
        if (const double flipped = check_at(unit); flipped > load)
          load = flipped;
        else
          unit(0, j) = 1 - unit(0, j);
      }
    }
    for (Index k = 0; k < kInside; ++k) {
      for (double& u : unit.row(0)) u = stream.uniform();
      check_at(unit);
    }
  }

  Options options_;
  Domain domain_;
};

const Registration<Network> registration{
    {"network",
     "A queueing network written in the spec; any number in it can be an input.",
     {Option::tree("inputs", "{name: [lower, upper], ...}. Write a name in place of any number below.")
          .required(),
      Option::tree("stations",
                   "{name: {servers, service: DISTRIBUTION, buffer or capacity, when_full: lose or block, "
                   "discipline: fifo or priority}}. "
                   "A DISTRIBUTION is {mean or rate} for the exponential, or {distribution: deterministic, "
                   "uniform (min, max), triangular (min, mode, max), "
                   "erlang (phases), gamma or weibull (shape), lognormal or normal (sd), ...}.")
          .required(),
      Option::tree("classes",
                   "{name: {arrivals: DISTRIBUTION, priority (lower first), service: {station: "
                   "DISTRIBUTION}, and route: [stations] "
                   "or start: station with routing: {from: {to: probability}}}}.")
          .required(),
      Option::choice("response", {"wait", "cycle_time", "queue_length", "throughput", "loss", "utilisation"},
                     "What a replication measures."),
      Option::text("class", "", "Measure only this class."),
      Option::text("station", "", "Measure only this station, for each visit."),
      Option::integer("warmup", "1000",
                      "Arrivals before measuring starts; the run length counts those after.")
          .range(0, 1e12),
      Option::flag("allow_unstable", false, "Run even where a queue grows without bound.")}}};

}  // namespace
}  // namespace simsurf::network
