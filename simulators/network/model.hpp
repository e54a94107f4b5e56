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

/// Staff who serve at several stations.
struct Pool {
  std::string name;
  Index servers = 1;
  Schedule shifts{};
};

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
};

/// A move to a stage, made if a uniform number is below `cumulative`. If no branch is taken the customer
/// leaves.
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
  overtime
};
/// In that order.
const Strings& measure_names();

/// One of a run's responses.
struct Measure {
  Response kind = Response::wait;
  Index customer_class = kNone, station = kNone, pool = kNone;
  double quantile = kMissing;  // in place of the mean
  double within = 0;           // a service level's longest wait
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
};

/// One replication's response.
double simulate(const Model& model, const Replication& replication);

/// Whether a station's servers need only be counted, having no state of their own.
bool is_plain(const Model& model, Index station);

struct RunResult {
  std::vector<double> responses;
  /// Whether the number of customers in the network grew steadily to the end.
  bool drifts = false;
  /// Measured customers who were left when nothing more could happen. They count as lost.
  Index stranded = 0;
  /// The number in the network at even steps through the measured arrivals.
  std::vector<double> levels;
};

struct RunOptions {
  Index checkpoints = 16;
  /// Hears of each event: its time, name, customer (or -1), class and station.
  std::function<void(double, std::string_view, Index, Index, Index)> trace{};
};

RunResult run_network(const Model& model, const Replication& replication, const RunOptions& options = {});

/// The busiest station whose queue could grow without bound, and its utilisation (0 if there is none).
/// Throws InputError if customers can circle for ever, or blocking can deadlock.
std::pair<Index, double> heaviest_load(const Model& model);

}  // namespace simsurf::network
