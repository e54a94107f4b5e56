#pragma once

#include <simsurf/analysis/report/page.hpp>
#include <simsurf/analysis/scenarios/curves.hpp>
#include <simsurf/analysis/scenarios/precision.hpp>

namespace simsurf::scenarios {

/// A whole comparison, and the forms in which people read it.
struct Account {
  explicit Account(Runs given, std::optional<Precision> wanted = std::nullopt);

  /// Such a response has shown no scale, so its interval bounds only the chance of another value.
  bool is_always_zero(Index response) const;

  // sentences.cpp
  /// What was found, a paragraph for each of the leading responses, and then how far it can be relied on.
  Strings summary() const;
  Strings warnings() const;

  // sheets.cpp
  /// scenarios.csv, and with series also series.csv and warmup.csv.
  std::map<std::string, Sheet> files() const;
  /// Every response in every scenario, rounded.
  Sheet overview() const;
  /// The same in narrow tables, of the leading responses.
  std::vector<Sheet> for_terminal() const;

  // figures.cpp
  std::vector<Page::Section> sections() const;
  Page page(const std::string& title, const Strings& all_warnings) const;

  Runs runs;
  std::optional<Precision> precision;
  std::vector<Results> results;            // for each response
  std::vector<std::vector<Curve>> curves;  // for each timeline
  /// The responses, with those that the precision names first.
  std::vector<Index> order;
};

}  // namespace simsurf::scenarios
