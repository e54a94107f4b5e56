#include <algorithm>
#include <set>

#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/analysis/questions/support.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/system/parallel.hpp>

namespace simsurf {
namespace {

struct Candidates {
  Table points;
  Index spread = 0;  // the first rows, over which the variance is averaged
  std::vector<bool> known;
};

Candidates candidates_for(const Observations& data, const SuggestionSearch& search,
                          const PointSource& source) {
  const Domain& domain = data.domain;
  const Index wanted = std::max(search.candidates, 2 * search.count);
  const StreamAddress address(search.seed, Activity::analysis);
  const Support support = search.anywhere ? Support() : Support(domain, *data.points);
  std::vector<bool> held(search.fixed.size());
  std::transform(search.fixed.begin(), search.fixed.end(), held.begin(),
                 [](double value) { return !std::isnan(value); });
  const Table existing = data.points->select(sample(data.size(), wanted / 2, address.stream(1))).table();
  std::set<std::vector<double>> simulated, taken;
  for (Index i = 0; i < existing.rows(); ++i) simulated.insert(Table(existing.row(i)).values());

  Candidates result{Table(0, domain.dimension()), 0, {}};
  const auto offer = [&](const Table& points, bool is_new) {
    for (Index i = 0; i < points.rows() && (!is_new || result.points.rows() < wanted); ++i) {
      std::vector<double> x = Table(points.row(i)).values();
      for (std::size_t j = 0; j < held.size(); ++j) x[j] = held[j] ? search.fixed[j] : x[j];
      if (!simulated.contains(x)) support.project(x, held);
      if (!domain.allows(x) || support.remoteness(x) > 1 || search.failures.flags(x) ||
          !taken.insert(x).second)
        continue;
      result.points.append(x);
      result.known.push_back(simulated.contains(x));
    }
  };
  for (Index round = 0; round < 20 && result.points.rows() < wanted; ++round)
    offer(domain.from_unit(source(wanted, domain.dimension(), address.stream(0, round))), true);
  result.spread = result.points.rows();
  if (result.spread == 0)
    throw InputError("no allowed point near the data was found; fix other values, or add --anywhere");
  offer(existing, false);
  return result;
}

/// One surface's covariance among the candidates, as runs are added.
class Uncertainty {
 public:
  Uncertainty(const Surface& surface, const Candidates& candidates, Index replications)
      : covariance_(surface.covariance(candidates.points, candidates.points).value_or(Table())),
        noise_(surface.predict(candidates.points).noise_sd),
        spread_(candidates.spread) {
    if (covariance_.rows() == 0)
      throw InputError("suggest needs a kriging model; fit one with `simsurf fit DATA.csv --model kriging`");
    noise_.resize(covariance_.rows());
    double largest = 0;
    for (Index c = 0; c < covariance_.rows(); ++c) largest = std::max(largest, covariance_(c, c));
    for (double& value : noise_) value = square(value) / double(replications) + 1e-8 * largest + 1e-300;
  }

  double gain(Index c) const {
    double sum = 0;
    for (Index r = 0; r < spread_; ++r) sum += square(covariance_(c, r));
    return sum / (std::max(covariance_(c, c), 0.0) + noise_[c]);
  }

  /// Returns the mean variance that remains.
  double observe(Index chosen) {
    const std::vector<double> column = covariance_.column(chosen);
    const double spread = std::max(column[chosen], 0.0) + noise_[chosen];
    parallel_for(covariance_.rows(), [&](Index c) {
      for (Index r = 0; r < covariance_.rows(); ++r) covariance_(c, r) -= column[c] / spread * column[r];
    });
    double remaining = 0;
    for (Index r = 0; r < spread_; ++r) remaining += std::max(covariance_(r, r), 0.0) / double(spread_);
    return remaining;
  }

 private:
  Table covariance_;
  std::vector<double> noise_;
  Index spread_;
};

}  // namespace

std::vector<Suggestion> suggest_points(const Surface& surface, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source) {
  return suggest_points({{&surface, 1}}, data, search, source);
}

std::vector<Suggestion> suggest_points(const std::vector<WeightedSurface>& surfaces, const Observations& data,
                                       const SuggestionSearch& search, const PointSource& source) {
  Candidates candidates = candidates_for(data, search, source);
  const Index offered = candidates.points.rows();
  for (Index i = 0; i < search.pending.rows(); ++i) candidates.points.append(search.pending.row(i));
  std::vector<Uncertainty> uncertainties;
  uncertainties.reserve(surfaces.size());
  for (const auto& [surface, weight] : surfaces)
    uncertainties.emplace_back(*surface, candidates, search.replications);
  for (Uncertainty& uncertainty : uncertainties)
    for (Index i = offered; i < candidates.points.rows(); ++i) uncertainty.observe(i);
  std::vector<Suggestion> suggestions;
  std::vector<double> gains(offered);
  while (std::ssize(suggestions) < search.count) {
    parallel_for(std::ssize(gains), [&](Index c) {
      gains[c] = 0;
      // A known point is the cheaper one to add, so it wins a near tie.
      for (std::size_t k = 0; k < surfaces.size(); ++k)
        gains[c] += surfaces[k].second * uncertainties[k].gain(c) * (candidates.known[c] ? 1.01 : 1);
      // A fit may take its misfit for noise, but a deterministic model has nothing more to say there.
      if (data.deterministic && candidates.known[c]) gains[c] = -1;
    });
    const Index best = std::max_element(gains.begin(), gains.end()) - gains.begin();
    if (gains[best] < 0) break;
    double remaining = 0;
    for (std::size_t k = 0; k < surfaces.size(); ++k)
      remaining += surfaces[k].second * uncertainties[k].observe(best);
    suggestions.push_back({Table(candidates.points.row(best)).values(), search.replications,
                           candidates.known[best], remaining});
    candidates.known[best] = true;
  }
  return suggestions;
}

Answer suggest(const ModelSet& models, const std::string& response, SuggestionSearch search,
               const PointSource& source) {
  std::vector<Index> chosen = response.empty() ? models.available() : std::vector{models.choose(response)};
  std::erase_if(chosen, [&](Index k) { return !models.models[k]; });
  if (chosen.empty())
    throw InputError("'{}' is an exact formula, which no run can improve; name another response", response);
  const Observations& data = models.data();
  if (search.replications == 0)
    search.replications = Index(median({data.replications.begin(), data.replications.end()}));
  search.failures = models.failures;

  Answer answer{{"", models.domain.names(), {}, {}}};
  std::vector<std::shared_ptr<const FittedModel>> processes;
  std::vector<WeightedSurface> surfaces;
  const Table centre(models.domain.centre());
  for (const Index k : chosen) {
    auto& model = processes.emplace_back(models.models[k]);
    // The file has the data, so any model can be served.
    if (!model->covariance(centre, centre)) {
      answer.warnings.push_back(
          fmt::format("{} has no posterior covariance, so kriging is fitted to its data for this",
                      model->metamodel().type));
      model = std::make_shared<FittedModel>(
          Metamodel::registry().make(data.size() > 4000 ? "{type: kriging, rank: 1000}" : "kriging"),
          std::make_shared<Observations>(model->data()), FitContext{search.seed});
    }
    const double variance = Tally(model->data().mean).variance();
    surfaces.emplace_back(model.get(),
                          chosen.size() == 1 || !(variance > 0) ? 1 : 1 / variance / double(chosen.size()));
  }
  for (const char* name : {"replications", "replicate", "integrated_variance"})
    answer.table.columns.emplace_back(name);
  for (const Suggestion& next : suggest_points(surfaces, data, search, source)) {
    Strings& row = answer.table.rows.emplace_back();
    for (Index j = 0; j < models.domain.dimension(); ++j)
      row.push_back(models.domain.inputs[j].text(next.x[j]));
    row.insert(row.end(), {std::to_string(next.replications), next.replicate ? "1" : "0",
                           exact_text(next.integrated_variance)});
  }
  if (const Support support(models.domain, *data.points); !search.anywhere && support.is_thin())
    answer.warnings.push_back(fmt::format(
        "the data does not fill its box, so the suggestions keep to it ({}); --anywhere lifts this",
        join(support.relations(), "; ")));
  return answer;
}

}  // namespace simsurf
