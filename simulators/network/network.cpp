#include <algorithm>
#include <atomic>
#include <mutex>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/simulators/network/blueprint.hpp>
#include <simsurf/simulators/network/pilot.hpp>
#include <simsurf/simulators/traceable.hpp>

namespace simsurf::network {
namespace {

class Network : public Simulator, public Traceable {
 public:
  explicit Network(const Options& options)
      : options_(options),
        domain_(read_domain(options.value("inputs"))),
        responses_(response_names(options, domain_)) {
    check_corners();
    check_inputs();
    if (options.text("warmup") == "auto")
      warmup_ = std::max(choose_warmup(model_at(heaviest_)), choose_warmup(model_at(domain_.centre())));
    for (const auto& entry : samples_.columns) fingerprint_ += file_digest(entry.first.first);
    if (warmup_) fingerprint_ += fmt::format(" warm-up {}", *warmup_);
  }

  Domain domain() const override { return domain_; }
  Strings responses() const override { return responses_; }
  std::string length_unit() const override { return options_.has("horizon") ? "" : "customers"; }
  Index default_run_length() const override {
    return options_.has("horizon") ? 1 : Simulator::default_run_length();
  }
  Strings neutral_options() const override { return {"inputs", "allow_unstable"}; }
  std::string fingerprint() const override { return fingerprint_; }

  Strings warnings() const override {
    Strings all = warnings_;
    if (warmup_)
      all.push_back(fmt::format(
          "pilot runs chose a warm-up of {} arrivals; write that as 'warmup' to keep it", *warmup_));
    // The traffic equations see only each station's own load.
    const Model model = model_at(heaviest_);
    const bool interferes =
        std::any_of(model.stations.begin(), model.stations.end(),
                    [](const Station& s) { return s.blocks || s.pool != kNone || s.breakdowns; }) ||
        std::any_of(model.stages.begin(), model.stages.end(),
                    [](const Stage& s) { return s.setup.has_value(); });
    if (interferes && !options_.has("horizon") && pilot_drifts(model)) {
      all.push_back(drift_at(heaviest_));
      told_of_drift_ = true;
    }
    return all;
  }

  Outcome replicate(Point x, const Replication& replication) const override {
    return run(model_at(x), x, replication);
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    const Model model = model_at(x);
    for (Outcome& outcome : outcomes) {
      outcome = run(model, x, first);
      ++first.index;
    }
  }

  void trace(Point x, const Replication& replication,
             const std::function<void(std::string_view)>& write) const override {
    const Model model = model_at(x);
    std::string text = csv_line({"time", "event", "customer", "class", "station"});
    run_network(model, replication,
                {.trace = [&](double time, std::string_view event, Index customer, Index customer_class,
                              Index station) {
                  text += csv_line({exact_text(time), std::string(event),
                                    customer == kNone ? "" : std::to_string(customer),
                                    customer == kNone ? "" : model.classes[customer_class].name,
                                    model.stations[station].name});
                  if (text.size() < 100'000) return;
                  write(text);
                  text.clear();
                }});
    write(text);
  }

 private:
  std::string drift_at(Point x) const {
    return fmt::format(
        "the network is unstable at {}: its queues were still growing at the end of a run, so results there "
        "depend on the run's length; add capacity or narrow the inputs",
        domain_.describe(x));
  }

  Outcome run(const Model& model, Point x, const Replication& replication) const {
    const RunResult result = run_network(model, replication);
    if (result.drifts && !told_of_drift_.exchange(true)) notify("warning: " + drift_at(x));
    if (result.stranded > 0 && !told_of_stranding_.exchange(true))
      notify(
          fmt::format("warning: at {}, {} could never be served after the horizon, and count as lost; keep "
                      "some servers on",
                      domain_.describe(x), counted(result.stranded, "customer")));
    return Outcome::of(result.responses);
  }

  const Blueprint& blueprint_at(Point x) const {
    std::vector<double> levels(x.size());
    for (std::size_t j = 0; j < x.size(); ++j) levels[j] = domain_.inputs[j].is_categorical() ? x[j] : 0;
    const std::lock_guard guard(mutex_);
    return blueprints_.try_emplace(levels, options_, domain_, levels, samples_).first->second;
  }

  Model model_at(Point x) const {
    Model model = blueprint_at(x).at(x);
    model.warmup = warmup_.value_or(model.warmup);
    return model;
  }

  double check_at(const Table& unit) {
    const std::vector<double> x = domain_.from_unit(unit).values();
    const Model model = model_at(x);
    std::pair<Index, double> load;
    try {
      load = heaviest_load(model);
    } catch (const InputError& error) {
      options_.where("classes").fail("{} (at {})", error.what(), domain_.describe(x));
    }
    if (load.second >= 1 - 1e-9 && !options_.flag("allow_unstable") && !options_.has("horizon")) {
      const std::string& name = model.stations[load.first].name;
      const Value* station = options_.value("stations").find(name);
      (station != nullptr ? station->where : options_.where("stations"))
          .fail(
              "the network is unstable: station '{}' has utilisation {:.4g} at {}; add capacity or a finite "
              "buffer, narrow the inputs, or set allow_unstable",
              name, load.second, domain_.describe(x));
    }
    // Pilots are run where the load is heaviest but can be borne.
    if (const double borne = load.second < 1 - 1e-9 ? load.second : -1;
        heaviest_.empty() || borne > heaviest_load_)
      std::tie(heaviest_, heaviest_load_) = std::pair(x, borne);
    return load.second;
  }

  /// Loads mostly rise or fall with each input, so the worst case is at a corner. With many inputs, climb
  /// from random corners. Points inside catch an input that acts both ways.
  void check_corners() {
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
    for (Index j = 0; j < d; ++j)
      for (Index level = 0; level < std::ssize(domain_.inputs[j].levels); ++level) {
        unit(0, j) = domain_.inputs[j].to_unit(double(level));
        check_at(unit);
      }
  }

  /// A setting is idle only if it is so at every level of the categories.
  void check_inputs() {
    for (Index j = 0; j < domain_.dimension(); ++j)
      if (std::none_of(blueprints_.begin(), blueprints_.end(),
                       [&](const auto& entry) { return entry.second.used[j]; }))
        options_.value("inputs")
            .find(domain_.inputs[j].name)
            ->where.fail("the input '{}' is not used; write its name in place of a number, or remove it",
                         domain_.inputs[j].name);
    for (const std::string& warning : blueprints_.begin()->second.warnings)
      if (std::all_of(blueprints_.begin(), blueprints_.end(),
                      [&](const auto& entry) { return entry.second.warnings.contains(warning); }))
        warnings_.push_back(warning);
  }

  Options options_;
  Domain domain_;
  Strings responses_, warnings_;
  std::string fingerprint_;
  std::optional<Index> warmup_;
  std::vector<double> heaviest_;
  double heaviest_load_ = 0;
  mutable std::mutex mutex_;
  mutable Samples samples_;
  mutable std::map<std::vector<double>, Blueprint> blueprints_;
  mutable std::atomic<bool> told_of_drift_{false}, told_of_stranding_{false};
};

Option warmup_option() {
  Option option = Option::integer("warmup", "1000",
                                  "Arrivals before measuring starts; the run length counts those after. auto "
                                  "takes it from pilot runs.")
                      .range(0, 1e12);
  option.choices = {"auto"};
  return option;
}

const Registration<Network> network_entry{
    {"network",
     "A queueing network written in the spec; any number in it can be an expression of the inputs.",
     {inputs_option(),
      Option::tree("stations",
                   "{name: {servers, service: DISTRIBUTION, buffer or capacity, when_full: lose or block, "
                   "discipline: fifo, priority or "
                   "preemptive, pool, batch, setup, breakdowns: {up, down}}}. A DISTRIBUTION is {mean or "
                   "rate} for the exponential, or "
                   "{distribution: deterministic, uniform (min, max), triangular (min, mode, max), erlang "
                   "(phases), gamma or weibull "
                   "(shape), lognormal or normal (sd), geometric, empirical (file, column), ...}.")
          .required(),
      Option::tree("classes",
                   "{name: {arrivals: DISTRIBUTION or {schedule}, batch, priority (lower first), patience, "
                   "balk, service or setup: "
                   "{station: DISTRIBUTION}, and route: [stations] or start: station with routing: {from: "
                   "{to: probability}}}}.")
          .required(),
      Option::tree("pools", "{name: a number of staff, or {schedule}}, which stations share."),
      Option::tree(
          "responses",
          "{name: {measure, and any of class, station, pool, quantile, within}}, or a list of measures."),
      Option::choice("response", {"wait", "cycle_time", "queue_length", "throughput", "loss", "utilisation"},
                     "Without 'responses': what a replication measures."),
      Option::text("class", "", "Measure only this class."),
      Option::text("station", "", "Measure only this station, for each visit."),
      Option::tree("horizon",
                   "Start empty, stop arrivals at this time, and follow everyone to their end. The run "
                   "length is then unused."),
      Option::tree("warmup_time", "With a horizon: measure only from this time on."), warmup_option(),
      Option::flag("allow_unstable", false, "Run even where a queue grows without bound.")}}};

}  // namespace
}  // namespace simsurf::network
