#include <algorithm>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/experiments/comparison/cell_data.hpp>
#include <simsurf/experiments/runs/export.hpp>
#include <simsurf/experiments/runs/progress.hpp>
#include <simsurf/experiments/runs/service.hpp>
#include <simsurf/experiments/runs/sites.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/spec/subject.hpp>

namespace simsurf {
namespace {

/// After so many failures and no success, other parts of the design are tried before going on.
constexpr Index kFailuresBeforeDoubt = 20, kProbes = 10;

class Exporter {
 public:
  Exporter(const Cell& cell, const SamplingPlan& plan, VersionGuard& guard,
           const std::function<void(std::string_view)>& write)
      : cell_(cell), plan_(plan), guard_(guard), write_(write), extras_(plan.simulator->extras()) {}

  void run(bool quiet) {
    std::vector<RunRequest> requests;
    for (Index i = 0; i < plan_.points->size(); ++i) {
      requests.push_back({i, 0, plan_.replications_at(i)});
      total_ += requests.back().last;
    }
    Progress progress("simulate", double(total_), total_, quiet, "runs");
    RunService service(plan_.simulator, guard_, monitor_,
                       {.records_failures = true, .only_after_seconds = kInfinity});
    try {
      service.run({*plan_.points, [&](Index i, Point x) { return site_by_row(plan_, i, x); }, requests,
                   [&](const Delivery& delivery) { receive(delivery); },
                   [&](Index runs, double seconds) {
                     progress.advance_runs(runs, seconds, thread_count());
                     slow_ = seconds > 0.01;
                   }});
    } catch (const Abandoned&) {
      // Nothing works, as is said below.
    }
    progress.close();
    flush();
    if (const auto failure = service.first_failure(); failure && worked_ == 0)
      throw_nothing_works(*failure, cell_.simulator);
    plan_.simulator->audit();
    if (!failures_.empty())
      notify(fmt::format("warning: {} of {} runs failed, and are left out. The first, at {}", failed_, total_,
                         failures_.begin()->second));
  }

 private:
  using Place = std::pair<Index, Index>;  // a point and a replication
  struct Rows {
    Index count;
    std::string text;
  };

  std::string header() const {
    Strings columns = cell_.domain.names();
    columns.emplace_back("replication");
    for (const Input& input : cell_.domain.inputs)
      if (extras_.gradient) columns.push_back("gradient_" + input.name);
    for (const Input& input : cell_.domain.inputs)
      if (extras_.statistics) columns.insert(columns.end(), {"count_" + input.name, "time_" + input.name});
    if (extras_.regimes) columns.insert(columns.end(), {"regime", "share"});
    columns.insert(columns.end(), cell_.responses.names().begin(), cell_.responses.names().end());
    return csv_line(columns);
  }

  void append_run(std::string& text, const std::string& inputs, Point x, Index replication,
                  const Outcome& outcome, Point responses) const {
    std::string start = inputs + std::to_string(replication) + ",";
    if (extras_.gradient) append_csv_numbers(start, outcome.gradient);
    if (extras_.statistics) append_csv_numbers(start, outcome.statistics);
    std::vector<double> values;
    const auto append_row = [&](const std::string& before, Point own) {
      cell_.responses.evaluate(x, own, values);
      text += before;
      append_csv_numbers(text, Point(values).subspan(x.size()));
      text.back() = '\n';
    };
    if (outcome.regimes.empty()) append_row(start, responses);
    for (const RegimeOutcome& regime : outcome.regimes) {
      std::string cells = csv_line({regime.label, exact_text(regime.share)});
      cells.back() = ',';
      append_row(start + cells, {&regime.y, 1});
    }
  }

  void receive(const Delivery& delivery) {
    std::vector<double> buffer;
    const Point x = plan_.points->row(delivery.request, buffer);
    std::string inputs, text;
    append_csv_point(inputs, cell_.domain, x);
    Index worked = 0, with_regimes = 0;
    std::string failure;
    for (Index k = 0; k < delivery.count; ++k) {
      if (const auto cause = delivery.runs.causes.find(delivery.row + k);
          cause != delivery.runs.causes.end()) {
        if (failure.empty())
          failure = fmt::format("{} (replication {}): {}", cell_.domain.describe(x), delivery.first + k,
                                cause->second);
        continue;
      }
      const Outcome outcome = delivery.runs.outcome(delivery.row + k);
      append_run(text, inputs, x, delivery.first + k, outcome, delivery.runs.values.row(delivery.row + k));
      ++worked;
      with_regimes += outcome.regimes.empty() ? 0 : 1;
    }

    const std::lock_guard guard(mutex_);
    if (worked > 0 && worked_ == 0) {
      // A program need not say beforehand that it has regimes.
      extras_.regimes = with_regimes > 0;
      ready_ = header();
    }
    if (with_regimes != (extras_.regimes ? worked : 0))
      throw WorkError("the simulator gave regimes in some replications only; give them in all");
    worked_ += worked;
    failed_ += delivery.count - worked;
    const Place place{delivery.request, delivery.first};
    if (!failure.empty() && (failures_.empty() || place < failures_.begin()->first))
      failures_ = {{place, failure}};
    waiting_[place] = {delivery.count, std::move(text)};
    while (auto next = waiting_.extract(next_)) {
      ready_ += next.mapped().text;
      if ((next_.second += next.mapped().count) == plan_.replications_at(next_.first))
        next_ = {next_.first + 1, 0};
    }
    if (slow_ || since_flush_.seconds() > 0.02) flush();
    if (worked_ == 0 && failed_ >= kFailuresBeforeDoubt && !std::exchange(probed_, true) && !works_anywhere())
      throw Abandoned();
  }

  /// A design may simply begin in a corner where the model fails.
  bool works_anywhere() const {
    const Index n = plan_.points->size();
    for (const Index i : sample(n, kProbes, StreamAddress(0, Activity::analysis).stream())) {
      std::vector<double> buffer;
      const Point x = plan_.points->row(i, buffer);
      Chunk probe;
      probe.parts = {{i, {plan_.address(i), 0, plan_.run_length(i, x)}, 1, {}}};
      probe.points = Table(x);
      probe.simulate(*plan_.simulator, cell_.responses.simulated(),
                     {.keeps_undeclared = false, .stretch = kInfinity});
      if (!probe.first_failure) return true;
    }
    return false;
  }

  void flush() {
    if (ready_.empty()) return;
    guard_.check();
    write_(std::exchange(ready_, {}));
    since_flush_ = {};
  }

  const Cell& cell_;
  const SamplingPlan& plan_;
  VersionGuard& guard_;
  const std::function<void(std::string_view)>& write_;
  Extras extras_;
  SamplingMonitor monitor_;
  std::mutex mutex_;
  std::map<Place, Rows> waiting_;
  std::map<Place, std::string> failures_;  // only the first
  Place next_{0, 0};
  std::string ready_;
  Stopwatch since_flush_;
  Index total_ = 0, worked_ = 0, failed_ = 0;
  std::atomic<bool> slow_{false};
  bool probed_ = false;
};

}  // namespace

void export_replications(const Cell& cell, Index macro_replication,
                         const std::function<void(std::string_view)>& write, bool quiet) {
  NoLedger ledger;
  VersionGuard guard(ledger, false, true);
  guard.version_of(cell.simulator, files_of(cell.design));
  SamplingMonitor monitor;
  const SamplingPlan plan = CellData(cell, ledger, monitor).plan(macro_replication);
  Exporter(cell, plan, guard, write).run(quiet);
}

}  // namespace simsurf
