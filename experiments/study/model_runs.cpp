#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/runs/service.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/study/model_runs.hpp>
#include <simsurf/simulators/chunk_scope.hpp>

namespace simsurf {
namespace {

/// A study that was stopped because this share of its runs failed is run again after something is mended.
constexpr double kHopelessShare = 0.9;

RunRecord::Wanted items_of_series(const StudySpec& spec) {
  if (spec.series.empty()) return {};
  return [&spec](std::string_view name) {
    const auto item = item_of(name);
    return item && std::ranges::count(spec.series, item->first, &SeriesSpec::name) > 0;
  };
}

}  // namespace

ModelRuns::ModelRuns(const StudySpec& spec, Ledger& ledger, const std::string& version, bool retries)
    : spec_(spec),
      ledger_(ledger),
      key_(
          fmt::format("{}study/{}", kRunsPrefix,
                      digest(fmt::format("{} {} {}", spec.seed, essential_settings(spec.simulator), version) +
                             spec.identity_of_draws()))),
      sites_(spec.domain, spec.seed, false),
      common_sites_(spec.domain, spec.seed, true),
      keeper_(ledger, key_, spec.simulator->responses(), Ledger::Kind::result, items_of_series(spec)),
      retries_(retries || (!spec.is_external() && stored().size() > 0 &&
                           double(stored().causes.size()) >= kHopelessShare * double(stored().size()))) {
  if (const std::optional<std::string> bytes = ledger.read("excused/" + key_, 0))
    for (const RunSpan& span : RunRecord::spans_in(Archive::from_bytes(*bytes)))
      excused_.emplace(span.site, span.first);
}

void ModelRuns::choose_lengths(SamplingMonitor& monitor, const Path& workspace, bool may_simulate) {
  const RunLength& rule = spec_.run_length;
  const bool has_pilots = rule.rule == RunLength::Rule::pilot;
  if (rule.rule == RunLength::Rule::fixed || (has_pilots && !may_simulate)) return;
  const Points points(spec_.points);
  std::vector<RunRequest> requests;
  for (Index i = 0; i < points.size() && has_pilots; ++i) requests.push_back({i, 0, rule.pilot_replications});
  Table pilots(std::ssize(requests), rule.pilot_replications);
  const SitesByValue& sites = spec_.common_random_numbers ? common_sites_ : sites_;
  if (has_pilots)
    RunService(spec_.simulator.object, ledger_, monitor,
               {.key = key_, .records_failures = true, .workspace = workspace})
        .run({points, [&](Index, Point x) { return sites(x, rule.length, Activity::pilot); }, requests,
              [&](const Delivery& got) {
                for (Index k = 0; k < got.count; ++k)
                  pilots(got.request, got.first + k) = got.runs.values(got.row + k, 0);
              }});
  for (Index i = 0; i < points.size(); ++i) {
    const Point x = spec_.points.row(i);
    Tally seen;
    for (Index r = 0; r < pilots.columns() && has_pilots; ++r)
      if (!std::isnan(pilots(i, r))) seen.add(pilots(i, r));
    lengths_.push_back(
        has_pilots
            ? rule.for_variance(seen.variance() * double(rule.length), seen.mean(), spec_.replications[i])
            : rule.for_variance(spec_.simulator->asymptotic_variance(x).value_or(0),
                                spec_.simulator->truth(x).value_or(0), spec_.replications[i]));
  }
}

RunSite ModelRuns::site(Index point, Point x, bool common) const {
  return (common ? common_sites_ : sites_)(x,
                                           lengths_.empty() ? spec_.run_length.length : lengths_.at(point));
}

std::vector<RunBook::Found> ModelRuns::find(const Hash& site, Index first, Index last) const {
  std::vector<RunBook::Found> found = keeper_.book().find(site, first, last, !retries_);
  const std::lock_guard guard(mutex_);
  std::erase_if(found, [&](const RunBook::Found& span) {
    return excused_.contains({site, span.first}) && stored().causes.contains(span.row);
  });
  return found;
}

void ModelRuns::keep(const Chunk& chunk) {
  keeper_.keep(chunk);
  if (!chunk.first_failure) return;
  const std::lock_guard guard(mutex_);
  const std::size_t before = excused_.size();
  for (const RunSpan& span : chunk.results.spans)
    excused_.erase(excused_.lower_bound({span.site, span.first}),
                   excused_.lower_bound({span.site, span.first + span.count}));
  if (excused_.size() < before) save_excused();
}

void ModelRuns::excuse(const std::vector<RunSpan>& failures) {
  const std::lock_guard guard(mutex_);
  for (const RunSpan& span : failures) excused_.emplace(span.site, span.first);
  save_excused();
}

void ModelRuns::save_excused() {
  RunRecord record;
  for (const auto& [site, replication] : excused_) record.spans.push_back({site, replication, 1});
  ledger_.write("excused/" + key_, 0, record.bytes({}), Ledger::Kind::result);
}

}  // namespace simsurf
