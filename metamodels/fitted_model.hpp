#pragma once

#include <simsurf/metamodels/encoding.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

/// A fit that would not go into this machine's memory, and might into another's.
class MemoryRefusal : public InputError {
 public:
  using InputError::InputError;
};

/// A surface together with the settings and the data that made it. It does for every metamodel what they
/// would all have to: check the data's size, encode the inputs' kinds, set aside inputs that carry no
/// information, and refuse non-finite output.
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

  std::vector<double> mean(const Table& x) const override;
  Prediction predict(const Table& x) const override;
  Summary summary() const override;
  std::optional<Table> covariance(const Table& a, const Table& b) const override;
  std::optional<Prediction> leave_one_out() const override { return surface_->leave_one_out(); }
  std::optional<Prediction> held_out() const override { return surface_->held_out(); }

 private:
  FittedModel() = default;
  void choose_inputs(const Observations& encoded);
  std::shared_ptr<const Observations> reduced_data(const std::shared_ptr<const Observations>& encoded) const;
  Table reduce(const Table& x) const;
  void require_finite(const std::vector<double>& values) const;

  Component<Metamodel> metamodel_;
  std::shared_ptr<const Observations> data_;
  std::uint64_t seed_ = 1;
  Range range_ = Range::unstated;
  Encoding encoding_;
  std::vector<Index> used_inputs_;  // of the encoded ones
  Strings warnings_;
  SurfacePtr surface_;
};

}  // namespace simsurf
