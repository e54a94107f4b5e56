#pragma once

#include <simsurf/simulators/engine/engine.hpp>

namespace simsurf::network {

inline constexpr Index kUnlimited = Index{1} << 40;
inline constexpr Index kNone = -1;

struct Station {
  std::string name;
  Index servers = 1;
  Index capacity = kUnlimited;  // in service, held and waiting
  bool blocks = false;          // when full, it holds up a sender rather than losing the customer
  bool by_priority = false;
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
};

struct CustomerClass {
  std::string name;
  Distribution interarrival;
  double priority = 0;  // lower goes first
  std::vector<Branch> entry;
};

enum class Response { wait, cycle_time, queue_length, throughput, loss, utilisation };

/// A queueing network at one design point.
struct Model {
  std::vector<Station> stations;
  std::vector<CustomerClass> classes;
  std::vector<Stage> stages;
  Response response = Response::wait;
  Index measured_class = kNone;
  Index measured_station = kNone;
  Index warmup = 0;
};

/// One replication's response.
double simulate(const Model& model, const Replication& replication);

/// The busiest station whose queue could grow without bound, and its utilisation (0 if there is none).
/// Throws InputError if customers can circle for ever, or blocking can deadlock.
std::pair<Index, double> heaviest_load(const Model& model);

}  // namespace simsurf::network
