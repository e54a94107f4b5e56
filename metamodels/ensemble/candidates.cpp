#include <simsurf/metamodels/ensemble/candidates.hpp>
#include <simsurf/metamodels/regression/polynomial_basis.hpp>

namespace simsurf::ensemble {

std::vector<Candidate> default_candidates(const Observations& data, double budget, Strings& notes) {
  const Index n = data.size(), d = data.dimension();
  const Problem problem{n, d};
  std::vector<Candidate> candidates;
  Strings costly;
  const auto offer = [&](const std::string& label, const std::string& final, const std::string& quick,
                         double extra_cost = 0) {
    Candidate candidate{label, Metamodel::registry().make(final), Metamodel::registry().make(quick)};
    if (candidate.final->fewest_points(d) > n - (n + 4) / 5) return;
    if (label != "additive" && candidate.final->cost(problem) + extra_cost > budget)
      costly.push_back(label);
    else
      candidates.push_back(std::move(candidate));
  };
  const auto offer_plain = [&](const std::string& label, const std::string& settings, double extra_cost = 0) {
    offer(label, settings, settings, extra_cost);
  };

  offer_plain("additive", "additive");
  if (n < 10) offer_plain("constant", "{type: polynomial, degree: 0}");
  if (n < 20 * d + 30) offer_plain("plane", "{type: polynomial, degree: 1}");
  if (1.5 * PolynomialBasis::count(d, 2, true) < double(n)) offer_plain("quadratic", "polynomial");

  const std::string size =
      std::string(n > 6000 ? ", rank: 1000" : "") + (n < 5 * d ? ", isotropic: true" : "");
  const std::string thorough = size + (n > 2000 ? ", starts: 2, tuning_points: 1000" : "");
  const std::string brief =
      size + fmt::format(", starts: {}, tuning_points: {}", n > 200 ? 1 : 2, n > 2000 ? 700 : 400);
  offer("kriging", "{type: kriging" + thorough + "}", "{type: kriging" + brief + "}");
  // What a smooth global fit leaves is rough, and follows no axis.
  const std::string corrected =
      "{type: corrected, correction: {type: kriging, form: radial, smoothness: 3/2, warp: never";
  if (n >= 30) offer("additive + kriging", corrected + thorough + "}}", corrected + brief + "}}");

  if (n >= 15 * (d + 2)) offer("neural", "neural", "{type: neural, starts: 1}");

  // A local model's cost is in its predictions.
  const double held_out = std::min(double(n), 2000.0),
               local = held_out * (20 * problem.cells() + 2000 * std::pow(double(d), 3));
  offer_plain("mls", "mls", 3 * local);
  if (n > 6000) offer_plain("additive + mls", "{type: corrected, correction: mls}", 3 * local);
  if (n >= 50) offer_plain("cart", "cart", 3 * Metamodel::registry().make("cart")->cost(problem));
  if (data.points->is_sparse() && n > 2000)
    offer_plain("sparse-kriging", "{type: sparse-kriging, gaps: true}");
  if (!costly.empty())
    notes.push_back("left out as too costly at this size (see the option effort): " + join(costly));
  return candidates;
}

}  // namespace simsurf::ensemble
