#pragma once

#include <mutex>

#include <simsurf/simulators/network/spec/blueprint.hpp>

namespace simsurf::network {

/// A spec's model at each point of its domain. Making this checks the spec at the corners, and some way
/// inside.
class Models {
 public:
  explicit Models(const Options& given);

  Model at(Point x) const;

  Options options;
  Domain domain;
  Strings responses, warnings;
  /// Of the data that it reads, and the rules that its numbers depend on.
  std::string fingerprint;
  std::vector<std::vector<double>> checked;
  /// Of those points, the one with the heaviest load that can be borne; and with the heaviest of all.
  std::vector<double> heaviest, most_loaded;
  double most_load = -1;
  /// That `warmup: auto` has chosen.
  std::optional<Index> pilots_warmup;

 private:
  const Blueprint& blueprint_at(Point x) const;
  double check_at(const Table& unit);
  void check_corners();
  void check_inputs();

  double heaviest_load_ = 0;
  bool follows_new_rules_ = false;
  mutable std::mutex mutex_;
  mutable Samples samples_;
  mutable std::map<std::vector<double>, Blueprint> blueprints_;
};

}  // namespace simsurf::network
