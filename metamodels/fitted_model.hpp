#pragma once

#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

/// A surface together with the settings and the data that made it. It does for every metamodel what they
/// would all have to: check the data's size, set aside inputs that carry no information, and refuse
/// non-finite output.
class FittedModel : public Surface {
 public:
  FittedModel(Component<Metamodel> metamodel, std::shared_ptr<const Observations> data,
              const FitContext& context = {});
  static FittedModel from_archive(const Archive& archive);
  Archive archive() const;

  const Component<Metamodel>& metamodel() const { return metamodel_; }
  const Observations& data() const { return *data_; }
  const Domain& domain() const { return data_->domain; }

  std::vector<double> mean(const Table& x) const override;
  Prediction predict(const Table& x) const override;
  Summary summary() const override;
  std::optional<Table> covariance(const Table& a, const Table& b) const override;
  std::optional<Prediction> leave_one_out() const override { return surface_->leave_one_out(); }

 private:
  FittedModel() = default;
  void choose_inputs();
  std::shared_ptr<const Observations> reduced_data() const;
  Table reduce(const Table& x) const;
  void require_finite(const std::vector<double>& values) const;

  Component<Metamodel> metamodel_;
  std::shared_ptr<const Observations> data_;
  std::uint64_t seed_ = 1;
  std::vector<Index> used_inputs_;
  Strings warnings_;
  SurfacePtr surface_;
};

}  // namespace simsurf
