#include <algorithm>

#include <simsurf/analysis/scoring/agreement.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {
namespace {

/// In points of relative difference. The papers leave out settings, such as service rates, that move a cell
/// this far.
constexpr double kAgreeingGap = 15;

/// The measured values that agree with a printed one, which is a number or a bound such as ">0".
std::optional<std::pair<double, double>> agreeing_range(const std::string& printed) {
  const bool above = printed.starts_with('>'), below = printed.starts_with('<');
  const std::optional<double> value = parse_number(printed.substr(above || below ? 1 : 0));
  if (!value) return std::nullopt;
  return std::pair(below ? -kInfinity : *value - kAgreeingGap, above ? kInfinity : *value + kAgreeingGap);
}

}  // namespace

Strings agreement_with_paper(const Results& results) {
  Index agreeing = 0, better = 0, worse = 0, doubtful = 0, unpublished = 0, unmeasured = 0;
  for (const ResultRow& row : results.rows) {
    const Facts facts = results.manifest.facts(results.cell(row), row.row);
    const auto range =
        agreeing_range(published_value(results.manifest.published, "results", facts, "published"));
    const double measured = row.value("relative_difference");
    if (!range || std::isnan(measured)) {
      ++(range ? unmeasured : unpublished);
      continue;
    }
    const auto [lowest, highest] = *range;
    ++(measured < lowest ? better : (measured > highest ? worse : agreeing));
    const double reach = row.finished < 2 ? kInfinity
                                          : student_quantile(0.975, double(row.finished - 1)) *
                                                row.value("relative_difference_se");
    if (!(reach < std::min(std::abs(measured - lowest), std::abs(measured - highest)))) ++doubtful;
  }
  if (agreeing + better + worse == 0) return {};
  const auto with_verb = [](Index count, const char* singular, const char* plural) {
    return fmt::format("{} {}", count, count == 1 ? singular : plural);
  };
  Strings sentences;
  if (unpublished > 0)
    sentences.push_back(with_verb(unpublished, "cell has", "cells have") +
                        " no published value to compare with.");
  if (unmeasured > 0) sentences.push_back(with_verb(unmeasured, "cell has", "cells have") + " no result.");
  sentences.push_back(fmt::format("Against the paper: {} to within {} points, {} better, and {} worse.",
                                  with_verb(agreeing, "cell agrees", "cells agree"), kAgreeingGap,
                                  with_verb(better, "is", "are"), with_verb(worse, "is", "are")));
  if (doubtful > 0)
    sentences.push_back(
        fmt::format("More macro-replications could change the verdict on {} of them.", doubtful));
  return sentences;
}

}  // namespace simsurf
