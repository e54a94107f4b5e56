#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/strategies/design/design.hpp>
#include <simsurf/experiments/strategies/strategies.hpp>
#include <simsurf/experiments/study/sequential_spec.hpp>
#include <simsurf/experiments/study/session.hpp>
#include <simsurf/experiments/study/supervisor.hpp>
#include <simsurf/experiments/study/upgrade.hpp>

namespace simsurf {
namespace {

/// Reads a store, and keeps what is written to it in memory.
class StoreAsItIs : public NoLedger {
 public:
  explicit StoreAsItIs(Store& store) : store_(store) {}

  std::optional<std::string> read(const std::string& key, Index part) override {
    return written_[key].contains(part) ? written_[key][part] : store_.read(key, part);
  }
  Strings read_all(const std::string& key) override {
    Strings values = store_.read_all(key);
    for (const auto& entry : written_[key]) values.push_back(entry.second);
    return values;
  }
  void write(const std::string& key, Index part, const std::string& bytes, Kind /*kind*/) override {
    written_[key][part] = bytes;
  }

 private:
  Store& store_;
  std::map<std::string, std::map<Index, std::string>> written_;
};

std::unique_ptr<Store> open_store(const StudySpec& spec, const Path& out, bool only_looks) {
  const bool is_there = !out.empty() && exists(out / "store.sqlite");
  if (!is_there) require_budget(spec, 0, false);
  if (out.empty() || (only_looks && !is_there)) return nullptr;
  return std::make_unique<Store>(out, only_looks ? Store::Mode::read_only : Store::Mode::create);
}

std::unique_ptr<Ledger> stand_in_for(Store* store, bool only_looks) {
  if (store == nullptr) return std::make_unique<NoLedger>();
  return only_looks ? std::make_unique<StoreAsItIs>(*store) : nullptr;
}

Index worked_under(Store& store, const std::string& key) {
  Index worked = 0;
  for (const std::string& bytes : store.read_all(key)) {
    const Archive record = Archive::from_bytes(bytes);
    for (const RunSpan& span : RunRecord::spans_in(record)) worked += span.count;
    if (record.has("failed")) worked -= std::ssize(record.numbers("failed"));
  }
  return worked;
}

}  // namespace

std::string Reckoning::sentence() const {
  return fmt::format("Runs: {} reused, {}{} new, {} set aside.", reused,
                     is_bound && fresh > 0 ? "up to " : "", fresh, set_aside);
}

Session::Session(const StudySpec& spec, const StudyOptions& options, bool only_looks)
    : spec_(spec),
      options_(options),
      only_looks_(only_looks),
      store_(open_store(spec, options.out, only_looks)),
      stand_in_(stand_in_for(store_.get(), only_looks)),
      guard(stand_in_ ? *stand_in_ : *store_, options.accept_changes, options.quiet),
      runs(spec, guard, guard.version_of(spec.simulator, files_of(spec.design)), options.retry_failed),
      driver(spec, strategies_for(spec), guard, runs, monitor) {}

Path Session::workspace() const { return store_ && !only_looks_ ? workspace_in(options_.out) : Path(); }

Batch Session::unissued_design() const {
  const RunLog& log = driver.log();
  if (log.size() > log.inherited()) return Batch();
  return DesignStrategy(spec_).next({log, log}, {}).batch;
}

void Session::take_up() {
  runs.choose_lengths(monitor, workspace(), !only_looks_);
  if (store_) upgrade_journals(spec_, runs, guard, store_->keys("journal/"), options_.out);
  driver.take_up();
  const Index inherited = driver.log().inherited();
  if (spec_.goal || spec_.calibration)
    require_budget(
        spec_,
        spec_.refinement ? inherited : std::min(inherited, spec_.design_runs() - unissued_design().runs()),
        inherited > 0);
}

Reckoning Session::reckon() const {
  const RunLog& log = driver.log();
  Reckoning reckoning{.reused = log.finished(), .is_bound = spec_.is_sequential() || spec_.seeks_precision()};
  Index worked = log.count(RunLog::State::worked), paid = log.finished() - log.inherited();
  const Batch design = runs.stored().size() > 0 ? unissued_design() : Batch();
  for (Index i = 0; i < design.requests(); ++i) {
    const Point x = design.points.row(i);
    // Only a run length that differs between points needs the point's number, which takes a search.
    const Index point = spec_.run_length.rule == RunLength::Rule::fixed ? 0 : log.find(x);
    for (const RunBook::Found& found : runs.find(runs.site(point, x, design.common).id, design.firsts[i],
                                                 design.firsts[i] + design.counts[i])) {
      reckoning.reused += found.count;
      paid += found.count;
      worked += runs.stored().causes.contains(found.row) ? 0 : found.count;
    }
  }
  reckoning.fresh =
      std::max(driver.has_answer() ? 0 : spec_.most_runs() - paid, log.count(RunLog::State::pending));
  if (!store_) return reckoning;
  const Index pilots = spec_.points.rows() * spec_.run_length.pilot_replications;
  for (const std::string& key : store_->keys(fmt::format("{}study/", kRunsPrefix))) {
    const bool is_own = key == runs.key();
    const Index stored = is_own && runs.stored().size() > 0
                             ? runs.stored().size() - std::ssize(runs.stored().causes)
                             : worked_under(*store_, key),
                unused = std::max<Index>(stored - (is_own ? worked + pilots : 0), 0);
    reckoning.set_aside += unused;
    reckoning.seconds_set_aside += std::fmax(double(unused) * stored_run_seconds(*store_, key), 0);
  }
  return reckoning;
}

}  // namespace simsurf
