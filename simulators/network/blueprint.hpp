#pragma once

#include <simsurf/simulators/network/terms.hpp>

namespace simsurf::network {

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
};

/// The names of the responses that the options ask for.
Strings response_names(const Options& options, const Domain& domain);

/// Adds the responses to a blueprint that has the rest.
void read_measures(const Options& options, Terms& terms, Blueprint& blueprint);

}  // namespace simsurf::network
