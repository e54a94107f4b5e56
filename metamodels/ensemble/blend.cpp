#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/ensemble/blend.hpp>
#include <simsurf/metamodels/ensemble/trials.hpp>
#include <simsurf/metamodels/kriging/kriging_surface.hpp>
#include <simsurf/metamodels/kriging/noise_fit.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf::ensemble {
namespace {

const std::pair<const char*, std::vector<double> Prediction::*> kColumns[] = {
    {"mean", &Prediction::mean},
    {"sd", &Prediction::sd},
    {"noise_sd", &Prediction::noise_sd},
    {"lower", &Prediction::lower},
    {"upper", &Prediction::upper}};

Archive archive_of(const Part& part) {
  Archive archive;
  archive.put("label", part.label);
  archive.put("settings", part.settings);
  archive.put("shares", std::vector{part.weight, part.guidance});
  archive.put("state", part.surface->state());
  return archive;
}

Part part_from(const Archive& archive, const Observations& data, const FitContext& context) {
  const std::vector<double> shares = archive.numbers("shares", 2);
  return {
      archive.text("label"), archive.text("settings"), shares[0], shares[1],
      Metamodel::registry().make(archive.text("settings"))->restore(data, context, archive.nested("state"))};
}

Vector mean_of(const std::vector<Part>& parts, const Table& x) {
  Vector total = Vector::Zero(x.rows());
  for (const Part& part : parts)
    if (part.weight > 0) total += part.weight * view(part.surface->mean(x));
  return total;
}

class BlendSurface : public Surface {
 public:
  BlendSurface(Blend blend, Index points, Range range)
      : blend_(std::move(blend)), points_(points), range_(range) {}

  std::vector<double> mean(const Table& x) const override {
    if (!blend_.anchor.surface) return to_std(mean_of(blend_.parts, x));
    return to_std(mean_of(blend_.parts, x) + view(blend_.anchor.surface->mean(x)));
  }

  Prediction predict(const Table& x) const override {
    std::vector<Prediction> predictions;
    predictions.reserve(blend_.parts.size());
    for (const Part& part : blend_.parts)
      predictions.push_back(part.guidance > 0 ? with_interval(part.surface->predict(x))
                                              : Prediction{part.surface->mean(x), {}, {}, {}, {}});
    Opinion opinion(blend_.parts, predictions);
    if (blend_.anchor.surface) {
      // Near a well-measured mean, where the anchor has little doubt left, it does not matter that the parts
      // disagree.
      const Prediction correction = blend_.anchor.surface->predict(x);
      opinion.mean += view(correction.mean).array();
      const auto* process = dynamic_cast<const kriging::KrigingSurface*>(blend_.anchor.surface.get());
      require_consistent(process != nullptr, "anchor");
      const Array doubt = view(correction.sd).array().square() / process->prior_variance();
      opinion.disagreement = opinion.disagreement.min((opinion.below + opinion.above).square() +
                                                      3 * doubt * opinion.disagreement);
    }
    opinion.noise *= square(blend_.noise_scale);
    return opinion.calibrated(blend_.scale);
  }

  std::optional<Table> covariance(const Table& a, const Table& b) const override {
    const auto guide = std::max_element(blend_.parts.begin(), blend_.parts.end(),
                                        [](const Part& p, const Part& q) { return p.guidance < q.guidance; });
    return guide->surface->covariance(a, b);
  }

  std::optional<Prediction> held_out() const override {
    if (blend_.held_out_rows.empty()) return std::nullopt;
    Prediction result;
    for (const auto& [name, column] : kColumns) {
      (result.*column).assign(points_, kMissing);
      for (std::size_t k = 0; k < blend_.held_out_rows.size(); ++k)
        (result.*column)[blend_.held_out_rows[k]] = (blend_.held_out.*column)[k];
    }
    for (auto* column : {&result.mean, &result.lower, &result.upper}) clamp_to_range(*column, range_);
    return result;
  }

  Strings cautions() const override { return blend_.cautions; }

  Summary summary() const override {
    Summary summary = blend_.choice;
    for (const Part& part : blend_.parts)
      if (part.weight > 0) summary.include(part.label, part.surface->summary());
    // A member's remedies are for those who chose it, and the blend is judged as a whole.
    summary.notes.insert(summary.notes.end(), summary.warnings.begin() + std::ssize(blend_.choice.warnings),
                         summary.warnings.end());
    summary.warnings = blend_.choice.warnings;
    return summary;
  }

  Archive state() const override {
    std::vector<Archive> parts;
    for (const Part& part : blend_.parts) parts.push_back(archive_of(part));
    Archive archive;
    archive.put("parts", parts);
    archive.put("scale", blend_.scale);
    archive.put("noise_scale", blend_.noise_scale);
    archive.put("cautions", blend_.cautions);
    if (blend_.anchor.surface) archive.put("anchor", archive_of(blend_.anchor));
    archive.put("unseen", blend_.unseen);
    archive.put("held_out_rows", blend_.held_out_rows);
    for (const auto& [name, column] : kColumns) archive.put(name, blend_.held_out.*column);
    archive.put("choice", blend_.choice.archive());
    return archive;
  }

 private:
  Blend blend_;
  Index points_;
  Range range_;
};

}  // namespace

Opinion::Opinion(const std::vector<Part>& parts, const std::vector<Prediction>& predictions)
    : mean(Array::Zero(std::ssize(predictions.at(0).mean))),
      below(mean),
      above(mean),
      disagreement(mean),
      noise(mean) {
  for (std::size_t k = 0; k < parts.size(); ++k) mean += parts[k].weight * view(predictions[k].mean).array();
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Prediction& own = predictions[k];
    disagreement += parts[k].weight * (view(own.mean).array() - mean).square();
    if (parts[k].guidance == 0) continue;
    const Array down = (view(own.mean) - view(own.lower)) / kZ95,
                up = (view(own.upper) - view(own.mean)) / kZ95;
    // A guide's width is about its own mean. Where the blend is further off than that explains, either may be
    // wrong.
    const Array gap = view(own.mean).array() - mean;
    const Array unexplained = (gap.square() - (gap < 0).select(down, up).square()).max(0);
    disagreement += std::max(parts[k].guidance - parts[k].weight, 0.0) / 2 * unexplained;
    below += parts[k].guidance * down;
    above += parts[k].guidance * up;
    noise += parts[k].guidance * view(own.noise_sd).array().square();
  }
}

Prediction Opinion::calibrated(double scale) const {
  const Array spread = std::min(square(scale), 1.0) * disagreement;
  const Array down = ((scale * below).square() + spread).sqrt(),
              up = ((scale * above).square() + spread).sqrt();
  return {to_std(mean), to_std((down + up) / 2),    to_std(noise.sqrt()),    {},
          {},           to_std(mean - kZ95 * down), to_std(mean + kZ95 * up)};
}

double calibrate(const Opinion& held_out, const Vector& observed, const Vector& replications) {
  // The log of the factor has a prior with heavy tails, a little above 0 for the doubt in the guides'
  // parameters.
  constexpr double kUsual = 0.17, kSd = 0.25, kTails = 4;
  // Beyond this a residual's pull is only logarithmic, since runs are often skewed.
  constexpr double kMostSquared = 12;
  const Array residuals = observed.array() - held_out.mean;
  const Array own = (residuals < 0).select(held_out.below, held_out.above).square();
  Array noise = held_out.noise / replications.array();
  // Where every run gives zero, predicting that closely is easy, and says nothing of the rest.
  noise = (observed.array() == 0).select(noise.max(noise.mean() / 10), noise);
  const Array logs = Array::LinSpaced(241, -3, 3);
  Array likelihood(logs.size());
  for (Index k = 0; k < logs.size(); ++k) {
    Array variances = std::exp(2 * logs(k)) * own +
                      std::min(std::exp(2 * logs(k)), 1.0) * held_out.disagreement + noise + 1e-300;
    // The noise's level is itself only an estimate, and a misfit that is like it in every point is put down
    // to that.
    const double excess = std::clamp((residuals.square() / variances).min(kMostSquared).mean(), 0.8, 1.25);
    variances += (excess - 1) * noise;
    const Array squares = residuals.square() / variances;
    likelihood(k) =
        -(variances.log() + squares.min(kMostSquared) + kMostSquared * (squares / kMostSquared).max(1).log())
                .sum() /
            2 -
        (kTails + 1) / 2 * std::log1p(square((logs(k) - kUsual) / kSd) / kTails);
  }
  const Array posterior = (likelihood - likelihood.maxCoeff()).exp();
  // The root mean square, as for a predictive distribution.
  const double scale = std::sqrt((posterior * (2 * logs).exp()).sum() / posterior.sum());
  return std::isfinite(scale) ? scale : 1;
}

double noise_scale_of(const Blend& blend, const Observations& data) {
  if (kriging::is_replicated(data)) return 1;
  const Table points = data.points->select(blend.held_out_rows).table();
  double last = 0;
  for (const Part& part : blend.parts)
    if (part.guidance > 0) last += part.guidance * view(part.surface->predict(points).noise_sd).squaredNorm();
  return last > 0 ? view(blend.held_out.noise_sd).norm() / std::sqrt(last) : 1;
}

Observations residuals_of(const Blend& blend, const Observations& data) {
  Observations residuals = data;
  residuals.details.clear();
  view(residuals.mean, 0, data.size()) -= mean_of(blend.parts, data.points->table());
  return residuals;
}

Blend Blend::from_archive(const Archive& archive, const Observations& data, const FitContext& context) {
  Blend blend{{},
              archive.number("scale"),
              {},
              archive.integers("unseen", data.size()),
              archive.integers("held_out_rows", data.size())};
  std::vector<Index> seen = indices(data.size());
  std::erase_if(seen,
                [&](Index i) { return std::binary_search(blend.unseen.begin(), blend.unseen.end(), i); });
  require_consistent(!seen.empty(), "unseen");
  const std::optional<Observations> part =
      blend.unseen.empty() ? std::nullopt : std::optional(data.select(seen));
  for (const Archive& own : archive.list("parts"))
    blend.parts.push_back(part_from(own, part ? *part : data, context));
  require_consistent(!blend.parts.empty(), "parts");
  if (archive.has("anchor"))
    blend.anchor = part_from(archive.nested("anchor"), residuals_of(blend, data), context);
  for (const auto& [name, column] : kColumns)
    blend.held_out.*column = archive.numbers(name, std::ssize(blend.held_out_rows));
  blend.choice = Summary::from_archive(archive.nested("choice"));
  if (archive.has("cautions")) blend.cautions = archive.texts("cautions");
  if (archive.has("noise_scale")) blend.noise_scale = archive.number("noise_scale");
  return blend;
}

SurfacePtr blend_surface(Blend blend, Index points, Range range) {
  return std::make_shared<BlendSurface>(std::move(blend), points, range);
}

}  // namespace simsurf::ensemble
