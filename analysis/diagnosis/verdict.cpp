#include <algorithm>
#include <set>

#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/questions/effects.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

/// With fewer points, leaving one out removes too much of the design to judge the fit by.
constexpr Index kFewestToJudge = 10;
constexpr const char* kRolesDoubt = "roles_doubt";
constexpr const char* kRepeats =
    "the replications repeat exactly at every point: if the model is random, it is reusing a seed, and the "
    "noise and the intervals are far too small";

/// Under common random numbers, the part of the squares within points that all the points share.
std::optional<double> scatter_of_replications(const Observations& data) {
  if (!data.common_random_numbers || !data.has_values() || data.replications[0] < 2) return std::nullopt;
  std::vector<double> means(data.replications[0]);
  for (const PointDetail& point : data.details) {
    if (point.values.size() != means.size()) return std::nullopt;
    for (std::size_t r = 0; r < means.size(); ++r) means[r] += point.values[r] / double(data.size());
  }
  return Tally(means).variance() * double(means.size() - 1) * double(data.size());
}

/// Whether the means differ by far more than their replications' scatter explains.
bool means_differ(const Observations& data) {
  double within = 0, between = 0, freedom = 0;
  const double centre = Tally(data.mean).mean();
  for (Index i = 0; i < data.size(); ++i) {
    const auto runs = double(data.replications[i]);
    between += runs * square(data.mean[i] - centre);
    within += runs > 1 ? (runs - 1) * data.variance[i] : 0;
    freedom += runs - 1;
  }
  if (const std::optional<double> shared = scatter_of_replications(data)) {
    within = std::max(within - *shared, 0.0);
    freedom -= double(data.replications[0] - 1);
  }
  const auto others = double(data.size() - 1);
  if (freedom == 0 || others == 0 || between == 0) return false;
  return within == 0 || fisher_tail(between / others / (within / freedom), others, freedom) < 1e-3;
}

bool counts_noise(const Validation& v) { return v.noise > 0.1 * v.rmse; }

/// Choosing among models finds a little skill even in noise.
bool has_skill(const Validation& v) { return v.r_squared > std::min(4 / double(v.points), 0.3); }

/// The effects of a factorial design whose intervals exclude 0: each alone, and allowing for their number.
struct ShownEffects {
  explicit ShownEffects(const Observations& data) {
    const std::optional<Sheet> sheet = factorial_effects(data);
    if (!sheet || sheet->find("lower_95") < 0 || sheet->rows.empty()) return;
    // Bonferroni's allowance, for t intervals with about as few degrees of freedom as small designs leave.
    constexpr double kFreedom = 8;
    const double widening = student_quantile(1 - 0.025 / double(sheet->rows.size()), kFreedom) /
                            student_quantile(0.975, kFreedom);
    for (const Strings& row : sheet->rows) {
      const auto number = [&](const char* name) {
        return parse_number(row[sheet->find(name)]).value_or(kMissing);
      };
      const double effect = number("effect"),
                   margin = std::abs(effect - number(effect > 0 ? "lower_95" : "upper_95"));
      any = any || std::abs(effect) > margin;
      if (std::abs(effect) > widening * margin) clear.push_back(row[0]);
    }
  }

  bool any = false;
  Strings clear;
};

/// For a fit with no skill at unseen points. The data may show effects all the same.
void judge_lack_of_skill(const FittedModel& model, Verdict& verdict) {
  constexpr double kLeastFittedShare = 0.1;
  const Observations& data = model.data();
  const ShownEffects effects(data);
  if (!effects.clear.empty()) {
    const std::string terms = excerpt(join(effects.clear), 200);
    verdict.explains_nothing = !(Tally(model.mean(data.points->table())).variance() >
                                 kLeastFittedShare * Tally(data.mean).variance());
    verdict.warnings.push_back(
        verdict.explains_nothing
            ? fmt::format("the fit is nearly flat, and misses the clear effect of {}; try another model",
                          terms)
            : fmt::format(
                  "the effect of {} is clear, but the fit predicts a point that is left out little better "
                  "than the average does; rely on the effects, and not on predictions at new points",
                  terms));
    return;
  }
  std::string warning =
      "the fit explains nothing: it predicts unseen points no better than their average does, so its optimum "
      "and sensitivities mean nothing; add points or replications, or look for a missing input";
  if (effects.any) warning += ". Among so many effects, an interval may exclude 0 by chance";
  verdict.warnings.push_back(warning);
}

std::string accuracy(const Validation& v, const std::string& subject) {
  std::string text = fmt::format("{} has a typical error of {} at points that it has not seen", subject,
                                 rounded_text(v.rmse, 2));
  if (has_skill(v))
    text += v.r_squared > 0.9995 ? ", and explains nearly all their variation"
                                 : fmt::format(", and explains {:.{}f}% of their variation",
                                               100 * v.r_squared, v.r_squared > 0.99 ? 1 : 0);
  if (!counts_noise(v)) return text + ".";
  if (v.rmse < 1.15 * v.noise)
    return text + fmt::format(". Their own noise is about {}, so little of that error is the fit's.",
                              rounded_text(v.noise, 2));
  return text +
         fmt::format(
             ". Their own noise is about {}; the rest is the fit's error, which more points would lower.",
             rounded_text(v.noise, 2));
}

void judge_intervals(const Validation& v, const FittedModel& model, Verdict& verdict) {
  if (std::isnan(v.coverage)) {
    verdict.sentences += " The fit has no intervals to check; --intervals gives it some.";
    return;
  }
  const std::string covered =
      fmt::format("covered {:.0f}% of {} held-out points", 100 * v.coverage, v.points);
  const std::vector<Index>& runs = model.data().replications;
  if (v.coverage < 0.92 - 2 * std::sqrt(0.05 * 0.95 / double(v.points))) {
    verdict.sentences += fmt::format(" Its 95% intervals were too narrow: they {}.", covered);
    verdict.warnings.push_back(fmt::format(
        "the 95% intervals covered only {:.0f}% of held-out points; do not rely on them", 100 * v.coverage));
  } else if (counts_noise(v) && *std::max_element(runs.begin(), runs.end()) == 1) {
    verdict.sentences += fmt::format(
        " With that noise added, its 95% intervals {}. No point was run twice, so this check counts any "
        "misfit as noise; if the model has none, declare it deterministic.",
        covered);
  } else if (model.shared_margin() > 0 || !model.cautions().empty()) {
    verdict.sentences += fmt::format(" Its 95% intervals {}.", covered);
  } else {
    verdict.sentences += fmt::format(" Its 95% intervals held: they {}.", covered);
  }
}

std::string shared_error(const FittedModel& model) {
  const double margin = model.shared_margin();
  if (!(margin > 0)) return "";
  return fmt::format(
      " The points share their random numbers, and so a further error of up to {} (with 95% confidence), "
      "which held-out points cannot show. Any intervals include it, and only more replications would lower "
      "it.",
      rounded_text(margin, 2));
}

void check_repeats(const Observations& data, Strings& warnings) {
  const auto replicated =
      std::count_if(data.replications.begin(), data.replications.end(), [](Index runs) { return runs > 1; });
  const bool has_values = data.has_values();
  Index alike = 0;
  for (Index i = 0; i < data.size(); ++i) {
    if (data.replications[i] < 2) continue;
    const std::set<double> distinct =
        has_values ? std::set(data.details[i].values.begin(), data.details[i].values.end())
                   : std::set<double>();
    // Whole and rounded numbers repeat by chance; long ones do not.
    const bool cycles = has_values && 2 * std::ssize(distinct) <= data.replications[i] &&
                        std::all_of(distinct.begin(), distinct.end(),
                                    [](double value) { return exact_text(value).size() > 8; });
    alike += data.variance[i] == 0 || cycles ? 1 : 0;
  }
  if (replicated > 0 && alike == replicated) warnings.emplace_back(kRepeats);
}

bool looks_like_code(double value) {
  const std::string digits = exact_text(std::abs(value));
  return std::abs(value) >= 1e20 || value == -1 ||
         (digits.size() > 1 && digits.find_first_not_of("9.") == std::string::npos && std::abs(value) >= 99);
}

std::string places(const DataFile& file, const std::vector<DataFile::Reading>& readings) {
  constexpr std::size_t kMostNamed = 8;
  Strings parts;
  for (const DataFile::Reading& reading : std::span(readings).first(std::min(kMostNamed, readings.size())))
    parts.push_back(fmt::format("{}line {} ({})",
                                file.sources.size() > 1 ? file.sources[reading.source] + " " : "",
                                reading.line, rounded_text(reading.value, 6)));
  return join(parts) +
         (readings.size() > kMostNamed ? fmt::format(" and {} more", readings.size() - kMostNamed) : "");
}

/// The few whose sizes stand far above all the others'.
std::vector<Index> stand_apart(const std::vector<double>& sizes) {
  std::vector<Index> order = indices(std::ssize(sizes));
  const Index most = std::min<Index>(std::ssize(order) / 10, std::max<Index>(3, std::ssize(order) / 50));
  if (most == 0) return {};
  std::partial_sort(order.begin(), order.begin() + most + 1, order.end(),
                    [&](Index a, Index b) { return sizes[a] > sizes[b]; });
  Index count = most;
  while (count > 0 && !(sizes[order[count - 1]] > 3.5 * sizes[order[count]] && sizes[order[count]] > 0))
    --count;
  order.resize(count);
  return order;
}

}  // namespace

Verdict Verdict::of(const FittedModel& model, const FitContext& context) {
  const Observations& data = model.data();
  const std::string name = excerpt(data.response, 200), subject = "The fit of " + name;
  Verdict verdict{false, validate_fit(model, context),
                  subject + " was not checked on unseen points; `simsurf validate` does that.",
                  model.cautions()};
  if (!data.deterministic) check_repeats(data, verdict.warnings);
  if (Tally(data.mean).variance() == 0) {
    verdict.sentences =
        fmt::format("The mean of {} is {} at every point.", name, spoken(constant_mean(model)));
    verdict.explains_nothing = true;
    return verdict;
  }
  if (data.size() < kFewestToJudge && means_differ(data)) {
    verdict.sentences = fmt::format(
        "The {} means of {} differ by far more than their noise, but are too few to check predictions "
        "between them.",
        data.size(), name);
  } else if (verdict.validation && verdict.validation->r_squared > 1 - 1e-12) {
    verdict.sentences = subject + " predicts unseen points exactly.";
  } else if (const auto& v = verdict.validation) {
    verdict.sentences = accuracy(*v, subject);
    judge_intervals(*v, model, verdict);
    verdict.explains_nothing = !has_skill(*v);
  }
  verdict.sentences += shared_error(model);
  if (verdict.explains_nothing) judge_lack_of_skill(model, verdict);
  return verdict;
}

Estimate constant_mean(const FittedModel& model) {
  const double mean = model.data().mean[0], margin = std::fmax(model.shared_margin(), 0);
  return {mean, mean - margin, mean + margin};
}

void remember_roles_doubt(ModelSet& models, const std::string& doubt) {
  models.findings.put(kRolesDoubt, doubt);
}

void repeat_roles_doubt(const ModelSet& models, Strings& warnings) {
  if (!models.findings.has(kRolesDoubt)) return;
  const std::string warning =
      models.findings.text(kRolesDoubt) + ". To settle it, fit again with --inputs and --response";
  std::erase(warnings, warning);
  warnings.insert(warnings.begin(), warning);
}

void excuse_repeats(const std::vector<Strings*>& warnings) {
  if (std::all_of(warnings.begin(), warnings.end(),
                  [](const Strings* own) { return std::count(own->begin(), own->end(), kRepeats) > 0; }))
    return;
  for (Strings* own : warnings) std::erase(*own, kRepeats);
}

Strings suspicious_values(const DataFile& file, Index response, const std::optional<Validation>& validation) {
  if (response >= std::ssize(file.readings) || file.readings[response].size() < 8) return {};
  const std::vector<DataFile::Reading>& readings = file.readings[response];
  std::vector<double> ordinary;
  for (const auto& reading : readings)
    if (!looks_like_code(reading.value)) ordinary.push_back(reading.value);
  if (ordinary.size() < 4) return {};
  const auto [lowest, highest] = std::minmax_element(ordinary.begin(), ordinary.end());
  const double low = *lowest, high = *highest, middle = median(ordinary);
  std::vector<DataFile::Reading> codes, outliers;
  std::copy_if(readings.begin(), readings.end(), std::back_inserter(codes), [&](const auto& reading) {
    const bool alone_below_zero = reading.value < 0 && low >= 0 && ordinary.size() >= 20;
    return looks_like_code(reading.value) && (alone_below_zero || reading.value < low - 2 * (high - low) ||
                                              reading.value > high + 2 * (high - low));
  });
  const std::string& name = file.responses[response]->response;
  if (!codes.empty())
    return {
        fmt::format("'{}' has what looks like a code for a failed run on {}; it is fitted as a real value, "
                    "so remove those rows or leave the cells empty",
                    name, places(file, codes))};

  // A wild value spoils the fit near it, so the values themselves are judged too.
  std::set<Index> found;
  for (const bool by_fit : {false, true}) {
    std::vector<double> sizes;
    for (std::size_t k = 0; k < readings.size() && (!by_fit || validation); ++k)
      sizes.push_back(
          std::fmax(std::abs(readings[k].value -
                             (by_fit && validation ? validation->predicted[readings[k].point] : middle)),
                    0));
    // On exact data the largest of some tiny errors is no outlier.
    for (const Index k : stand_apart(sizes))
      if (!by_fit || sizes[k] > 0.01 * (high - low)) found.insert(k);
  }
  for (const Index k : found) outliers.push_back(readings[k]);
  if (outliers.empty()) return {};
  return {fmt::format("'{}' has {} on {}, far from the rest and with a large pull on the fit; check {}", name,
                      outliers.size() == 1 ? "an outlier" : "outliers", places(file, outliers),
                      outliers.size() == 1 ? "it" : "them")};
}

}  // namespace simsurf
