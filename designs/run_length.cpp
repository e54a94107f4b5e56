#include <algorithm>
#include <cmath>

#include <simsurf/designs/run_length.hpp>

namespace simsurf {

std::vector<Option> RunLength::options() {
  return {
      Option::choice("rule", {"auto", "whitt", "fixed", "pilot"},
                     "auto is fixed given only a length, else whitt if the simulator has a variance formula, "
                     "else pilot given an rsd."),
      Option::number("rsd", "",
                     "whitt, pilot: the relative standard deviation of a point's mean (default 0.1).")
          .positive(100),
      Option::integer("length", "",
                      "fixed: the length of every run. pilot: of the pilot runs. Default: the simulator's.")
          .range(1, kLongestRun),
      Option::integer("pilot_replications", "20", "pilot: runs at each point that estimate its variance.")
          .range(3, 1e6),
      Option::integer("min_length", "", "The shortest run (default 1; pilot: a tenth of the pilot's).")
          .range(1, kLongestRun),
      Option::integer("max_length", "", "The longest run (pilot: by default 1000 times the pilot's).")
          .range(1, kLongestRun)};
}

RunLength RunLength::from_options(const Options& options, Index default_length, bool has_variance_formula) {
  std::string name = options.text("rule");
  if (name == "auto") {
    if (options.has("rsd"))
      name = has_variance_formula && !options.has("length") ? "whitt" : "pilot";
    else
      name = has_variance_formula && !options.has("length") ? "whitt" : "fixed";
  }
  RunLength result;
  result.length = options.integer_or("length", default_length);
  if (name == "fixed") {
    if (options.has("rsd"))
      options.where("rsd").fail("a fixed run length has no 'rsd'; remove it, or use rule whitt or pilot");
    return result;
  }
  result.rsd = options.number_or("rsd", 0.1);
  if (name == "whitt") {
    if (options.has("length"))
      options.where("length").fail("rule whitt works out the 'length'; remove it, or use rule fixed");
    result.rule = Rule::whitt;
  } else {
    result.rule = Rule::pilot;
    result.pilot_replications = options.integer("pilot_replications");
    result.shortest = std::max<Index>(result.length / 10, 1);
    result.longest = std::min(result.length * 1000, kLongestRun);
  }
  result.longest =
      options.integer_or("max_length", std::max(result.longest, options.integer_or("min_length", 1)));
  result.shortest = options.integer_or("min_length", std::min(result.shortest, result.longest));
  if (result.shortest > result.longest)
    options.where("min_length").fail("'min_length' is above 'max_length'; swap them");
  return result;
}

Index RunLength::for_variance(double asymptotic_variance, double mean, Index replications) const {
  if (!(asymptotic_variance > 0)) return shortest;
  const double wanted = std::ceil(asymptotic_variance / (square(mean * rsd) * double(replications)));
  return Index(std::clamp(wanted, double(shortest), double(longest)));
}

BudgetSplit split_budget(double effort, double ratio, Index dimension) {
  const auto d = double(dimension);
  const double points = std::clamp(std::round(ratio * std::pow(effort, d / (d + 4))), 1.0, effort);
  return {Index(points), Index(std::round(effort / points))};
}

}  // namespace simsurf
