#include <algorithm>

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {
namespace {

constexpr Index kMostCustomers = 10'000'000;

class Run {
 public:
  Run(const Model& model, const Replication& replication)
      : model_(model),
        first_(model.warmup),
        last_(model.warmup + replication.run_length),
        stations_(model.stations.size()) {
    Index purpose = 0;
    for (Index c = 0; c < std::ssize(model.classes); ++c) {
      class_streams_.push_back({replication.stream(purpose), replication.stream(purpose + 1)});
      purpose += 2;
      calendar_.schedule(model.classes[c].interarrival(class_streams_[c].times), std::int32_t(-1 - c));
    }
    for (const Stage& stage : model.stages) {
      // A station keeps one line for each priority, best first.
      const double priority = model.classes[stage.customer_class].priority;
      const auto better = std::count_if(model.classes.begin(), model.classes.end(),
                                        [&](const auto& other) { return other.priority < priority; });
      const Index line = model.stations[stage.station].by_priority ? better : 0;
      auto& lines = stations_[stage.station].lines;
      lines.resize(std::max(std::ssize(lines), line + 1));
      const bool counted = (model.measured_class == kNone || model.measured_class == stage.customer_class) &&
                           (model.measured_station == kNone || model.measured_station == stage.station);
      stages_.push_back({{replication.stream(purpose), replication.stream(purpose + 1)}, line, counted});
      purpose += 2;
    }
  }

  double response() {
    // Arrivals go on until the last measured customer has left, so none is cut short.
    while (arrivals_ <= last_ || unfinished_ > 0) {
      const std::int32_t event = calendar_.advance();
      if (event < 0)
        arrive(-1 - event);
      else
        finish_service(event);
    }
    if (model_.response == Response::wait || model_.response == Response::cycle_time)
      return total_ / double(served_);
    return model_.response == Response::loss ? double(lost_) / double(served_ + lost_) : time_average_;
  }

 private:
  struct Streams {
    Stream times, routing;
  };
  struct StageState {
    Streams streams;
    Index line;
    bool counted;
  };
  struct Customer {
    Index stage;
    Index bound_for;  // while it is held up
    double entered_network, entered_station, waited;
    bool measured;
  };
  struct StationState {
    Index busy = 0, present = 0;
    std::vector<Fifo<std::int32_t>> lines;
    Fifo<std::int32_t> held;  // served elsewhere, and waiting there for a place here
  };

  static Index choose(const std::vector<Branch>& branches, Stream& stream) {
    if (branches.empty()) return kNone;
    if (branches.size() == 1 && branches[0].cumulative == 1) return branches[0].stage;
    const double u = stream.uniform();
    for (const Branch& branch : branches)
      if (u < branch.cumulative) return branch.stage;
    return kNone;
  }

  bool is_full(Index station) const {
    return stations_[station].present >= model_.stations[station].capacity;
  }
  bool by_station() const { return model_.measured_station != kNone; }

  void track(Response response, Index stage, double step) {
    if (model_.response == response && stages_[stage].counted) level_.change(calendar_.now(), step);
  }

  void arrive(Index customer_class) {
    const double now = calendar_.now();
    if (arrivals_ == first_) {
      level_.restart(now);
      window_start_ = now;
      completions_ = 0;
    }
    if (arrivals_ == last_) close_window();
    const bool measured = arrivals_ >= first_ && arrivals_ < last_ &&
                          (model_.measured_class == kNone || model_.measured_class == customer_class);
    ++arrivals_;
    unfinished_ += measured ? 1 : 0;
    Streams& streams = class_streams_[customer_class];
    calendar_.schedule(model_.classes[customer_class].interarrival(streams.times),
                       std::int32_t(-1 - customer_class));
    if (spare_.empty()) {
      if (std::ssize(customers_) == kMostCustomers)
        throw WorkError(
            "over {} customers are in the network, so it is unstable here; add capacity or narrow the inputs",
            kMostCustomers);
      spare_.push_back(std::int32_t(customers_.size()));
      customers_.emplace_back();
    }
    const std::int32_t id = spare_.back();
    spare_.pop_back();
    customers_[id] = {0, kNone, now, now, 0, measured};
    enter(id, choose(model_.classes[customer_class].entry, streams.routing));
  }

  void close_window() {
    const double now = calendar_.now();
    double servers = 0;
    for (Index j = 0; j < std::ssize(model_.stations); ++j)
      if (!by_station() || j == model_.measured_station) servers += double(model_.stations[j].servers);
    time_average_ = model_.response == Response::throughput
                        ? double(completions_) / (now - window_start_)
                        : level_.mean(now) / (model_.response == Response::utilisation ? servers : 1);
  }

  void enter(std::int32_t id, Index stage) {
    Customer& customer = customers_[id];
    const Index j = model_.stages[stage].station;
    if (is_full(j)) {
      lost_ += customer.measured && stages_[stage].counted ? 1 : 0;
      return retire(id);
    }
    customer.stage = stage;
    customer.entered_station = calendar_.now();
    if (by_station()) customer.waited = 0;
    StationState& station = stations_[j];
    ++station.present;
    if (station.busy < model_.stations[j].servers) return serve(id);
    station.lines[stages_[stage].line].push(id);
    track(Response::queue_length, stage, 1);
  }

  void serve(std::int32_t id) {
    Customer& customer = customers_[id];
    const Stage& stage = model_.stages[customer.stage];
    ++stations_[stage.station].busy;
    track(Response::utilisation, customer.stage, 1);
    customer.waited += calendar_.now() - customer.entered_station;
    calendar_.schedule(stage.service(stages_[customer.stage].streams.times), id);
  }

  void finish_service(std::int32_t id) {
    Customer& customer = customers_[id];
    const Stage& stage = model_.stages[customer.stage];
    track(Response::utilisation, customer.stage, -1);
    customer.bound_for = choose(stage.next, stages_[customer.stage].streams.routing);
    if (customer.bound_for != kNone) {
      const Index target = model_.stages[customer.bound_for].station;
      if (model_.stations[target].blocks && target != stage.station && is_full(target))
        return stations_[target].held.push(id);
    }
    // Each move frees a place, which may release a customer held further back.
    for (std::int32_t mover = id;;) {
      const Index freed = move_on(mover);
      if (stations_[freed].held.empty() || is_full(freed)) return;
      mover = stations_[freed].held.pop();
    }
  }

  /// Returns the station left.
  Index move_on(std::int32_t id) {
    const Customer& customer = customers_[id];
    const Index j = model_.stages[customer.stage].station;
    if (stages_[customer.stage].counted && (by_station() || customer.bound_for == kNone)) {
      ++completions_;
      if (customer.measured) {
        ++served_;
        total_ +=
            model_.response == Response::wait
                ? customer.waited
                : calendar_.now() - (by_station() ? customer.entered_station : customer.entered_network);
      }
    }
    StationState& station = stations_[j];
    --station.busy;
    --station.present;
    for (Fifo<std::int32_t>& line : station.lines) {
      if (line.empty()) continue;
      track(Response::queue_length, customers_[line.front()].stage, -1);
      serve(line.pop());
      break;
    }
    if (customer.bound_for == kNone)
      retire(id);
    else
      enter(id, customer.bound_for);
    return j;
  }

  void retire(std::int32_t id) {
    unfinished_ -= customers_[id].measured ? 1 : 0;
    spare_.push_back(id);
  }

  const Model& model_;
  Index first_, last_;               // the arrivals measured
  Calendar<std::int32_t> calendar_;  // the customer whose service ends, or -1 - the class that arrives
  std::vector<StationState> stations_;
  std::vector<StageState> stages_;
  std::vector<Streams> class_streams_;
  std::vector<Customer> customers_;
  std::vector<std::int32_t> spare_;
  Index arrivals_ = 0, unfinished_ = 0, served_ = 0, lost_ = 0, completions_ = 0;
  double total_ = 0, window_start_ = 0, time_average_ = 0;
  TimeAverage level_;
};

}  // namespace

double simulate(const Model& model, const Replication& replication) {
  return Run(model, replication).response();
}

}  // namespace simsurf::network
