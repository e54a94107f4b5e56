#include <algorithm>
#include <cmath>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/failure_map.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kMostConditions = 6;

double log_likelihood(double runs, double failures) {
  const auto term = [&](double count) { return count > 0 ? count * std::log(count / runs) : 0; };
  return term(failures) + term(runs - failures);
}

}  // namespace

bool FailureMap::Condition::holds(Point x) const {
  if (test == Test::at_most || test == Test::above) return (x[input] <= value) == (test == Test::at_most);
  return (x[input] == value) == (test == Test::equal);
}

struct FailureMap::Builder {
  struct Split {
    double gain = 0;
    Condition condition{};
  };

  Split best_split(std::vector<Index> rows, const Region& region) const {
    Split best;
    for (Index j = 0; j < domain.dimension(); ++j) {
      const Input& input = domain.inputs[j];
      std::sort(rows.begin(), rows.end(),
                [&](Index a, Index b) { return std::pair(points(a, j), a) < std::pair(points(b, j), b); });
      double some_runs = 0, some_failures = 0;
      for (std::size_t k = 0; k < rows.size(); ++k) {
        some_runs += runs[rows[k]];
        some_failures += failures[rows[k]];
        const double value = points(rows[k], j),
                     next = k + 1 < rows.size() ? points(rows[k + 1], j) : kInfinity;
        if (next == value) continue;
        const double gain = log_likelihood(some_runs, some_failures) +
                            log_likelihood(region.runs - some_runs, region.failures - some_failures) -
                            log_likelihood(region.runs, region.failures);
        if (gain > best.gain && input.is_categorical()) best = {gain, {j, Condition::Test::equal, value}};
        if (gain > best.gain && next < kInfinity)
          best = {gain, {j, Condition::Test::at_most, (value + next) / 2}};
        if (input.is_categorical()) some_runs = some_failures = 0;
      }
    }
    return best;
  }

  void grow(const std::vector<Index>& rows, std::vector<Condition> conditions) {
    Region region{std::move(conditions)};
    for (const Index i : rows) {
      region.runs += runs[i];
      region.failures += failures[i];
    }
    const bool may_split =
        region.conditions.size() < kMostConditions && region.failures > 0 && region.failures < region.runs;
    const Split split = may_split ? best_split(rows, region) : Split();
    // The best of many splits gains a little by chance.
    if (split.gain < 4 + std::log(double(domain.dimension()) * std::log(double(rows.size()) + 2)))
      return regions.push_back(region);
    Condition other = split.condition;
    other.test = other.test == Condition::Test::equal ? Condition::Test::unequal : Condition::Test::above;
    for (const Condition& side : {split.condition, other}) {
      std::vector<Index> part = rows;
      std::erase_if(part, [&](Index i) { return !side.holds(points.row(i)); });
      std::vector<Condition> narrower = region.conditions;
      std::erase_if(narrower, [&](const Condition& c) {
        return c.input == side.input && c.test == side.test && c.test != Condition::Test::unequal;
      });
      narrower.push_back(side);
      grow(part, narrower);
    }
  }

  const Domain& domain;
  const Table& points;
  Point runs, failures;
  std::vector<Region>& regions;
};

FailureMap::FailureMap(const Domain& domain, const Table& points, Point runs, Point failures) {
  if (std::any_of(failures.begin(), failures.end(), [](double count) { return count > 0; }))
    Builder{domain, points, runs, failures, regions_}.grow(indices(points.rows()), {});
  std::stable_sort(regions_.begin(), regions_.end(),
                   [](const Region& a, const Region& b) { return a.failures > b.failures; });
}

double FailureMap::risk(Point x) const {
  for (const Region& region : regions_)
    if (std::all_of(region.conditions.begin(), region.conditions.end(),
                    [&](const Condition& c) { return c.holds(x); }))
      return region.failures / region.runs;
  return 0;
}

std::string FailureMap::describe(const Domain& domain) const {
  constexpr std::size_t kMostNamed = 3;
  if (regions_.size() < 2) return "the failures are in no particular part of the domain";
  const auto words = [&](const Condition& c) {
    const Input& input = domain.inputs[c.input];
    if (input.is_categorical())
      return fmt::format("{} is {}{}", input.name, c.test == Condition::Test::equal ? "" : "not ",
                         input.text(c.value));
    const double last =
        input.round(input.lower + input.step * std::floor((c.value - input.lower) / input.step));
    return input.name + (c.test == Condition::Test::at_most ? " <= " : " > ") +
           (input.is_discrete() ? input.text(last) : rounded_text(c.value, 3));
  };
  Region all, rest;
  for (const Region& region : regions_) {
    all.runs += region.runs;
    all.failures += region.failures;
  }
  Strings parts;
  for (const Region& region : regions_) {
    if (parts.size() == kMostNamed || region.failures / region.runs <= all.failures / all.runs) {
      rest.runs += region.runs;
      rest.failures += region.failures;
      continue;
    }
    Strings conditions;
    std::transform(region.conditions.begin(), region.conditions.end(), std::back_inserter(conditions), words);
    parts.push_back(fmt::format("where {}, {} of {} runs failed", join(conditions, " and "), region.failures,
                                region.runs));
  }
  return join(parts, "; ") + fmt::format("; elsewhere, {} of {}", rest.failures, rest.runs);
}

Archive FailureMap::archive() const {
  std::vector<Archive> parts;
  for (const Region& region : regions_) {
    Table conditions(0, 3);
    for (const Condition& c : region.conditions)
      conditions.append(std::vector{double(c.input), double(int(c.test)), c.value});
    parts.emplace_back().put("conditions", conditions.values());
    parts.back().put("counts", std::vector{region.runs, region.failures});
  }
  Archive archive;
  archive.put("regions", parts);
  return archive;
}

FailureMap FailureMap::from_archive(const Archive& archive, Index dimension) {
  FailureMap map;
  for (const Archive& part : archive.list("regions")) {
    const std::vector<double> counts = part.numbers("counts", 2);
    Region& region = map.regions_.emplace_back(Region{{}, counts[0], counts[1]});
    const Table conditions(3, part.numbers("conditions"));
    for (Index k = 0; k < conditions.rows(); ++k) {
      if (!(conditions(k, 0) >= 0 && conditions(k, 0) < double(dimension) && conditions(k, 1) >= 0 &&
            conditions(k, 1) < 4))
        throw InputError("the record 'conditions' is out of range");
      region.conditions.push_back(
          {Index(conditions(k, 0)), Condition::Test(int(conditions(k, 1))), conditions(k, 2)});
    }
  }
  return map;
}

}  // namespace simsurf
