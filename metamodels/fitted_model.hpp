#pragma once

#include <simsurf/metamodels/encoding.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

class SharedError;

/// A fit that would not go into this machine's memory, and might into another's.
class MemoryRefusal : public InputError {
 public:
  using InputError::InputError;
};

/// A surface together with the settings and the data that made it. It does for every metamodel what they
/// would all have to: check the data's size, encode the inputs' kinds, set aside inputs that carry no
/// information, add to the intervals the errors that a fit cannot see, and refuse non-finite output.
class FittedModel : public Surface {
 public:
  FittedModel(Component<Metamodel> metamodel, std::shared_ptr<const Observations> data,
              const FitContext& context = {});
  static FittedModel from_archive(const Archive& archive);
  Archive archive() const;

  const Component<Metamodel>& metamodel() const { return metamodel_; }
  const Observations& data() const { return *data_; }
  const Domain& domain() const { return data_->domain; }

  /// What predictions are held to.
  Range range() const { return range_; }
  /// The inputs that predictions depend on.
  std::vector<Index> needed_inputs() const;

  /// Under common random numbers, the root mean square over the design of the 95% margin of the error that
  /// the points share; otherwise 0.
  double shared_margin() const;
  /// The share of the replications' variance that the metamodel was given as noise.
  double own_noise_share() const;
  /// As `predict`, but without the shared error, like `held_out` and `leave_one_out`.
  Prediction predict_unshared(const Table& x) const;
  /// Why the intervals cannot be trusted anywhere. Every prediction has these among its warnings.
  Strings cautions() const override;

  std::vector<double> mean(const Table& x) const override;
  Prediction predict(const Table& x) const override;
  Summary summary() const override;
  std::optional<Table> covariance(const Table& a, const Table& b) const override;
  std::optional<Prediction> leave_one_out() const override;
  std::optional<Prediction> held_out() const override;

 private:
  FittedModel() = default;
  void choose_inputs(const Observations& encoded);
  std::shared_ptr<const Observations> reduced_data(const std::shared_ptr<const Observations>& encoded) const;
  std::shared_ptr<const Observations> as_fitted(std::shared_ptr<const Observations> reduced) const;
  Prediction surface_prediction(const Table& x) const;
  void finish(Prediction& prediction) const;
  Table reduce(const Table& x) const;
  void require_finite(const std::vector<double>& values) const;

  Component<Metamodel> metamodel_;
  std::shared_ptr<const Observations> data_;
  std::uint64_t seed_ = 1;
  Range range_ = Range::unstated;
  Encoding encoding_;
  std::vector<Index> used_inputs_;  // of the encoded ones
  Strings warnings_;
  std::shared_ptr<const SharedError> shared_;  // null if the noise is independent
  Strings cautions_;
  SurfacePtr surface_;
};

}  // namespace simsurf
