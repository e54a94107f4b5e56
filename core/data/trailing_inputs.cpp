#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_evidence.hpp>
#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/trailing_inputs.hpp>

namespace simsurf {
namespace {

constexpr double kBeyondChance = 0.01;
/// Rows from which stratified columns, and columns that are merely even, are told from outputs.
constexpr Index kRowsForStrata = 20, kRowsForEvenness = 50;
/// A longer file is searched for factors only if a sample of it ends as a design does, and starts otherwise.
constexpr Index kLongestSearchedBlindly = 100'000;

/// That rows which fell into the groups at random would fill them just so.
double chance_of_sizes(const Partition& points) {
  const auto rows = double(points.group.size());
  double logarithm = std::lgamma(rows + 1) - rows * std::log(double(points.count));
  for (const Index size : points.sizes()) logarithm -= std::lgamma(double(size) + 1);
  return std::exp(logarithm);
}

/// The points come one after another, or in turn, as nested loops write them.
bool is_in_loop_order(const Partition& points) {
  bool in_turn = true;
  for (std::size_t i = 0; i < points.group.size(); ++i)
    in_turn = in_turn && points.group[i] == Index(i) % points.count;
  return in_turn || std::ranges::is_sorted(points.group);
}

/// As mean_wait does, and max_depth does not.
bool ends_in_output_word(const std::string& name) {
  const Strings words = words_of(name);
  return !words.empty() && hint_of(words.back()) == NameHint::output;
}

class TrailingSearch {
 public:
  TrailingSearch(const Frame& frame, const std::vector<Index>& columns, Index counter)
      : frame_(frame), evidence_(frame), columns_(columns), counter_(counter), last_(columns.back()) {}

  std::optional<TrailingInputs> by_factors() const {
    const bool starts_with_factor = evidence_.is_setting(columns_[0]) && evidence_.is_even(columns_[0]);
    if (frame_.rows() > kLongestSearchedBlindly && (starts_with_factor || !evidence_.is_even(last_)))
      return std::nullopt;
    std::vector<Index> outputs = columns_;
    std::optional<Partition> points = take_last_factors(outputs);
    if (!points) return std::nullopt;
    for (const Index j : std::vector(outputs)) {
      if (!evidence_.is_setting(j) || points->count == frame_.rows()) continue;
      const Partition finer = points->refined(values(j));
      if (!crosses(*points, finer, j)) continue;
      points = finer;
      std::erase(outputs, j);
    }
    const bool beyond_chance = chance_of_sizes(*points) < kBeyondChance;
    if (outputs.empty()) {
      const std::vector<Index> others(columns_.begin(), columns_.end() - 1);
      const bool is_design = beyond_chance && is_crossed(frame_, last_, others);
      return is_design ? std::optional(TrailingInputs{}) : std::nullopt;
    }
    const bool counted = counter_ >= 0 && frame_.columns[counter_].distinct(frame_.rows()) < frame_.rows() &&
                         points->refined(values(counter_)).count == frame_.rows();
    const bool several = columns_.size() - outputs.size() > 1;
    // If the file also starts as a design does, its last column may be an output that has no noise.
    if ((!counted && looks_designed(outputs[0])) ||
        (points->count < frame_.rows() && points->fixes(values(outputs[0]))))
      return std::nullopt;
    if (counted || (several && beyond_chance)) return TrailingInputs{outputs};
    if (!beyond_chance && !is_in_loop_order(*points)) return std::nullopt;
    return TrailingInputs{outputs, "its values are used equally often, as a factor's are"};
  }

  std::optional<TrailingInputs> by_spread() const {
    std::vector<Index> outputs = columns_, inputs;
    bool designed = true;
    while (!outputs.empty()) {
      const Index j = outputs.back();
      const bool orthogonal = evidence_.is_orthogonal(j, inputs);
      const bool stratified = evidence_.rows() >= kRowsForStrata &&
                              (evidence_.is_stratified(j) || (j != last_ && evidence_.is_balanced(j)));
      // Once a design is evident, only its own kind of column continues it.
      const bool drawn = evidence_.rows() >= kRowsForEvenness && evidence_.is_even(j) &&
                         (!designed || inputs.size() < 2 || evidence_.is_setting(j));
      if (!orthogonal && (!(stratified || drawn) || evidence_.dependence(j, inputs).is_real())) break;
      designed = designed && (orthogonal || stratified);
      inputs.push_back(j);
      outputs.pop_back();
    }
    if (outputs.empty()) return is_bare_design() ? std::optional(TrailingInputs{}) : std::nullopt;
    if (inputs.size() < 2 || looks_designed(outputs[0]) || evidence_.is_setting(outputs[0]))
      return std::nullopt;
    if (designed && inputs.size() > 2)
      return TrailingInputs{outputs, outputs.size() > 1 ? "the inputs seem to come last" : ""};
    const auto looks_measured = [&](Index j) {
      return (designed || !evidence_.is_even(j)) && evidence_.dependence(j, inputs).is_real();
    };
    if (hint_of(frame_.columns[last_].name) == NameHint::output || !looks_measured(outputs[0]))
      return std::nullopt;
    return TrailingInputs{outputs, "it is spread as an input is, and the first column is not"};
  }

  std::optional<TrailingInputs> by_name() const {
    const auto names_result = [&](Index j) { return is_result_name(frame_.columns[j].name); };
    if (columns_.size() < 3 || !names_result(columns_[0]) || looks_designed(columns_[0]) ||
        evidence_.is_setting(columns_[0]) || ends_in_output_word(frame_.columns[last_].name) ||
        std::any_of(columns_.begin() + 1, columns_.end(), names_result))
      return std::nullopt;
    return TrailingInputs{{columns_[0]}, "the first column is named as a result is"};
  }

 private:
  const std::vector<double>& values(Index j) const { return frame_.columns[j].values; }

  /// A response of two values could be balanced against the factors by being their interaction.
  bool is_bare_design() const {
    constexpr Index kFewestRuns = 12;
    const auto is_orthogonal = [&](Index j) { return evidence_.is_orthogonal(j, columns_); };
    return std::ranges::all_of(columns_, [&](Index j) { return evidence_.is_stratified(j); }) ||
           (columns_.size() > 2 && evidence_.rows() >= kFewestRuns && evidence_.levels(last_) > 2 &&
            std::ranges::all_of(columns_, is_orthogonal));
  }

  bool looks_designed(Index j) const {
    return evidence_.is_balanced(j) || (evidence_.rows() >= kRowsForStrata && evidence_.is_stratified(j)) ||
           std::ranges::is_sorted(values(j));
  }

  bool crosses(const Partition& points, const Partition& finer, Index j) const {
    return finer.count == points.count * frame_.columns[j].distinct(frame_.rows()) &&
           (finer.count == frame_.rows() || is_balanced(finer));
  }

  /// Takes off as many of the last columns as make a balanced design, and returns its points.
  std::optional<Partition> take_last_factors(std::vector<Index>& left) const {
    std::optional<Partition> design;
    Partition points(frame_.rows());
    for (std::size_t k = columns_.size(); k-- > 0 && points.count < frame_.rows();) {
      const Index j = columns_[k];
      if (!frame_.columns[j].gap.empty() || hardly_repeats(values(j))) break;
      const Partition finer = points.refined(values(j));
      const bool completes_grid = j != last_ && finer.count == frame_.rows() && crosses(points, finer, j);
      if (!completes_grid && !is_replicated(finer)) break;
      points = finer;
      if (!completes_grid && !is_balanced(points)) continue;
      design = points;
      left.resize(k);
    }
    return design;
  }

  const Frame& frame_;
  ColumnEvidence evidence_;
  const std::vector<Index>& columns_;
  Index counter_, last_;
};

}  // namespace

std::optional<TrailingInputs> find_trailing_inputs(const Frame& frame, const std::vector<Index>& columns,
                                                   Index counter) {
  if (columns.size() < 2) return std::nullopt;
  const TrailingSearch search(frame, columns, counter);
  for (const auto way : {&TrailingSearch::by_factors, &TrailingSearch::by_spread, &TrailingSearch::by_name})
    if (std::optional<TrailingInputs> found = (search.*way)()) return found;
  return std::nullopt;
}

}  // namespace simsurf
