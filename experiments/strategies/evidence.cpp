#include <algorithm>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/evidence.hpp>

namespace simsurf::search {
namespace {

/// Where failures mark a region, its edge is where a smoothed rate of them passes this.
constexpr double kEdgeOfFailures = 0.4;
/// A chance of zero cannot be steered to.
constexpr double kLeastChance = 1e-4;

/// A few runs do not reach a far quantile, so their estimate lies too near their mean, and a search on it
/// would take too much risk. Its distance from the mean is scaled by the factor that is right for normal
/// runs, which is nearly right for skewed ones too.
Linearised unbiased_quantile(Point values, double level) {
  constexpr Index kEnoughRuns = 200;
  constexpr double kLeastScore = 0.1, kBlom = 0.375;
  const Index n = std::ssize(values);
  Linearised quantile = linearised_quantile(values, level);
  const double score = normal_quantile(level);
  if (n < 2 || n >= kEnoughRuns || std::abs(score) < kLeastScore) return quantile;
  std::vector<double> typical(n);
  for (Index k = 0; k < n; ++k)
    typical[k] = normal_quantile((double(k + 1) - kBlom) / (double(n + 1) - 2 * kBlom));
  const double factor = score / linearised_quantile(typical, level).value;
  const Linearised mean = linearised_mean(values);
  quantile.value = std::lerp(mean.value, quantile.value, factor);
  for (Index r = 0; r < n; ++r)
    quantile.influences[r] = std::lerp(mean.influences[r], quantile.influences[r], factor);
  return quantile;
}

Linearised linearised(const Term& term, Point values) {
  if (term.kind == Term::Kind::quantile) return unbiased_quantile(values, term.level);
  return term.kind == Term::Kind::sd ? linearised_sd(values) : linearised_mean(values);
}

/// `arguments` has a row for each run and a column for each ingredient.
std::vector<double> pseudo_values(const Criterion& criterion, const std::vector<Term>& ingredients,
                                  std::vector<double> centre, const Table& arguments, bool deterministic) {
  constexpr double kStep = 1.0 / 1024;
  std::vector<Linearised> parts;
  for (Index k = 0; k < arguments.columns(); ++k) {
    const bool is_still = ingredients[k].kind == Term::Kind::sd && (deterministic || ingredients[k].exact);
    parts.push_back(is_still ? Linearised{0, std::vector(arguments.rows(), 0.0)}
                             : linearised(ingredients[k], arguments.column(k)));
    centre[ingredients[k].place] = parts.back().value;
  }
  const double level = criterion(centre);
  std::vector<double> moved = centre, result;
  for (Index r = 0; r < arguments.rows(); ++r) {
    for (Index k = 0; k < arguments.columns(); ++k)
      moved[ingredients[k].place] = parts[k].value + kStep * parts[k].influences[r];
    const double value = level + (criterion(moved) - level) / kStep;
    result.push_back(std::isfinite(value) ? value : kMissing);
  }
  return result;
}

}  // namespace

std::vector<double> Sample::known(Index criterion) const {
  std::vector<double> found = values[criterion];
  std::erase_if(found, [](double value) { return std::isnan(value); });
  return found;
}

Index Sample::events(Index criterion) const {
  return std::ranges::count_if(values[criterion], [](double value) { return value > 0; });
}

Evidence::Evidence(const StudySpec& spec, const Goal& goal, const RunLog& log)
    : spec_(spec), goal_(goal), log_(log), repeats_(spec, goal, log), blocks_(log.points().rows()) {
  for (const RunLog::Block& block : log.blocks()) blocks_[block.point].push_back(&block);
  for (Index k = 0; k < spec.responses.size(); ++k) note_if_share(Term::of_response(k, spec.responses));
  for (const Criterion& criterion : goal.criteria) {
    const Criterion steering =
        readings_.empty() || spec.deterministic ? criterion : criterion.as_chance(spec.responses);
    readings_.push_back({steering, steering.ingredients(spec.responses)});
    for (const Term& term : steering.terms) note_if_share(term);
    if (readings_.size() > 1) note_if_chance(readings_.back());
    readings_.back().aims_at_target = turns_with_a_mean(std::ssize(readings_) - 1);
  }
  for (const Blocks& blocks : blocks_) {
    std::set<RunLog::State> states;
    for (const RunLog::Block* block : blocks)
      for (Index r = 0; r < block->last - block->first; ++r) states.insert(log.state(block->row + r));
    fails_by_chance_ |= states.contains(RunLog::State::worked) && states.contains(RunLog::State::failed);
  }
  tolerated_failures_ =
      std::clamp(goal.most_failures(), fails_by_chance_ ? kLeastChance : kEdgeOfFailures, 1 - kLeastChance);
}

void Evidence::note_if_share(const Term& term) {
  if (term.exact || is_deterministic() || term.kind == Term::Kind::sd || term.kind == Term::Kind::quantile)
    return;
  bool any = term.kind == Term::Kind::probability;
  for (Index point = 0; point < std::ssize(blocks_) && term.kind == Term::Kind::mean; ++point) {
    const Table runs = runs_at(point);
    for (Index r = 0; r < runs.rows(); ++r) {
      const double value = term.of_run(runs.row(r));
      if (value != 0 && value != 1 && !std::isnan(value)) return;
      any = any || !std::isnan(value);
    }
  }
  if (any) shares_.insert(term.text);
}

Index Evidence::targeted_means(Index criterion) const {
  return !is_failure_rate(criterion) && readings_[criterion].aims_at_target
             ? std::ssize(readings_[criterion].ingredients)
             : 0;
}

double Evidence::at_means(Index criterion, Point x, Point means) const {
  const Reading& reading = readings_[criterion];
  std::vector<double> values;
  spec_.responses.evaluate(x, {}, values);
  values.resize(values.size() + reading.criterion.terms.size());
  for (std::size_t k = 0; k < means.size(); ++k) {
    const Term& term = reading.ingredients[k];
    values[term.place] = term.exact ? term.of_run(values) : means[k];
  }
  return reading.criterion(values);
}

/// Each mean goes through the values that the first runs gave it, while the others stay as in one of those.
bool Evidence::turns_with_a_mean(Index criterion) const {
  constexpr Index kFirstBlocks = 64;
  const Reading& reading = readings_[criterion];
  const auto is_mean = [](const Term& term) { return term.kind == Term::Kind::mean; };
  if (reading.criterion.exact || reading.allowed_chance || !std::ranges::all_of(reading.ingredients, is_mean))
    return false;
  Table seen(0, std::ssize(reading.ingredients));
  std::vector<double> means(seen.columns());
  for (const RunLog::Block& block : log_.blocks()) {
    if (seen.rows() == kFirstBlocks) break;
    const Table run = runs_of({&block}, block.last - 1);
    std::ranges::transform(reading.ingredients, means.begin(),
                           [&](const Term& term) { return term.of_run(run.row(0)); });
    if (std::ranges::all_of(means, [](double value) { return std::isfinite(value); })) seen.append(means);
  }
  const std::vector<double> middle = spec_.domain.centre();
  for (Index k = 0; k < seen.columns() && seen.rows() > 0; ++k) {
    std::vector<double> along = seen.column(k), values;
    std::ranges::sort(along);
    means = Table(seen.row(0)).values();
    for (const double mean : along) {
      means[k] = mean;
      values.push_back(at_means(criterion, middle, means));
    }
    if (std::ranges::min(values) < std::min(values.front(), values.back())) return true;
  }
  return false;
}

double Evidence::with_share(const Reading& reading, Point x, double share) const {
  std::vector<double> values;
  spec_.responses.evaluate(x, {}, values);
  values.resize(values.size() + reading.criterion.terms.size());
  values[reading.ingredients[0].place] = share;
  return reading.criterion(values);
}

void Evidence::note_if_chance(Reading& limit) const {
  if (limit.criterion.expression.places().size() != 1 || limit.ingredients.size() != 1 ||
      !is_share(limit.ingredients[0]))
    return;
  const std::vector<double> anywhere = spec_.domain.centre();
  const auto holds = [&](double share) { return with_share(limit, anywhere, share) <= 0; };
  if (holds(0) == holds(1)) return;
  limit.event = holds(0) ? 1 : 0;
  double kept = 1 - limit.event, broken = limit.event;
  for (int halving = 0; halving < std::numeric_limits<double>::digits; ++halving)
    (holds((kept + broken) / 2) ? kept : broken) = (kept + broken) / 2;
  limit.allowed_chance = std::clamp(std::abs(kept - (1 - limit.event)), kLeastChance, 1 - kLeastChance);
}

bool Evidence::is_exact(Index criterion) const {
  return !is_failure_rate(criterion) && readings_[criterion].criterion.exact;
}

double Evidence::exact(Index criterion, Point x) const {
  std::vector<double> values;
  spec_.responses.evaluate(x, {}, values);
  for (const Term& term : readings_[criterion].criterion.terms)
    values.push_back(term.kind == Term::Kind::sd ? 0 : term.of_run(values));
  return readings_[criterion].criterion(values);
}

std::optional<double> Evidence::allowed_chance(Index criterion) const {
  if (!is_failure_rate(criterion)) return readings_[criterion].allowed_chance;
  return fails_by_chance_ ? std::optional(tolerated_failures_) : std::nullopt;
}

double Evidence::step_of_event(Index criterion, Point x) const {
  const Reading& reading = readings_[criterion];
  if (reading.ingredients.size() != 1 || !is_share(reading.ingredients[0])) return 0;
  const double step = std::abs(with_share(reading, x, 1) - with_share(reading, x, 0));
  return std::isfinite(step) ? step : 0;
}

bool Evidence::is_random(Index criterion) const {
  if (is_exact(criterion) || is_deterministic()) return false;
  if (is_failure_rate(criterion)) return fails_by_chance_;
  return std::ranges::any_of(readings_[criterion].ingredients, [&](const Term& term) {
    const auto varies = [](const std::vector<double>& values) { return Tally(values).variance() > 0; };
    return is_share(term) ||
           std::ranges::any_of(by_point([&](Point run) { return term.of_run(run); }), varies);
  });
}

Table Evidence::runs_of(const Blocks& blocks, Index first) const {
  Table runs(0, spec_.domain.dimension() + spec_.responses.size());
  std::vector<double> run(runs.columns());
  for (const RunLog::Block* block : blocks) {
    const auto responses = std::ranges::copy(x(block->point), run.begin()).out;
    for (Index r = std::max(block->first, first); r < block->last; ++r) {
      std::ranges::copy(log_.values(block->row + r - block->first), responses);
      runs.append(run);
    }
  }
  return runs;
}

Evidence::Blocks Evidence::blocks_at(Index point, Index first) const {
  Blocks blocks = point >= 0 && point < std::ssize(blocks_) ? blocks_[point] : Blocks();
  if (first > 0)
    std::erase_if(blocks,
                  [](const RunLog::Block* block) { return block->origin == RunLog::Origin::inherited; });
  return blocks;
}

Table Evidence::runs_at(Index point, Index first) const { return runs_of(blocks_at(point, first), first); }

std::vector<std::vector<double>> Evidence::by_point(const Series& series) const {
  std::vector<std::vector<double>> values(blocks_.size());
  for (Index point = 0; point < std::ssize(blocks_); ++point) {
    const Table runs = runs_at(point);
    for (Index r = 0; r < runs.rows(); ++r)
      if (const double value = series(runs.row(r)); !std::isnan(value)) values[point].push_back(value);
  }
  return values;
}

Sample Evidence::sample_of(const Blocks& blocks, Index first) const {
  Sample sample{blocks[0]->point, blocks[0]->common ? blocks[0]->first : -1, {}, {}};
  std::vector<double> failing;
  for (const RunLog::Block* block : blocks)
    for (Index r = std::max(block->first, first); r < block->last; ++r) {
      sample.seeds.push_back(block->common ? r : -1);
      failing.push_back(double(log_.state(block->row + r - block->first) == RunLog::State::failed));
    }
  const Table runs = runs_of(blocks, first);
  for (Index c = 0; c < failure_rate(); ++c) {
    const Reading& reading = readings_[c];
    std::vector<double>& values =
        sample.values.emplace_back(runs.rows(), is_exact(c) ? exact(c, x(sample.point)) : kMissing);
    Table arguments(0, std::ssize(reading.ingredients));
    std::vector<Index> complete;
    std::vector<double> row(arguments.columns());
    for (Index r = 0; r < runs.rows() && !is_exact(c); ++r) {
      std::ranges::transform(reading.ingredients, row.begin(),
                             [&](const Term& term) { return term.of_run(runs.row(r)); });
      if (std::ranges::any_of(row, [](double value) { return std::isnan(value); })) continue;
      arguments.append(row);
      complete.push_back(r);
      if (reading.allowed_chance) values[r] = double(row[0] == reading.event) - *reading.allowed_chance;
    }
    sample.arguments.push_back(reading.aims_at_target ? arguments : Table());
    // One run gives no standard deviation, and that is no failure.
    const bool is_too_few = complete.size() == 1 && !is_deterministic() &&
                            std::ranges::count(reading.ingredients, Term::Kind::sd, &Term::kind) > 0;
    if (!complete.empty() && !reading.allowed_chance) {
      std::vector<double> centre = Table(runs.row(0)).values();
      centre.resize(centre.size() + reading.criterion.terms.size());
      const std::vector<double> found =
          pseudo_values(reading.criterion, reading.ingredients, centre, arguments, is_deterministic());
      for (std::size_t k = 0; k < complete.size(); ++k) values[complete[k]] = found[k];
    }
    for (Index r = 0; r < runs.rows(); ++r)
      if (std::isnan(values[r]) && !(is_too_few && r == complete[0])) failing[r] = 1;
  }
  for (double& value : failing) value -= tolerated_failures_;
  sample.values.push_back(std::move(failing));
  return sample;
}

std::vector<Sample> Evidence::samples() const {
  // The design's runs at a point, which may have come in parts, are one sample.
  std::map<Index, Blocks> designed;
  std::vector<Sample> all;
  for (const RunLog::Block& block : log_.blocks())
    if (block.origin == RunLog::Origin::design) designed[block.point].push_back(&block);
  all.reserve(log_.blocks().size());
  for (const auto& entry : designed) all.push_back(sample_of(entry.second, 0));
  for (const RunLog::Block& block : log_.blocks())
    if (block.origin != RunLog::Origin::design) all.push_back(sample_of({&block}, 0));
  return all;
}

Sample Evidence::at(Index point, Index first) const {
  const Blocks blocks = blocks_at(point, first);
  return blocks.empty() ? Sample{point, -1, {}, std::vector<std::vector<double>>(criteria())}
                        : sample_of(blocks, first);
}

std::vector<double> paired_gaps(const Sample& a, const Sample& b, Index criterion) {
  constexpr std::size_t kLeastPairs = 3;
  std::map<Index, double> by_seed;
  for (std::size_t r = 0; r < b.seeds.size(); ++r)
    if (b.seeds[r] >= 0 && !std::isnan(b.values[criterion][r])) by_seed[b.seeds[r]] = b.values[criterion][r];
  std::vector<double> gaps;
  for (std::size_t r = 0; r < a.seeds.size(); ++r)
    if (by_seed.contains(a.seeds[r]) && !std::isnan(a.values[criterion][r]))
      gaps.push_back(a.values[criterion][r] - by_seed[a.seeds[r]]);
  const std::size_t fewer = std::min(a.known(criterion).size(), b.known(criterion).size());
  return gaps.size() >= kLeastPairs && 2 * gaps.size() >= fewer ? gaps : std::vector<double>();
}

Difference::Difference(const Sample& a, const Sample& b, Index criterion) {
  const Tally first(a.known(criterion)), second(b.known(criterion)), pairs(paired_gaps(a, b, criterion));
  mean = first.mean() - second.mean();
  if (first.count() > 1 && second.count() > 1) {
    standard_error = std::hypot(first.standard_error(), second.standard_error());
    freedom = double(std::min(first.count(), second.count()) - 1);
  }
  if (pairs.count() > 0)
    std::tie(mean, standard_error, freedom) =
        std::tuple(pairs.mean(), pairs.standard_error(), double(pairs.count() - 1));
}

}  // namespace simsurf::search
