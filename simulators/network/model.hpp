#pragma once

#include <simsurf/simulators/engine/engine.hpp>
#include <simsurf/simulators/network/schedule.hpp>

namespace simsurf::network {

inline constexpr Index kUnlimited = Index{1} << 40;
inline constexpr Index kNone = -1;

/// Each of a station's servers fails, and is repaired, on its own.
struct Breakdowns {
  Distribution up, down;
  bool only_while_busy = false;  // the time up is counted
  Index crew = kNone;            // the pool that repairs, if one is needed
};

/// Staff, or anything else, that several stations or steps share.
struct Pool {
  std::string name;
  Index servers = 1;
  Schedule shifts{};
};

/// An order is placed when what is on hand and on order, less the backlog, is under `below`.
struct Reorder {
  double below = 0;
  double up_to = kMissing, quantity = kMissing;  // one of them
  Distribution lead{};
  double every = 0;  // the time between reviews, or 0 for one at each demand
};

/// Things that are used up.
struct Stock {
  std::string name;
  double initial = 0;
  std::optional<Reorder> reorder{};
};

struct Need {
  Index pool, count;
};

struct Amount {
  Index stock;
  Distribution size;
};

/// What a station does for a customer whose turn has come.
enum class Action : std::uint8_t {
  serve,  // lets its service time pass
  hold,   // keeps what it needs while the customer makes the stages inside it
  fork,   // sends the customer down all the branches inside it at once
  group,  // only routes: the customer takes one of the branches inside it, or none
  take,
  put
};

/// A place where customers may wait. A step of a route is a station too, with no limit to its servers.
struct Station {
  std::string name;
  Index servers = 1;
  Index capacity = kUnlimited;  // in service, held and waiting
  bool blocks = false;          // when full, it holds up a sender rather than losing the customer
  bool by_priority = false;
  bool preempts = false;
  Schedule shifts{};     // if not empty, `servers` is its highest level
  Index buffer = kNone;  // the places to wait, if those and not the capacity were given
  Index pool = kNone;
  Index least_batch = 1, most_batch = 1;
  std::optional<Breakdowns> breakdowns{};
  Action action = Action::serve;
  bool is_step = false;
  std::vector<Need> needs{};      // besides one of `pool`; all at once, or none
  std::vector<Amount> amounts{};  // to take or put
  bool loses_when_empty = false;
};

/// A move to a stage, made if a uniform number is below `cumulative`. If no branch is taken the customer
/// leaves, or is done with the stage that this one is within.
struct Branch {
  Index stage;
  double cumulative;
};

/// A class's visit to a station.
struct Stage {
  Index station = 0;
  Index customer_class = 0;
  Distribution service;
  std::vector<Branch> next;
  /// The branches are then rivals, and their probabilities are ignored.
  bool to_shortest = false;
  /// Before a service, if the server's last was of another class.
  std::optional<Distribution> setup{};
  std::optional<Distribution> patience{};  // in place of the class's
  Index within = kNone;                    // the hold, fork or group that it is a part of
  std::vector<Branch> inside{};            // where its own parts start
  bool inside_to_shortest = false;
  double again = 0;  // the chance that a group is repeated
};

struct CustomerClass {
  std::string name;
  Distribution interarrival;
  double priority = 0;  // lower goes first
  std::vector<Branch> entry;
  bool to_shortest = false;
  Schedule rates{};  // of a Poisson process, in place of `interarrival`
  std::optional<Distribution> batch{}, patience{};
  /// The chance of leaving at once when 0, 1, ... others wait at the first station; the last goes for any
  /// more.
  std::vector<double> balking{};
  /// Whether patience still runs out once a service has been interrupted.
  bool abandons_when_preempted = false;
};

enum class Response {
  wait,
  cycle_time,
  queue_length,
  throughput,
  loss,
  utilisation,
  service_level,
  abandonment,
  balking,
  blocked_time,
  work_in_progress,
  blocking,
  availability,
  served,
  arrivals,
  overtime,
  unfinished,
  stock_level,
  backlog,
  fill_rate,
  orders
};
/// In that order.
const Strings& measure_names();

/// One of a run's responses.
struct Measure {
  Response kind = Response::wait;
  Index customer_class = kNone, station = kNone, pool = kNone;
  double quantile = kMissing;  // in place of the mean
  double within = 0;           // a service level's longest wait
  Index stock = kNone;
  bool maximum = false;  // in place of the mean
  /// With a horizon: whether it is over the customers of all the model's `days`, or of the first.
  std::optional<bool> pooled{};
  /// If positive, it is a series: a response for each interval of this length, from 0 to the horizon.
  double every = 0;
};

/// A queueing network at one design point.
struct Model {
  std::vector<Station> stations;
  std::vector<CustomerClass> classes;
  std::vector<Stage> stages;
  Response response = Response::wait;
  Index measured_class = kNone;
  Index measured_station = kNone;
  Index warmup = 0;
  std::vector<Pool> pools{};
  /// If empty, the one response above.
  std::vector<Measure> measures{};
  /// If finite, arrivals stop then, and those from `warmup_time` on are measured.
  double horizon = kInfinity, warmup_time = 0;
  std::vector<Stock> stocks{};
  bool stops_at_horizon = false;
  /// If finite, those who arrive from `warmup_time` until then are measured, and arrivals go on.
  double window_end = kInfinity;
  /// How many times a run goes from an empty start to the horizon.
  Index days = 1;
  /// Whether a quantile's bias is taken out, by the jackknife.
  bool corrects_quantiles = false;
  /// Their responses follow those of the measures.
  std::vector<Measure> series{};
};

/// The model's `measures`, or its single response.
std::vector<Measure> measures_of(const Model& model);
/// All that a customer needs of the pools at a station.
std::vector<Need> needs_of(const Station& station);
bool share_a_pool(const Station& a, const Station& b);
/// The nearest hold or fork that a stage is within, or kNone.
Index holder_of(const Model& model, Index stage);
/// The class's, unless the stage has its own; null if there is none.
const Distribution* patience_at(const Model& model, Index stage);
/// Whether a measure is over customers, such as a wait or a share of arrivals.
bool is_of_customers(Response kind);
bool is_time(Response kind);
/// How many responses a series has. Its last interval may be a short one.
Index intervals_in(double horizon, double every);
/// Whether a stage's class, station, pools and stocks are those that a measure names.
bool is_in_scope(const Model& model, const Measure& measure, const Stage& stage);

/// One replication's response.
double simulate(const Model& model, const Replication& replication);

/// Whether a station has only servers that are always there and have no state of their own.
bool is_plain(const Model& model, Index station);

struct RunResult {
  std::vector<double> responses;
  /// Whether the number of customers in the network grew steadily to the end.
  bool drifts = false;
  /// Measured customers who were left when nothing more could happen. They count as lost.
  Index stranded = 0;
  /// The number in the network at even steps through the measured arrivals.
  std::vector<double> levels;
  /// If there were several days: each response's values, day by day.
  std::vector<Tally> daily{};
};

/// Whether these levels, at even steps through a run, grow steadily.
bool drifts(const std::vector<double>& levels);

struct RunOptions {
  Index checkpoints = 16;
  /// Hears of each event: its time, name, customer (or -1), class and station.
  std::function<void(double, std::string_view, Index, Index, Index)> trace{};
  /// Takes no short cut. The numbers are the same.
  bool general = false;
};

/// Throws RunFailure if customers deadlock.
RunResult run_network(const Model& model, const Replication& replication, const RunOptions& options = {});

/// The busiest station whose queue could grow without bound, and its utilisation (0 if there is none).
/// Throws InputError if customers can circle for ever, or blocking can deadlock.
std::pair<Index, double> heaviest_load(const Model& model);

}  // namespace simsurf::network
