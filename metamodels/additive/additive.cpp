#include <algorithm>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/metamodels/additive/term_search.hpp>
#include <simsurf/metamodels/metamodel.hpp>
#include <simsurf/metamodels/noise/additive_variance.hpp>
#include <simsurf/metamodels/noise/stated_noise.hpp>
#include <simsurf/metamodels/series/legendre.hpp>

namespace simsurf::additive {
namespace {

/// The link and most of the terms are found on this many points; the rest only refine them.
constexpr Index kSearchPoints = 15'000;

/// The response is centre + scale * the expansion.
struct Fit {
  double centre = 0, scale = 1;
  double highest = kInfinity;  // a cap on a logarithm, far above the data
  Expansion expansion;
  AdditiveVariance noise;
};

class AdditiveSurface : public Surface {
 public:
  AdditiveSurface(Domain domain, Fit fit) : domain_(std::move(domain)), fit_(std::move(fit)) {}

  std::vector<double> mean(const Table& x) const override {
    return to_std(fit_.centre +
                  fit_.scale *
                      fit_.expansion.response(
                          fit_.expansion.linear_predictor(view(domain_.to_unit(x))).cwiseMin(fit_.highest)));
  }

  Prediction predict(const Table& x) const override {
    const Expansion& expansion = fit_.expansion;
    Prediction result{
        mean(x), std::vector<double>(x.rows()), to_std(fit_.noise(Points(x), domain_).cwiseSqrt()), {}, {}};
    const Matrix unit = view(domain_.to_unit(x));
    parallel_blocks(x.rows(), 256, [&](Index begin, Index end) {
      Array variances = (evaluate_terms(expansion.terms, unit.middleRows(begin, end - begin), legendre) *
                         expansion.covariance_factor)
                            .rowwise()
                            .squaredNorm();
      if (expansion.log_link) variances *= (view(result.mean, begin, end) / fit_.scale).array().square();
      view(result.sd, begin, end) = std::abs(fit_.scale) * (variances + expansion.misfit).sqrt();
    });
    return result;
  }

  /// The terms are orthonormal, so each effect's variance over the box is the sum of its squared
  /// coefficients.
  Summary summary() const override {
    const Expansion& expansion = fit_.expansion;
    std::map<std::string, double> effects;
    double total = 0;
    for (Index t = 1; t < expansion.coefficients.size(); ++t) {
      Strings names;
      for (const Factor& factor : expansion.terms[t]) names.push_back(domain_.inputs[factor.input].name);
      effects[join(names, "*")] += square(expansion.coefficients(t));
      total += square(expansion.coefficients(t));
    }
    std::vector<Parameter> shares;
    for (const auto& [name, variance] : effects)
      if (variance > 1e-6 * total) shares.push_back({"variance share " + name, variance / total});
    std::stable_sort(shares.begin(), shares.end(),
                     [](const Parameter& a, const Parameter& b) { return a.value > b.value; });
    shares.insert(shares.begin(), {{"terms", double(expansion.terms.size())},
                                   {"lack of fit sd", std::abs(fit_.scale) * std::sqrt(expansion.misfit)}});
    return {shares,
            {expansion.log_link ? "log link: the effects multiply" : "identity link: the effects add"},
            {}};
  }

  Archive state() const override {
    const Expansion& expansion = fit_.expansion;
    Archive archive;
    archive.put("numbers", std::vector{fit_.centre, fit_.scale, fit_.highest, double(expansion.log_link),
                                       expansion.misfit});
    archive.put("terms", terms_table(expansion.terms));
    archive.put("coefficients", as_point(expansion.coefficients));
    archive.put("covariance_factor", to_table(expansion.covariance_factor));
    archive.put("noise", fit_.noise.archive());
    return archive;
  }

 private:
  Domain domain_;
  Fit fit_;
};

class Additive : public Metamodel {
 public:
  explicit Additive(const Options& options)
      : link_(options.text("link")),
        limits_{options.integer("max_degree"), options.integer("max_order"), options.integer("max_terms")} {}

  SurfacePtr fit(const Observations& data, const FitContext& context) const override {
    const Matrix unit = view(data.unit_points());
    const Vector means = view(data.mean), counts = replication_counts(data);
    const bool replicated = !lacks_replications(data);
    const VarianceEvidence evidence =
        replicated ? VarianceEvidence::of_replications(data) : VarianceEvidence();
    const AdditiveVariance smoothed(data, evidence);
    const Vector noise = smoothed.at_design(data, evidence).cwiseQuotient(counts);
    const auto search = [&](Fit& fit, const std::vector<Index>& rows, const Vector& variances, int rounds) {
      const bool all = std::ssize(rows) == data.size();
      const Matrix some = all ? Matrix() : Matrix(unit(rows, Eigen::indexing::all));
      fit.expansion =
          search_terms(fit.expansion, all ? unit : some, (means(rows).array() - fit.centre) / fit.scale,
                       variances(rows) / square(fit.scale), limits_, rounds);
      return fit.expansion.criterion + double(rows.size()) * std::log(square(fit.scale));
    };

    std::vector<Fit> fits = links(data);
    std::vector<double> criteria(fits.size());
    const std::vector<Index> rows =
        sample(data.size(), std::max(kSearchPoints, 20 * data.dimension()), context.stream());
    parallel_for(std::ssize(fits), [&](Index k) { criteria[k] = search(fits[k], rows, noise, 20); });
    Fit& best = fits[fits.size() > 1 && criteria[1] < criteria[0] - 2 ? 1 : 0];
    if (std::ssize(rows) < data.size()) search(best, indices(data.size()), noise, 3);
    best.noise = smoothed;
    if (!replicated) {
      // The residuals are all that shows the noise; with its shape known, the fit is weighted again.
      const double unused = std::max(1 - double(best.expansion.terms.size()) / double(data.size()), 0.1);
      const Vector residuals = (means.array() - best.centre -
                                best.scale * best.expansion.response(best.expansion.linear_predictor(unit))) /
                               std::sqrt(unused);
      best.noise = AdditiveVariance(data, VarianceEvidence::of_residuals(data, residuals));
      search(best, indices(data.size()), best.noise(*data.points, data.domain).cwiseQuotient(counts), 3);
    }
    return std::make_shared<AdditiveSurface>(data.domain, std::move(best));
  }

  SurfacePtr restore(const Observations& data, const FitContext& /*context*/,
                     const Archive& state) const override {
    const std::vector<double> numbers = state.numbers("numbers", 5);
    const Vector coefficients = view(state.numbers("coefficients"));
    require_consistent(state.table("covariance_factor").rows() == coefficients.size(), "covariance_factor");
    return std::make_shared<AdditiveSurface>(
        data.domain,
        Fit{numbers[0],
            numbers[1],
            numbers[2],
            {numbers[3] != 0, terms_from_table(state.table("terms"), coefficients.size(), data.dimension()),
             coefficients, view(state.table("covariance_factor")), numbers[4]},
            AdditiveVariance::from_archive(state.nested("noise"))});
  }

  int revision() const override { return 2; }
  Index fewest_points(Index /*dimension*/) const override { return 3; }
  double memory(const Problem& problem) const override {
    return 24 * problem.cells() + 400 * square(double(limits_.terms + 2 * problem.dimension));
  }

  double cost(const Problem& problem) const override {
    const double rounds = 12 * double(std::min(problem.points, kSearchPoints)) +
                          (problem.points > kSearchPoints ? 3 * double(problem.points) : 0);
    return rounds * 8 * square(double(problem.dimension + 60));
  }

 private:
  std::vector<Fit> links(const Observations& data) const {
    const auto [centre, spread] = response_scale(data);
    const bool one_sign = keeps_one_sign(data);
    if (link_ == "log" && !one_sign)
      throw InputError("additive: link log needs a response that keeps one sign; use link auto or identity");
    std::vector<Fit> fits;
    if (link_ != "log") fits.push_back({centre, spread, kInfinity, {}, {}});
    if (link_ != "identity" && one_sign) {
      fits.push_back({0, centre, std::log((view(data.mean) / centre).maxCoeff()) + 5, {}, {}});
      fits.back().expansion.log_link = true;
    }
    return fits;
  }

  std::string link_;
  Limits limits_;
};

const Registration<Additive> additive_entry{
    {"additive",
     "A sparse sum of smooth effects and selected interactions, on an identity or log scale. Linear in the "
     "points.",
     {Option::choice("link", {"auto", "identity", "log"},
                     "Whether the effects add or multiply; auto takes the better penalised likelihood."),
      Option::integer("max_degree", "20", "The highest degree in one input.").range(1, 100),
      Option::integer("max_order", "4", "The most inputs in one term; 1 allows no interactions.")
          .range(1, 20),
      Option::integer("max_terms", "300", "The most terms, besides a slope for each input.").range(1, 5000)},
     true}};

}  // namespace
}  // namespace simsurf::additive
