#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/likelihood.hpp>
#include <simsurf/metamodels/kriging/noise_process.hpp>

namespace simsurf::kriging {
namespace {

constexpr Index kMostPoints = 1500;
constexpr Index kMostTuningPoints = 300;

std::shared_ptr<const Kernel> noise_kernel() {
  return Kernel::registry().make("{type: matern, form: radial}").object;
}

}  // namespace

NoiseProcess::NoiseProcess(const Matrix& unit, const VarianceEvidence& evidence, Stream stream)
    : NoiseProcess(with_values(unit, evidence, stream).first) {}

std::pair<NoiseProcess, Vector> NoiseProcess::with_values(const Matrix& unit,
                                                          const VarianceEvidence& evidence, Stream stream) {
  NoiseProcess process;
  if (evidence.size() == 0) return {process, Vector::Zero(unit.rows())};
  process.fit_logs(unit, evidence, stream);
  Vector values = process.calibrate(unit, evidence);
  return {std::move(process), std::move(values)};
}

void NoiseProcess::fit_logs(const Matrix& unit, const VarianceEvidence& evidence, Stream stream) {
  const Index d = unit.cols();
  const Vector logs = evidence.logs(), sampling = evidence.log_variances();
  level_ = std::exp(logs.mean());
  if (evidence.size() >= 5 && view(evidence.variances).minCoeff() < view(evidence.variances).maxCoeff()) {
    const Training all{unit(evidence.points, Eigen::indexing::all),
                       logs.array() - logs.mean(),
                       sampling,
                       Vector::Ones(logs.size()),
                       Matrix::Ones(logs.size(), 1),
                       {}};
    training_ = all.select(sample(all.points(), kMostPoints, stream));
    const Prior start{noise_kernel(), Vector::Constant(d, 1.5 / std::sqrt(double(d))), Vector::Zero(d), 1,
                      0.1};
    const bool isotropic = std::min(evidence.size(), kMostTuningPoints) < 15 * d;
    const Prior prior = estimate_prior(
        start, training_, {{.isotropic = isotropic, .nugget = true}, 1, kMostTuningPoints}, stream);
    posterior_ = std::make_shared<DensePosterior>(prior, training_);
    // It must predict each point from the others better than a constant does.
    const Array weights = (training_.noise.array() + prior.nugget).inverse();
    const double centre = (weights * training_.y.array()).sum() / weights.sum();
    const double constant = (weights * (training_.y.array() - centre).square()).sum();
    if ((weights * posterior_->leave_one_out().first.array().square()).sum() >
        constant - 3 * constant / double(weights.size()))
      posterior_.reset();
  }
}

Vector NoiseProcess::calibrate(const Matrix& unit, const VarianceEvidence& evidence) {
  const Array ratios = shape(unit);
  const auto [factor, floor] = evidence.calibration_with_floor(level_ * ratios + floor_);
  level_ *= factor;
  floor_ = floor;
  return level_ * ratios + floor_;
}

void NoiseProcess::sharpen(const Matrix& unit, const VarianceEvidence& evidence, Stream stream) {
  constexpr int kScoringSteps = 4;
  // One wild residual must not throw the iteration.
  constexpr double kLargestRatio = 8;
  if (!posterior_ || evidence.size() > kMostPoints) return;
  Prior prior = posterior_->prior();
  training_.unit = unit(evidence.points, Eigen::indexing::all);
  training_.noise = 2 * view(evidence.freedoms).cwiseInverse();
  for (int step = 0; step < kScoringSteps; ++step) {
    const Array fitted = (*this)(training_.unit);
    const Array working = fitted.log() + (view(evidence.variances).array() / fitted).min(kLargestRatio) - 1;
    level_ = std::exp(working.mean());
    floor_ = 0;
    training_.y = working - working.mean();
    if (step == 1)
      prior = estimate_prior(
          prior, training_,
          {{.isotropic = evidence.size() < 15 * unit.cols(), .nugget = true}, 1, kMostTuningPoints}, stream);
    posterior_ = std::make_shared<DensePosterior>(prior, training_);
  }
  calibrate(unit, evidence);
}

Vector NoiseProcess::operator()(const Matrix& unit) const { return level_ * shape(unit).array() + floor_; }

Vector NoiseProcess::shape(const Matrix& unit) const {
  constexpr Index kBlock = 32;
  require_consistent(!posterior_ || unit.cols() == training_.unit.cols(), "noise");
  Vector result = Vector::Ones(unit.rows());
  parallel_blocks(posterior_ ? unit.rows() : 0, kBlock, [&](Index begin, Index end) {
    const Index count = end - begin;
    result.segment(begin, count) =
        posterior_->mean(unit.middleRows(begin, count), Matrix::Ones(count, 1)).array().exp();
  });
  return result;
}

Archive NoiseProcess::archive() const {
  Archive archive;
  archive.put("level", level_);
  if (floor_ > 0) archive.put("floor", floor_);
  if (!posterior_) return archive;
  archive.put("training", training_.archive());
  archive.put("prior", posterior_->prior().archive());
  return archive;
}

NoiseProcess NoiseProcess::from_archive(const Archive& archive) {
  NoiseProcess result(archive.number("level"));
  if (archive.has("floor")) result.floor_ = archive.number("floor");
  if (!archive.has("prior")) return result;
  result.training_ = Training::from_archive(archive.nested("training"));
  const Prior prior = Prior::from_archive(archive.nested("prior"), noise_kernel());
  require_consistent(prior.theta.size() == result.training_.unit.cols() && result.training_.trend.cols() == 1,
                     "noise");
  result.posterior_ = std::make_shared<DensePosterior>(prior, result.training_);
  return result;
}

}  // namespace simsurf::kriging
