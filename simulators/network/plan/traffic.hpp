#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// The long-run flows through a network, by the traffic equations, with each finite station thinning its own.
struct Traffic {
  explicit Traffic(const Model& given);

  /// For each stage: its arrivals in a unit of time, and how long each stays, waits aside.
  std::vector<double> flow, duration;
  /// For each station: the load that is offered to it, the part of that which comes from other stations, and
  /// the part that will wait however long.
  std::vector<double> load, inner, patient;
  /// For each stock: the units taken, and put, in a unit of time.
  std::vector<double> demand, supply;
  double arrival_rate = 0, visit_rate = 0;
};

/// Calls visit(stage, probability) for each branch that can be taken.
template <class Visit>
void for_branches(const std::vector<Branch>& branches, Visit visit) {
  double before = 0;
  for (const Branch& branch : branches) {
    if (branch.cumulative > before) visit(branch.stage, branch.cumulative - before);
    before = branch.cumulative;
  }
}

/// The chance that none of the branches is taken.
inline double leftover(const std::vector<Branch>& branches) {
  return branches.empty() ? 1 : 1 - branches.back().cumulative;
}

double arrival_rate(const CustomerClass& own);
/// From the start until a time.
double expected_arrivals(const CustomerClass& own, double until);
double expected_arrivals(const Model& model, double until);
/// The work that a station, or a pool, can do in a unit of time, at best.
double station_capacity(const Model& model, Index station);
double pool_capacity(const Model& model, Index pool);
/// Whether a stage's customers leave a queue that is too long.
bool sheds_load(const Model& model, Index stage);

}  // namespace simsurf::network
