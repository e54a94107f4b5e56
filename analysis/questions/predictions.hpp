#pragma once

#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

/// What `predict` gives for some responses of a model file, block by block.
class Predictor {
 public:
  /// With no names, every response.
  Predictor(const ModelSet& models, const Strings& responses, bool mean_only);

  /// The inputs that must be given; the others may be missing.
  const std::vector<Index>& needed_inputs() const { return needed_; }
  /// For one response: prediction, sd, noise_sd, any of its own, lower_95 and upper_95. For several: NAME,
  /// NAME_sd, NAME_lower_95 and NAME_upper_95 of each. Then, if runs failed, failure_risk. `places` names
  /// each row in warnings.
  std::vector<Prediction::Column> operator()(Table points,
                                             const std::function<std::string(Index row)>& places);
  /// Of all the points so far.
  Strings warnings() const;

 private:
  /// Points of one doubtful kind.
  struct Flagged {
    void add(const std::function<std::string(Index)>& places, Index row) {
      if (count++ == 0) first = places(row);
    }

    Index count = 0;
    std::string first;
  };

  void flag(const Table& points, const std::function<std::string(Index)>& places);
  void add_columns(Index response, const Table& points, std::vector<Prediction::Column>& columns);

  const ModelSet& models_;
  std::vector<Index> chosen_, needed_;
  bool mean_only_;
  Support support_;
  Flagged outside_, forbidden_, failing_, remote_;
  Strings warnings_;
};

}  // namespace simsurf
