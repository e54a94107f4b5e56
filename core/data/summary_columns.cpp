#include <algorithm>
#include <map>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/summary_columns.hpp>
#include <simsurf/core/numerics/statistics.hpp>

namespace simsurf {
namespace {

using Spread = ResponseColumns::Spread;

struct Statistic {
  enum class Kind { none, mean, spread, count, other };

  Kind kind = Kind::none;
  Spread spread = Spread::none;
  std::string stem{};
};

/// The statistic's word stands alone, or first or last in the name.
Statistic statistic_of(const std::string& name) {
  using Kind = Statistic::Kind;
  static const std::vector<std::pair<std::string, Statistic>> kWords{
      {"mean avg average", {Kind::mean}},
      {"variance var", {Kind::spread, Spread::variance}},
      {"sd std stdev stddev standarddeviation", {Kind::spread, Spread::sd}},
      {"sem se stderr stderror standarderror", {Kind::spread, Spread::standard_error}},
      {"halfwidth hw ci ci95 95ci halfwidth95 cihalfwidth ci95halfwidth moe",
       {Kind::spread, Spread::half_width}},
      {"replications n count reps runs nreps nruns samples size", {Kind::count}},
      {"min max median lower upper", {Kind::other}}};
  const Strings words = words_of(name);
  for (Index length = std::min<Index>(std::ssize(words), 3); length > 0; --length)
    for (const bool at_end : {true, false}) {
      const auto first = at_end ? words.end() - length : words.begin();
      Strings rest(words.begin(), first);
      rest.insert(rest.end(), first + length, words.end());
      for (const auto& [list, statistic] : kWords)
        if ((" " + list + " ").find(" " + join({first, first + length}, "") + " ") != std::string::npos)
          return {statistic.kind, statistic.spread, join(rest, "_")};
    }
  return {};
}

}  // namespace

bool is_statistic(const std::string& name) { return statistic_of(name).kind != Statistic::Kind::none; }

double ResponseColumns::variance(double spread_value, double replications) const {
  if (kind == Spread::variance) return spread_value;
  if (kind == Spread::sd) return square(spread_value);
  // A half-width is taken to be of a 95% interval.
  const double multiplier = count >= 0 && replications > 1 ? student_quantile(0.975, replications - 1) : kZ95;
  return square(kind == Spread::half_width ? spread_value / multiplier : spread_value) * replications;
}

std::vector<ResponseColumns> find_summaries(const Frame& frame, const Strings& wanted) {
  using Kind = Statistic::Kind;
  std::vector<Statistic> statistics;
  for (const Frame::Column& column : frame.columns)
    statistics.push_back(column.is_text() ? Statistic{Kind::other} : statistic_of(column.name));
  const auto find = [&](Kind kind, const std::string& stem) {
    for (Index j = 0; j < std::ssize(statistics); ++j)
      if (statistics[j].kind == kind && statistics[j].stem == stem) return j;
    return Index{-1};
  };
  Index tail = std::ssize(statistics);
  while (tail > 0 && statistics[tail - 1].kind != Kind::none) --tail;

  std::vector<ResponseColumns> summaries;
  for (Index j = 0; j < std::ssize(statistics); ++j) {
    const std::string &stem = statistics[j].stem, &name = frame.columns[j].name;
    Index spread = find(Kind::spread, stem);
    // As in mean_wait, sd.
    if (spread < 0 && j + 1 < std::ssize(statistics) && j + 1 == find(Kind::spread, "")) spread = j + 1;
    if (statistics[j].kind != Kind::mean || spread < 0) continue;
    const bool is_wanted = std::any_of(wanted.begin(), wanted.end(), [&](const std::string& asked) {
      return frame.find(asked) == j ||
             (!stem.empty() && frame.find(asked) < 0 && join(words_of(asked), "_") == stem);
    });
    Index count = find(Kind::count, stem) >= 0 ? find(Kind::count, stem) : find(Kind::count, "");
    // Among the inputs, n or size may well be one.
    const bool sure =
        count >= 0 && fold_name(frame.columns[count].name) != "size" &&
        (fold_name(frame.columns[count].name).size() > 1 || frame.columns[count].distinct(2) == 1);
    if (count >= 0 &&
        !(count > j || (sure && count == j - 1) || fold_name(frame.columns[count].name).starts_with("rep")))
      count = -1;
    const bool is_released_layout =
        fold_name(name) == "mean" && count >= 0 && fold_name(frame.columns[count].name) == "replications";
    // The settings of a distribution take few values, and a summary nearly as many as there are rows.
    const bool is_setting = frame.rows() >= 6 &&
                            2 * frame.columns[j].distinct(frame.rows()) <= frame.rows() &&
                            j + 3 < std::ssize(statistics);
    if (is_wanted || (j >= tail && !is_setting) || (is_released_layout && wanted.empty()))
      summaries.push_back({stem.empty() ? name : stem, j, spread, statistics[spread].spread, count});
  }
  return summaries;
}

}  // namespace simsurf
