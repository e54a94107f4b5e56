#include <algorithm>

#include <simsurf/core/error.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/observations.hpp>

namespace simsurf {
namespace {

std::vector<RegimeSummary> summarise_regimes(std::span<const Outcome> outcomes) {
  std::vector<RegimeSummary> regimes;
  std::vector<Tally> values;
  for (const Outcome& outcome : outcomes)
    for (const RegimeOutcome& regime : outcome.regimes) {
      const Index s = std::find_if(regimes.begin(), regimes.end(),
                                   [&](const auto& r) { return r.label == regime.label; }) -
                      regimes.begin();
      if (s == std::ssize(regimes)) {
        regimes.push_back({regime.label});
        values.emplace_back();
      }
      regimes[s].share += regime.share / double(outcomes.size());
      if (std::isfinite(regime.y)) values[s].add(regime.y);
    }
  for (std::size_t s = 0; s < regimes.size(); ++s) {
    regimes[s].mean = values[s].mean();
    regimes[s].variance = values[s].variance();
    regimes[s].replications = values[s].count();
  }
  return regimes;
}

PointDetail summarise_detail(std::span<const Outcome> outcomes, bool keep_values) {
  PointDetail detail;
  std::vector<Tally> gradient(outcomes.front().gradient.size());
  for (const Outcome& outcome : outcomes) {
    if (keep_values) detail.values.push_back(outcome.y);
    detail.statistics.insert(detail.statistics.end(), outcome.statistics.begin(), outcome.statistics.end());
    for (std::size_t j = 0; j < gradient.size(); ++j) gradient[j].add(outcome.gradient.at(j));
  }
  for (const Tally& tally : gradient) {
    detail.gradient.push_back(tally.mean());
    detail.gradient_variance.push_back(tally.variance());
  }
  detail.regimes = summarise_regimes(outcomes);
  return detail;
}

constexpr std::pair<const char*, std::vector<double> PointDetail::*> kDetailArrays[] = {
    {"values", &PointDetail::values},
    {"statistics", &PointDetail::statistics},
    {"gradient", &PointDetail::gradient},
    {"gradient_variance", &PointDetail::gradient_variance},
    {"streams", &PointDetail::streams}};

template <class T>
void extend(std::vector<T>& values, const std::vector<T>& more) {
  values.insert(values.end(), more.begin(), more.end());
}

}  // namespace

Outcome Outcome::mixture(std::vector<RegimeOutcome> regimes) {
  double total = 0, weight = 0;
  for (const RegimeOutcome& regime : regimes)
    if (std::isfinite(regime.y)) {
      total += regime.share * regime.y;
      weight += regime.share;
    }
  Outcome outcome(weight > 0 ? total / weight : kMissing);
  outcome.regimes = std::move(regimes);
  return outcome;
}

Outcome Outcome::of(Point responses) {
  Outcome outcome;
  if (responses.empty()) return outcome;
  outcome.y = responses[0];
  outcome.others.assign(responses.begin() + 1, responses.end());
  return outcome;
}

bool Responses::append_values(Point values, bool keep_values, Point streams) {
  Tally tally;
  PointDetail detail;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!std::isfinite(values[k])) continue;
    tally.add(values[k]);
    if (keep_values) detail.values.push_back(values[k]);
    if (keep_values && !streams.empty()) detail.streams.push_back(streams[k]);
  }
  if (tally.count() == 0) return false;
  if (keep_values || !details.empty()) {
    details.resize(size());
    details.push_back(std::move(detail));
  }
  mean.push_back(tally.mean());
  variance.push_back(tally.variance());
  replications.push_back(tally.count());
  return true;
}

void Responses::append(std::span<const Outcome> outcomes, bool keep_values) {
  // Two passes about the first value: exact for a constant response, and no division in the loop.
  const Outcome& first = outcomes.front();
  const auto count = double(outcomes.size());
  double shift = 0, squares = 0;
  for (const Outcome& outcome : outcomes) shift += outcome.y - first.y;
  const double average = first.y + shift / count;
  for (const Outcome& outcome : outcomes) squares += square(outcome.y - average);
  const bool regimes =
      std::any_of(outcomes.begin(), outcomes.end(), [](const Outcome& o) { return !o.regimes.empty(); });
  if (keep_values || regimes || !details.empty() || !first.gradient.empty() || !first.statistics.empty()) {
    details.resize(size());
    details.push_back(summarise_detail(outcomes, keep_values));
  }
  mean.push_back(average);
  variance.push_back(count > 1 ? squares / (count - 1) : kMissing);
  replications.push_back(std::ssize(outcomes));
}

void Responses::append(const Responses& more) {
  if (!more.details.empty()) {
    details.resize(size());
    extend(details, more.details);
  }
  extend(mean, more.mean);
  extend(variance, more.variance);
  extend(replications, more.replications);
  if (!details.empty()) details.resize(size());
}

Responses Responses::select(std::span<const Index> chosen) const {
  return {simsurf::select(mean, chosen), simsurf::select(variance, chosen),
          simsurf::select(replications, chosen),
          details.empty() ? details : simsurf::select(details, chosen)};
}

bool Responses::has_values() const { return !details.empty() && !details.front().values.empty(); }
bool Responses::has_gradients() const { return !details.empty() && !details.front().gradient.empty(); }
bool Responses::has_statistics() const { return !details.empty() && !details.front().statistics.empty(); }

Strings Responses::regime_labels() const {
  Strings labels;
  for (const PointDetail& detail : details)
    for (const RegimeSummary& regime : detail.regimes)
      if (std::find(labels.begin(), labels.end(), regime.label) == labels.end())
        labels.push_back(regime.label);
  return labels;
}

Archive Responses::archive() const {
  Archive archive;
  archive.put("mean", mean);
  archive.put("variance", variance);
  archive.put("replications", replications);
  if (details.empty()) return archive;
  for (const auto& [name, member] : kDetailArrays) {
    std::vector<double> all;
    std::vector<Index> sizes;
    for (const PointDetail& detail : details) {
      extend(all, detail.*member);
      sizes.push_back(std::ssize(detail.*member));
    }
    if (all.empty()) continue;
    archive.put(name, all);
    archive.put(std::string(name) + ".sizes", sizes);
  }
  Table regimes(0, 4);
  Strings labels;
  std::vector<Index> owners;
  for (Index i = 0; i < size(); ++i)
    for (const RegimeSummary& regime : details[i].regimes) {
      regimes.append(std::vector{regime.share, regime.mean, regime.variance, double(regime.replications)});
      labels.push_back(regime.label);
      owners.push_back(i);
    }
  archive.put("regimes", regimes);
  archive.put("regimes.labels", labels);
  archive.put("regimes.points", owners);
  return archive;
}

Responses Responses::from_archive(const Archive& archive) {
  Responses result;
  result.replications = archive.integers("replications");
  const Index n = std::ssize(result.replications);
  result.mean = archive.numbers("mean", n);
  result.variance = archive.numbers("variance", n);
  if (!archive.has("regimes")) return result;
  result.details.resize(n);
  for (const auto& [name, member] : kDetailArrays) {
    if (!archive.has(name)) continue;
    const std::vector<double> all = archive.numbers(name);
    const std::vector<Index> sizes = archive.integers(std::string(name) + ".sizes");
    auto next = all.begin();
    for (Index i = 0; i < n; ++i) {
      if (std::ssize(sizes) != n || sizes[i] > all.end() - next)
        throw InputError("the record '{}' is cut short", name);
      (result.details[i].*member).assign(next, next + sizes[i]);
      next += sizes[i];
    }
  }
  const Strings labels = archive.texts("regimes.labels");
  const Table regimes(4, archive.numbers("regimes", 4 * std::ssize(labels)));
  const std::vector<Index> owners = archive.integers("regimes.points", n);
  require_consistent(owners.size() == labels.size(), "regimes.points");
  for (Index r = 0; r < regimes.rows(); ++r)
    result.details[owners[r]].regimes.push_back({labels[r], regimes(r, 0), regimes(r, 1), regimes(r, 2),
                                                 stored_index(regimes(r, 3), 0, Index{1} << 53)});
  return result;
}

Observations Observations::select(std::span<const Index> chosen) const {
  return {Responses::select(chosen),
          domain,
          response,
          std::make_shared<Points>(points->select(chosen)),
          uniform,
          common_random_numbers,
          deterministic,
          even_noise};
}

Archive Observations::archive() const {
  Archive archive = Responses::archive();
  domain.store(archive);
  archive.put("response", response);
  archive.put("points", points->table().values());
  archive.put("uniform", double(uniform));
  archive.put("common_random_numbers", double(common_random_numbers));
  if (deterministic) archive.put("deterministic", 1.0);
  return archive;
}

Observations Observations::from_archive(const Archive& archive) {
  Observations result;
  static_cast<Responses&>(result) = Responses::from_archive(archive);
  result.domain = Domain::from_archive(archive);
  const Index d = result.dimension();
  result.response = archive.text("response");
  Table points(d, archive.numbers("points", result.size() * d));
  for (Index i = 0; i < points.rows(); ++i)
    for (Index j = 0; j < d; ++j) {
      const Input& input = result.domain.inputs[j];
      if (input.is_categorical()) stored_index(points(i, j), 0, std::ssize(input.levels));
      require_consistent(std::isfinite(points(i, j)), "points");
    }
  for (const PointDetail& detail : result.details)
    require_consistent(detail.gradient.size() == detail.gradient_variance.size() &&
                           (detail.gradient.empty() || std::ssize(detail.gradient) == d),
                       "gradient");
  for (const PointDetail& detail : result.details)
    require_consistent(detail.streams.empty() || detail.streams.size() == detail.values.size(), "streams");
  require_consistent(points.rows() > 0, "points");
  result.points = std::make_shared<Points>(std::move(points));
  result.uniform = archive.number("uniform") != 0;
  result.common_random_numbers = archive.number("common_random_numbers") != 0;
  result.deterministic = archive.has("deterministic");
  return result;
}

}  // namespace simsurf
