#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf::ensemble {

/// The weights, not negative and adding to 1, whose blend of the columns of `errors` has the least sum of
/// squares. Small ones are dropped.
Vector stacking_weights(const Matrix& errors);

/// A weighted average of surfaces: what `auto` is in a model file of format 1.
class StackedSurface : public Surface {
 public:
  struct Member {
    std::string label;
    std::string settings;  // for the registry
    double weight;
    SurfacePtr surface;
  };

  StackedSurface(std::vector<Member> members, Summary choice)
      : members_(std::move(members)), choice_(std::move(choice)) {}
  static SurfacePtr restore(const Observations& data, const FitContext& context, const Archive& state);

  std::vector<double> mean(const Table& x) const override;
  Prediction predict(const Table& x) const override;
  Summary summary() const override;
  Archive state() const override;

 private:
  std::vector<Member> members_;
  Summary choice_;
};

}  // namespace simsurf::ensemble
