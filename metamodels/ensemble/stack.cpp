#include <simsurf/metamodels/ensemble/stack.hpp>

namespace simsurf::ensemble {

Vector stacking_weights(const Matrix& errors) {
  const Matrix products = gram(errors);
  Index best = 0;
  products.diagonal().minCoeff(&best);
  Vector weights = Vector::Unit(products.rows(), best);
  // Exact steps that move weight between two models, from the worst gradient to the best.
  for (int step = 0; step < 10'000; ++step) {
    const Vector gradient = products * weights;
    Index from = 0, to = 0;
    gradient.minCoeff(&to);
    (weights.array() > 0).select(gradient, -kInfinity).maxCoeff(&from);
    const double gap = gradient(from) - gradient(to),
                 curvature = products(from, from) + products(to, to) - 2 * products(from, to);
    if (gap <= 1e-9 * weights.dot(gradient) || curvature <= 0) break;
    const double moved = std::min(weights(from), gap / curvature);
    weights(from) -= moved;
    weights(to) += moved;
  }
  weights = (weights.array() >= std::min(0.08, weights.maxCoeff())).select(weights, 0);
  return weights / weights.sum();
}

std::vector<double> StackedSurface::mean(const Table& x) const {
  Vector total = Vector::Zero(x.rows());
  for (const Member& member : members_) total += member.weight * view(member.surface->mean(x));
  return to_std(total);
}

Prediction StackedSurface::predict(const Table& x) const {
  // The members' errors are close to perfectly correlated, so their sds are averaged, over those that have
  // one.
  Matrix totals = Matrix::Zero(x.rows(), 3);
  Eigen::Vector3d weights = Eigen::Vector3d::Zero();
  for (const Member& member : members_) {
    const Prediction own = member.surface->predict(x);
    const std::vector<double>* parts[] = {&own.mean, &own.sd, &own.noise_sd};
    for (Index k = 0; k < 3; ++k) {
      if (parts[k]->empty()) continue;
      totals.col(k) += member.weight * view(*parts[k]);
      weights(k) += member.weight;
    }
  }
  const auto average = [&](Index k) {
    return weights(k) > 0 ? to_std(totals.col(k) / weights(k)) : std::vector<double>();
  };
  return {to_std(totals.col(0)), average(1), average(2), {}, {}};
}

Summary StackedSurface::summary() const {
  Summary summary = choice_;
  for (const Member& member : members_) summary.include(member.label, member.surface->summary());
  return summary;
}

Archive StackedSurface::state() const {
  std::vector<Archive> parts;
  for (const Member& member : members_) {
    Archive& part = parts.emplace_back();
    part.put("label", member.label);
    part.put("settings", member.settings);
    part.put("weight", member.weight);
    part.put("state", member.surface->state());
  }
  Archive archive;
  archive.put("members", parts);
  archive.put("choice", choice_.archive());
  return archive;
}

SurfacePtr StackedSurface::restore(const Observations& data, const FitContext& context,
                                   const Archive& state) {
  std::vector<Member> members;
  for (const Archive& part : state.list("members"))
    members.push_back(
        {part.text("label"), part.text("settings"), part.number("weight"),
         Metamodel::registry().make(part.text("settings"))->restore(data, context, part.nested("state"))});
  return std::make_shared<StackedSurface>(std::move(members), Summary::from_archive(state.nested("choice")));
}

}  // namespace simsurf::ensemble
