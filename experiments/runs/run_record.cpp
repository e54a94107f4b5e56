#include <algorithm>
#include <cstring>

#include <simsurf/core/error.hpp>
#include <simsurf/experiments/runs/run_record.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

/// Call it before the runs themselves are appended.
void append_undeclared(Runs& runs, const Runs& more) {
  if (runs.undeclared_names.empty() && more.undeclared_names.empty()) return;
  std::vector<Index> places = indices(std::ssize(more.undeclared_names));
  if (runs.undeclared_names != more.undeclared_names) {
    std::unordered_map<std::string, Index> known;
    for (const std::string& name : runs.undeclared_names) known.emplace(name, std::ssize(known));
    for (Index& place : places) {
      const auto [entry, is_new] = known.emplace(more.undeclared_names[place], std::ssize(known));
      if (is_new) runs.undeclared_names.push_back(entry->first);
      place = entry->second;
    }
  }
  const Index width = std::ssize(runs.undeclared_names);
  if (width > runs.undeclared.columns()) {
    Table wider(runs.size(), width, kUnnamed);
    for (Index row = 0; row < runs.undeclared.rows(); ++row)
      std::ranges::copy(runs.undeclared.row(row), wider.row(row).begin());
    runs.undeclared = std::move(wider);
  }
  std::vector<double> values(width, kUnnamed);
  for (Index row = 0; row < more.size(); ++row) {
    for (Index k = 0; k < std::ssize(places); ++k) values[places[k]] = more.undeclared(row, k);
    runs.undeclared.append(values);
  }
}

std::vector<double> whole_rows(const Runs& runs) {
  std::vector<double> values;
  for (Index row = 0; row < runs.size(); ++row)
    for (const Point part : {runs.values.row(row), runs.undeclared.row(row)})
      values.insert(values.end(), part.begin(), part.end());
  return values;
}

}  // namespace

Archive archive_outcomes(const std::vector<Outcome>& outcomes) {
  Responses singles;
  for (const Outcome& outcome : outcomes) singles.append({&outcome, 1}, true);
  return singles.archive();
}

std::vector<Outcome> outcomes_from(const Archive& archive) {
  std::vector<Outcome> outcomes;
  for (const PointDetail& detail : Responses::from_archive(archive).details) {
    Outcome& outcome = outcomes.emplace_back(detail.values.at(0));
    outcome.gradient = detail.gradient;
    outcome.statistics = detail.statistics;
    for (const RegimeSummary& regime : detail.regimes)
      outcome.regimes.push_back({regime.label, regime.share, regime.mean});
  }
  return outcomes;
}

void Runs::append(const Outcome& outcome) {
  if (!outcome.regimes.empty() || !outcome.gradient.empty() || !outcome.statistics.empty())
    detailed[size()] = outcome;
  if (values.columns() == 1) return values.append({&outcome.y, 1});
  std::vector<double> row(values.columns());
  for (Index k = 0; k < values.columns(); ++k)
    row[k] = std::isinf(outcome.response(k)) ? kMissing : outcome.response(k);
  values.append(row);
}

void Runs::append_failure(std::string cause) {
  causes[size()] = std::move(cause);
  values.append(std::vector(values.columns(), kMissing));
}

void Runs::append(const Runs& more) {
  append_undeclared(*this, more);
  for (const auto& [row, cause] : more.causes) causes[size() + row] = cause;
  for (const auto& [row, outcome] : more.detailed) detailed[size() + row] = outcome;
  for (Index row = 0; row < more.size(); ++row) values.append(more.values.row(row));
}

Outcome Runs::outcome(Index row) const {
  Outcome result = Outcome::of(values.row(row));
  if (const auto found = detailed.find(row); found != detailed.end()) {
    result.regimes = found->second.regimes;
    result.gradient = found->second.gradient;
    result.statistics = found->second.statistics;
  }
  return result;
}

void RunRecord::append(const RunRecord& more) {
  spans.insert(spans.end(), more.spans.begin(), more.spans.end());
  runs.append(more.runs);
}

std::string RunRecord::bytes(const Strings& responses) const {
  static_assert(sizeof(RunSpan) == 32, "spans are stored as they lie in memory");
  std::vector<Index> failed, detailed;
  Strings causes;
  std::vector<Outcome> details;
  for (const auto& [row, cause] : runs.causes) {
    failed.push_back(row);
    causes.push_back(cause);
  }
  for (const auto& [row, outcome] : runs.detailed) {
    detailed.push_back(row);
    details.push_back(outcome);
  }
  Archive archive;
  Strings names = responses;
  names.insert(names.end(), runs.undeclared_names.begin(), runs.undeclared_names.end());
  archive.put("responses", names);
  archive.put("spans",
              std::string(reinterpret_cast<const char*>(spans.data()), spans.size() * sizeof(RunSpan)));
  if (runs.undeclared_names.empty())
    archive.put("values", runs.values.values());
  else
    archive.put("values", whole_rows(runs));
  if (!failed.empty()) {
    archive.put("failed", failed);
    archive.put("causes", causes);
  }
  if (!detailed.empty()) {
    archive.put("detailed", detailed);
    archive.put("details", archive_outcomes(details));
  }
  return archive.bytes();
}

std::vector<RunSpan> RunRecord::spans_in(const Archive& record) {
  const std::string& bytes = record.text("spans");
  std::vector<RunSpan> found(bytes.size() / sizeof(RunSpan));
  if (!found.empty()) std::memcpy(found.data(), bytes.data(), found.size() * sizeof(RunSpan));
  return found;
}

std::optional<RunRecord> RunRecord::from_bytes(std::string_view bytes, const Strings& responses,
                                               const Wanted& wanted) {
  const Archive archive = Archive::from_bytes(bytes);
  const Strings stored = archive.texts("responses");
  RunRecord record{spans_in(archive), Runs()};
  Index count = 0;
  for (const RunSpan& span : record.spans) count += span.count;
  const Table all(std::ssize(stored), archive.numbers("values", count * std::ssize(stored)));
  std::vector<Index> columns = indices(std::ssize(responses)), others;
  if (stored.size() < responses.size() || !std::equal(responses.begin(), responses.end(), stored.begin()))
    for (Index& column : columns) column = std::ranges::find(stored, responses[column]) - stored.begin();
  if (std::ranges::count(columns, all.columns()) == 0)
    record.runs.values = all.select_columns(columns);
  else if (archive.has("failed") && std::ssize(archive.texts("causes")) == count)
    record.runs.values = Table(count, std::ssize(responses), kMissing);
  else
    return std::nullopt;
  std::ranges::sort(columns);
  for (Index k = 0; k < all.columns() && wanted; ++k)
    if (!std::ranges::binary_search(columns, k) && wanted(stored[k])) others.push_back(k);
  record.runs.undeclared_names = select(stored, others);
  record.runs.undeclared = all.select_columns(others);
  if (archive.has("failed")) {
    const Strings causes = archive.texts("causes");
    for (const Index row : archive.integers("failed", count))
      record.runs.causes.emplace(row, causes.at(record.runs.causes.size()));
  }
  if (archive.has("detailed")) {
    const std::vector<Outcome> details = outcomes_from(archive.nested("details"));
    for (const Index row : archive.integers("detailed", count))
      record.runs.detailed.emplace(row, details.at(record.runs.detailed.size()));
  }
  return record;
}

void RunBook::add(const RunRecord& record) {
  Index row = 0;
  for (const RunSpan& span : record.spans) {
    // A failure gets a span of its own, so that it can be passed over.
    for (Index first = span.first, last = span.first + span.count; first < last;) {
      const auto failure = record.runs.causes.lower_bound(row);
      const Index working = failure == record.runs.causes.end() ? last - first : failure->first - row;
      const Index count = std::clamp<Index>(working, 1, last - first);
      spans_.emplace(span.site, Found{first, count, runs_.size() + row});
      first += count;
      row += count;
    }
  }
  runs_.append(record.runs);
}

std::vector<RunBook::Found> RunBook::find(const Hash& site, Index first, Index last,
                                          bool with_failures) const {
  std::vector<Found> candidates, found;
  for (auto [entry, end] = spans_.equal_range(site); entry != end; ++entry)
    if (entry->second.first < last && (with_failures || !runs_.causes.contains(entry->second.row)))
      candidates.push_back(entry->second);
  std::sort(candidates.begin(), candidates.end(), [&](const Found& a, const Found& b) {
    return std::pair(a.first, runs_.causes.contains(a.row)) <
           std::pair(b.first, runs_.causes.contains(b.row));
  });
  for (const Found& span : candidates) {
    const Index begin = std::max(first, span.first), end = std::min(last, span.first + span.count);
    if (begin >= end) continue;
    found.push_back({begin, end - begin, span.row + begin - span.first});
    first = end;
  }
  return found;
}

}  // namespace simsurf
