#include <algorithm>
#include <atomic>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/simulators/drawable.hpp>
#include <simsurf/simulators/network/drawing.hpp>
#include <simsurf/simulators/network/plan/pilot.hpp>
#include <simsurf/simulators/network/plan/planner.hpp>
#include <simsurf/simulators/traceable.hpp>

namespace simsurf::network {
namespace {

std::vector<Option> network_options();

class Network : public Simulator, public Traceable, public Drawable, public Adaptable {
 public:
  /// Until it is adapted, each run has the length that is asked for.
  explicit Network(const Options& options)
      : Network(std::make_shared<const Models>(options), {kUsualLength}) {}
  Network(std::shared_ptr<const Models> models, const RunUse& use) : models_(std::move(models)), use_(use) {}

  Component<Simulator> adapted(const Component<Simulator>& self, const RunUse& use) const override {
    const auto network = std::make_shared<const Network>(models_, use);
    Value settings = self.options.resolved();
    // Runs with the usual warm-up are stored under its number.
    if (self.options.text("warmup") == "default" && !network->planner().chooses_warmup())
      settings.set("warmup", Value::scalar(std::to_string(kUsualWarmup), settings.where));
    return {self.type, Options(network_options(), settings, self.type), network};
  }

  Domain domain() const override { return models_->domain; }
  Strings responses() const override { return models_->responses; }
  std::string length_unit() const override { return has_horizon() ? "" : "customers"; }
  Index default_run_length() const override { return has_horizon() ? 1 : kUsualLength; }
  Strings neutral_options() const override { return {"inputs", "allow_unstable"}; }
  std::string fingerprint() const override { return models_->fingerprint + planner().fingerprint(); }

  Strings warnings() const override {
    Strings all = models_->warnings;
    const std::vector<double>& x = has_horizon() ? models_->most_loaded : models_->heaviest;
    // The traffic equations see only each station's own load, and refuse nothing that has a horizon.
    if (Model model = models_->at(x); interferes(model) || (has_horizon() && models_->most_load >= 1)) {
      planner().prepare(model, x, 1);
      if (pilot_drifts(model)) {
        all.push_back(drift_at(x));
        told_of_drift_ = true;
      }
    }
    all.insert(all.end(), planner().warnings().begin(), planner().warnings().end());
    return all;
  }

  Outcome replicate(Point x, const Replication& replication) const override {
    Outcome outcome;
    replicate_batch(x, replication, {&outcome, 1});
    return outcome;
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    const Model model = prepared(x, first.run_length);
    if (const std::string note = told_of_plan_.exchange(true) ? "" : planner().note(); !note.empty())
      notify("note: " + note);
    for (Outcome& outcome : outcomes) {
      outcome = run(model, x, first);
      ++first.index;
    }
  }

  Archive drawing(Point x) const override {
    Index length = use_.length.value_or(kUsualLength);
    const Model model = prepared(x, length);
    Archive archive = drawing_of(model, length);
    archive.put("point", models_->domain.describe(x));
    return archive;
  }

  void trace(Point x, const Replication& replication,
             const std::function<void(std::string_view)>& write) const override {
    Replication own = replication;
    const Model model = prepared(x, own.run_length);
    std::string text = csv_line({"time", "event", "customer", "class", "station"});
    run_network(model, own,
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
  bool has_horizon() const { return models_->options.has("horizon"); }

  const Planner& planner() const {
    std::call_once(planned_, [&] { planner_ = std::make_unique<Planner>(*models_, use_); });
    return *planner_;
  }

  /// Also changes the length to that of the run which will be made.
  Model prepared(Point x, Index& length) const {
    Model model = models_->at(x);
    length = planner().prepare(model, x, length);
    return model;
  }

  std::string drift_at(Point x) const {
    return fmt::format(
        "the network is unstable at {}: its queues were still growing at the end of a run, so results there "
        "depend on the run's length; add capacity or narrow the inputs",
        models_->domain.describe(x));
  }

  Outcome run(const Model& model, Point x, const Replication& replication) const {
    const RunResult result = run_network(model, replication);
    if (result.drifts && !told_of_drift_.exchange(true)) notify("warning: " + drift_at(x));
    if (result.stranded > 0 && !told_of_stranding_.exchange(true))
      notify(
          fmt::format("warning: at {}, {} could never be served after the horizon, and count as lost; keep "
                      "some servers on and enough in stock, or set at_horizon: stop",
                      models_->domain.describe(x), counted(result.stranded, "customer")));
    return Outcome::of(result.responses);
  }

  std::shared_ptr<const Models> models_;
  RunUse use_;
  mutable std::once_flag planned_;
  mutable std::unique_ptr<Planner> planner_;
  mutable std::atomic<bool> told_of_plan_{false}, told_of_drift_{false}, told_of_stranding_{false};
};

std::vector<Option> network_options() {
  Option warmup =
      Option::integer("warmup", "default",
                      "Arrivals before measuring starts; the run length counts those after. default is "
                      "1000, or more where the model needs it. auto takes that least number from pilot runs.")
          .range(0, 1e12);
  warmup.choices = {"default", "auto"};
  return {
      inputs_option(),
      Option::tree("stations",
                   "{name: {servers, service: DISTRIBUTION, buffer or capacity, when_full: lose or block, "
                   "discipline: fifo, priority or "
                   "preemptive, pool, batch, setup, breakdowns: {up, down}}}. A DISTRIBUTION is {mean or "
                   "rate} for the exponential, or "
                   "{distribution: deterministic, uniform (min, max), triangular (min, mode, max), erlang "
                   "(phases), gamma or weibull "
                   "(shape), lognormal or normal (sd), geometric, discrete (values, probabilities), "
                   "empirical (file, column), ...}, "
                   "with any shift."),
      Option::tree("classes",
                   "{name: {arrivals: DISTRIBUTION, {schedule} or {file, column, every, repeat}, batch, "
                   "priority (lower first), patience, "
                   "when_preempted, balk, service or setup: {station: DISTRIBUTION}, and route: [stations "
                   "and steps] or start: station with routing: {from: "
                   "{to: probability}}}}. A step is {use, time}, {hold, steps}, {delay}, {parallel}, "
                   "{one_of}, {take}, {put}, {station} or {steps}, "
                   "with any chance or again.")
          .required(),
      Option::tree(
          "pools",
          "{name: a number, or {schedule}}: staff, beds and the like, which stations and steps share."),
      Option::tree("stocks",
                   "{name: {initial, reorder: {below, up_to or quantity, lead, every}}}, which steps take "
                   "from and put into."),
      Option::tree("responses",
                   "{name: {measure, and any of class, station, step, pool, stock, quantile, maximum, "
                   "within, over}}, or a list of measures."),
      Option::tree(
          "series",
          "{name: {measure, every, and the other keys of a response}}. With a horizon: the responses "
          "name[0], name[1], ..., one for each interval from time 0."),
      Option::choice("response", {"wait", "cycle_time", "queue_length", "throughput", "loss", "utilisation"},
                     "Without 'responses': what a replication measures."),
      Option::text("class", "", "Measure only this class."),
      Option::text("station", "", "Measure only this station, for each visit."),
      Option::tree("horizon",
                   "Start empty, stop arrivals at this time, and follow everyone to their end. The run "
                   "length is then unused."),
      Option::tree("at_horizon",
                   "finish (the default) follows everyone to their end; stop cuts the run off."),
      Option::tree("warmup_time", "With a horizon: measure only from this time on."),
      warmup,
      Option::flag("allow_unstable", false, "Run even where a queue grows without bound.")};
}

const Registration<Network> network_entry{
    {"network",
     "A queueing network written in the spec; any number in it can be an expression of the inputs.",
     network_options()}};

}  // namespace
}  // namespace simsurf::network
