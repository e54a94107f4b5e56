#include <simsurf/simulators/engine/engine.hpp>

namespace simsurf {
namespace {

class Painting : public Simulator {
 public:
  explicit Painting(const Options& options)
      : interarrival_(read_input("interarrival", options.value("interarrival"))),
        poisson_(options.text("arrivals") == "exponential"),
        rework_(options.number("rework")),
        passes_(options.integer("passes")),
        scraps_(options.text("last_failure") == "scrap"),
        observations_(options.integer("observations")),
        warmup_(options.integer("warmup")) {
    const std::vector<double> times = options.numbers("paint_time", 3);
    if (!(times[0] <= times[1] && times[1] <= times[2] && times[2] > 0))
      options.where("paint_time").fail("'paint_time' is [least, mode, most]; put them in order");
    paint_time_ = Distribution::triangular(times[0], times[1], times[2]);
    if (observations_ < warmup_ + 2)
      options.where("observations")
          .fail("'observations' includes the {} of 'warmup'; raise it, or lower that", warmup_);
  }

  Domain domain() const override { return {{interarrival_}}; }
  Extras extras() const override { return {.regimes = true}; }
  Index default_run_length() const override { return observations_; }

  Outcome replicate(Point x, const Replication& replication) const override {
    if (replication.run_length < warmup_ + 2)
      throw InputError(
          "painting: a run of {} parts is no longer than its warm-up of {}; raise the length or lower "
          "'warmup'",
          replication.run_length, warmup_);
    enum class Event { arrival, painted };
    struct Part {
      double arrived;
      Index passes;
    };
    Stream arrivals = replication.stream(0), painting = replication.stream(1),
           inspection = replication.stream(2);
    const Distribution gap = poisson_ ? Distribution::exponential(x[0]) : Distribution::deterministic(x[0]);
    Calendar<Event> calendar;
    Fifo<Part> line;  // its front is being painted
    std::vector<LineTally> growth(passes_);
    calendar.schedule(gap(arrivals), Event::arrival);
    for (Index observed = 0; observed < replication.run_length;) {
      if (calendar.advance() == Event::arrival) {
        calendar.schedule(gap(arrivals), Event::arrival);
        line.push({calendar.now(), 0});
        if (line.size() > 1) continue;
      } else {
        Part part = line.pop();
        ++part.passes;
        const bool failed = inspection.uniform() < rework_;
        if (failed && part.passes < passes_)
          line.push(part);
        else if (!(failed && scraps_) && observed++ >= warmup_)
          growth[part.passes - 1].add(calendar.now(), calendar.now() - part.arrived);
      }
      if (!line.empty()) calendar.schedule(paint_time_(painting), Event::painted);
    }
    std::vector<RegimeOutcome> regimes;
    for (Index s = 0; s < passes_; ++s)
      regimes.push_back({std::to_string(s + 1),
                         double(growth[s].count()) / double(replication.run_length - warmup_),
                         growth[s].slope()});
    return Outcome::mixture(std::move(regimes));
  }

  std::optional<double> truth(Point x) const override { return Outcome::mixture(regime_truth(x)).y; }

  /// The fluid limit: a part that joins the line at time q t leaves it at t, where
  /// q + p q^2 + p^2 q^3 + ... = interarrival / mean paint time. A stable line has q = 1.
  std::vector<RegimeOutcome> regime_truth(Point x) const override {
    double low = 0, q = 1;
    for (int step = 0; step < 60; ++step) {
      const double middle = (low + q) / 2;
      double served = 0;
      for (Index s = 0; s < passes_; ++s) served = middle * (1 + rework_ * served);
      (served < x[0] / paint_time_.mean() ? low : q) = middle;
    }
    std::vector<RegimeOutcome> regimes;
    double total = 0;
    for (Index s = 1; s <= passes_; ++s) {
      const double leaving =
          std::pow(rework_, s - 1) * std::pow(q, s) * (s == passes_ && !scraps_ ? 1 : 1 - rework_);
      regimes.push_back({std::to_string(s), leaving, 1 - std::pow(q, s)});
      total += leaving;
    }
    for (RegimeOutcome& regime : regimes) regime.share /= total;
    return regimes;
  }

 private:
  Input interarrival_;
  bool poisson_;
  double rework_;
  Index passes_;
  bool scraps_;
  Index observations_, warmup_;
  Distribution paint_time_;
};

const Registration<Painting> painting_entry{
    {"painting",
     "An overloaded painting line with rework: the growth of time in system, by number of passes (Santos and "
     "Santos 2016).",
     {Option::numbers("interarrival", "[6, 6.8]", "The range of the mean time between arrivals.").positive(),
      Option::choice("arrivals", {"exponential", "deterministic"}, "The distribution of that time."),
      Option::numbers("paint_time", "[2, 5, 10]", "The least, most likely and greatest time of a pass.")
          .range(0),
      Option::number("rework", "0.2", "The chance that a pass fails.").range(0, 0.999),
      Option::integer("passes", "4", "The most passes of a part, and so the number of regimes.")
          .range(1, 100),
      Option::choice(
          "last_failure", {"scrap", "keep"},
          "Whether a part that fails its last pass is scrapped unobserved, or leaves like any other."),
      Option::integer("observations", "51000",
                      "Parts observed in a run, the warm-up included: the default run length.")
          .range(2, 1e9),
      Option::integer("warmup", "1000", "Observations discarded at the start.").range(0, 1e9)}}};

}  // namespace
}  // namespace simsurf
