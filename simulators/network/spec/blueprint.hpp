#pragma once

#include <simsurf/simulators/network/spec/terms.hpp>

namespace simsurf::network {

inline constexpr Index kUsualWarmup = 1000;

/// A network's spec, read once for one level of each category: a model's structure, and how its numbers
/// follow from the inputs. It refers to the domain.
struct Blueprint {
  Blueprint(const Options& options, const Domain& domain, Point levels, Samples& samples);

  Model at(Point x) const;

  Model structure;
  std::vector<std::function<void(Model&, Point)>> setters;
  std::vector<bool> used;  // for each input
  /// Of settings that have no effect.
  std::set<std::string> warnings;
  /// Where each station, and each stage, is written.
  std::vector<Location> places, stage_places;
  /// For each class: where it is written, unless it has `when_preempted`.
  std::vector<std::optional<Location>> unsure_of_preemption;
  /// Whether a station with a pool leaves its `servers` at the default.
  bool lone_servers = false;
};

/// The names of the responses that the options ask for.
Strings response_names(const Options& options, const Domain& domain);

/// Adds the responses to a blueprint that has the rest.
void read_measures(const Options& options, const Domain& domain, Terms& terms, Blueprint& blueprint);

}  // namespace simsurf::network
