#pragma once

#include <simsurf/metamodels/kriging/link.hpp>
#include <simsurf/metamodels/kriging/noise_process.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>

namespace simsurf::kriging {

/// Everything that a fit decides. The response is standardised as (y - centre) / scale.
struct KrigingFit {
  double centre = 0, scale = 1;
  Index trend_degree = 0;  // -1 if the mean is fixed
  std::string solver;
  Index rank = 0;  // or, for the solver vecchia, the neighbours
  Prior prior;
  Training training;
  NoiseProcess noise;
  Strings notes;
  Link link{};
  std::string kernel{};  // its settings, if the data chose them
  double freedom = 1;    // see VecchiaPosterior

  Archive archive() const;
  static KrigingFit from_archive(const Archive& archive, std::shared_ptr<const Kernel> kernel);
};

/// The trend's terms at points of the unit cube.
Matrix trend_terms(const Matrix& unit, Index degree);

class KrigingSurface : public Surface {
 public:
  KrigingSurface(Domain domain, KrigingFit fit);

  std::vector<double> mean(const Table& x) const override { return evaluate(x, false).mean; }
  Prediction predict(const Table& x) const override { return evaluate(x, true); }
  std::optional<Table> covariance(const Table& a, const Table& b) const override;
  std::optional<Prediction> leave_one_out() const override;
  Summary summary() const override;
  Archive state() const override { return fit_.archive(); }
  bool counts_shared_error() const override { return fit_.training.correlation.size() > 0; }

  /// Of the process, far from all the data.
  double prior_variance() const { return fit_.prior.variance * fit_.scale * fit_.scale; }

 private:
  Prediction evaluate(const Table& x, bool with_sd) const;
  /// From the process's units to the response's.
  void apply_link(Prediction& prediction) const;

  Domain domain_;
  KrigingFit fit_;
  std::shared_ptr<const Posterior> posterior_;
};

}  // namespace simsurf::kriging
