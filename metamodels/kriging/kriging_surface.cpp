#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/kriging/kriging_surface.hpp>
#include <simsurf/metamodels/kriging/vecchia.hpp>

namespace simsurf::kriging {

Archive KrigingFit::archive() const {
  Archive archive;
  archive.put("numbers", std::vector{centre, scale, double(trend_degree), double(rank)});
  archive.put("solver", solver);
  archive.put("prior", prior.archive());
  archive.put("training", training.archive());
  archive.put("noise", noise.archive());
  archive.put("notes", notes);
  link.store(archive);
  if (!kernel.empty()) archive.put("kernel", kernel);
  if (solver == "vecchia") archive.put("freedom", freedom);
  return archive;
}

KrigingFit KrigingFit::from_archive(const Archive& archive, std::shared_ptr<const Kernel> kernel) {
  const std::vector<double> numbers = archive.numbers("numbers", 4);
  const std::string chosen = archive.has("kernel") ? archive.text("kernel") : "";
  if (!chosen.empty()) kernel = Kernel::registry().make(chosen).object;
  return {numbers[0],
          numbers[1],
          stored_index(numbers[2], -1, 3),
          archive.text("solver"),
          stored_index(numbers[3], 1, 1'000'000),
          Prior::from_archive(archive.nested("prior"), std::move(kernel)),
          Training::from_archive(archive.nested("training")),
          NoiseProcess::from_archive(archive.nested("noise")),
          archive.texts("notes"),
          Link::from_archive(archive),
          chosen,
          archive.has("freedom") ? archive.number("freedom") : 1};
}

Matrix trend_terms(const Matrix& unit, Index degree) {
  return degree < 1 ? Matrix::Ones(unit.rows(), degree + 1)
                    : PolynomialBasis(Domain::cube(unit.cols()), degree, true).evaluate(RowMatrix(unit));
}

KrigingSurface::KrigingSurface(Domain domain, KrigingFit fit)
    : domain_(std::move(domain)), fit_(std::move(fit)) {
  const Training& training = fit_.training;
  require_consistent(
      training.unit.cols() == domain_.dimension() && fit_.prior.theta.size() == domain_.dimension() &&
          training.trend.cols() == trend_terms(training.unit.topRows(1), fit_.trend_degree).cols(),
      "training");
  if (fit_.solver == "kronecker")
    posterior_ = kronecker_posterior(fit_.prior, fit_.training);
  else if (fit_.solver == "vecchia")
    posterior_ = std::make_shared<VecchiaPosterior>(fit_.prior, fit_.training, fit_.rank, fit_.freedom);
  else if (fit_.solver == "low-rank")
    posterior_ = low_rank_posterior(fit_.prior, fit_.training, fit_.rank);
  else
    posterior_ = std::make_shared<DensePosterior>(fit_.prior, fit_.training);
}

Prediction KrigingSurface::evaluate(const Table& x, bool with_sd) const {
  const Table unit = domain_.to_unit(x);
  Prediction result;
  result.mean.resize(x.rows());
  result.sd.resize(with_sd ? x.rows() : 0);
  result.noise_sd = result.sd;
  parallel_blocks(x.rows(), fit_.solver == "kronecker" ? 4 : 128, [&](Index begin, Index end) {
    const Matrix block = view(unit).middleRows(begin, end - begin),
                 trend = trend_terms(block, fit_.trend_degree);
    const auto [means, variances] = with_sd ? posterior_->mean_and_variance(block, trend)
                                            : std::pair(posterior_->mean(block, trend), Vector());
    view(result.mean, begin, end) = fit_.centre + fit_.scale * means.array();
    if (!with_sd) return;
    view(result.sd, begin, end) = fit_.scale * variances.cwiseSqrt();
    view(result.noise_sd, begin, end) = fit_.noise(block).cwiseSqrt();
  });
  apply_link(result);
  return result;
}

void KrigingSurface::apply_link(Prediction& prediction) const {
  if (fit_.link.kind == Link::Kind::identity) return;
  const Array process = view(prediction.mean), mean = fit_.link.prediction(process);
  prediction.mean = to_std(mean);
  if (prediction.sd.empty()) return;
  const auto [lower, upper] = fit_.link.interval(process, view(prediction.sd));
  prediction.lower = to_std(lower.min(mean));
  prediction.upper = to_std(upper);
  prediction.sd = to_std((upper - lower) / (2 * kZ95));
  if (!prediction.noise_sd.empty())
    prediction.noise_sd = to_std(view(prediction.noise_sd).array() * fit_.link.variance(mean).sqrt());
}

std::optional<Table> KrigingSurface::covariance(const Table& a, const Table& b) const {
  const Matrix unit_a = view(domain_.to_unit(a)), unit_b = view(domain_.to_unit(b));
  Matrix result = square(fit_.scale) * posterior_->covariance(unit_a, trend_terms(unit_a, fit_.trend_degree),
                                                              unit_b, trend_terms(unit_b, fit_.trend_degree));
  if (fit_.link.kind != Link::Kind::identity) {
    const Vector left = fit_.link.slope(view(mean(a))), right = fit_.link.slope(view(mean(b)));
    result = left.asDiagonal() * result * right.asDiagonal();
  }
  return to_table(result);
}

std::optional<Prediction> KrigingSurface::leave_one_out() const {
  const auto* dense = dynamic_cast<const DensePosterior*>(posterior_.get());
  const Index n = fit_.training.points();
  if (dense == nullptr || n <= fit_.training.trend.cols()) return std::nullopt;
  const auto [residuals, variances] = dense->leave_one_out();
  Prediction result;
  result.mean = to_std(fit_.centre + fit_.scale * (fit_.training.y.head(n) - residuals).array());
  result.sd = to_std(
      fit_.scale *
      (variances - fit_.training.total_noise(fit_.prior).head(n)).cwiseMax(1e-12 * variances).cwiseSqrt());
  apply_link(result);
  return result;
}

Summary KrigingSurface::summary() const {
  constexpr Index kMostLeftOut = 3000;
  Summary summary{{}, fit_.notes, {}};
  const Prior& prior = fit_.prior;
  const Index n = fit_.training.points();
  std::vector<Parameter>& list = summary.parameters;
  Vector trend =
      fit_.trend_degree < 0 ? Vector::Zero(1) : Vector(fit_.scale * posterior_->trend_coefficients());
  trend(0) += fit_.centre;
  const PolynomialBasis basis(domain_, std::max<Index>(fit_.trend_degree, 0), true);
  trend = basis.to_natural(trend);
  // In the response's own units; a derivative's unit also has its input's range in it.
  double log_likelihood =
      posterior_->log_likelihood() - double(fit_.training.y.size()) * std::log(fit_.scale);
  for (const Input& input : domain_.inputs)
    log_likelihood += fit_.training.has_gradients() ? double(n) * std::log(input.width()) : 0;
  list = {{"log likelihood", log_likelihood}, {"variance", prior.variance * square(fit_.scale)}};
  for (Index t = 0; t < trend.size(); ++t)
    list.push_back({trend.size() == 1 ? "mean" : "trend " + basis.name(t), trend(t)});
  const bool linked = fit_.link.kind != Link::Kind::identity;
  list.push_back({linked ? "noise sd over the mean's part" : "mean noise sd",
                  fit_.noise(fit_.training.unit.topRows(std::min<Index>(n, 1000))).cwiseSqrt().mean()});
  if (linked || fit_.solver == "vecchia") list.erase(list.begin());
  if (const auto held_out =
          fit_.training.y.size() <= kMostLeftOut && !linked ? leave_one_out() : std::nullopt)
    list.push_back({"leave-one-out rmse", (view(held_out->mean).array() - fit_.centre -
                                           fit_.scale * fit_.training.y.head(n).array())
                                                  .matrix()
                                                  .norm() /
                                              std::sqrt(double(n))});
  for (Index j = 0; j < domain_.dimension(); ++j)
    list.push_back({"theta " + domain_.inputs[j].name, prior.theta(j) / domain_.inputs[j].width()});
  for (Index j = 0; j < domain_.dimension() && !prior.warp.isZero(0); ++j)
    list.push_back({"warp " + domain_.inputs[j].name, prior.warp(j)});
  return summary;
}

}  // namespace simsurf::kriging
