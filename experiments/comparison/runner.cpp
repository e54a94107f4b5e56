#include <thread>

#include <simsurf/experiments/comparison/examiner.hpp>
#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/comparison/runner.hpp>
#include <simsurf/experiments/comparison/worker.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/runs/versions.hpp>
#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/spec/subject.hpp>

namespace simsurf {
namespace {

class RemoteUnits : public UnitSource {
 public:
  std::optional<Unit> claim() override {
    const Archive reply = Cluster::instance().ask(cluster_request("claim"));
    if (!reply.has("cell")) return std::nullopt;
    return Unit{reply.integer("cell"), reply.integer("macro_replication"), reply.integers("entries")};
  }

  void finish(const Unit& unit, Index /*points_reported*/) override {
    Cluster::instance().ask(cluster_request("finish", "", unit.cell));
  }
};

/// Gives the cells the keys that their work has in this ledger.
void adopt_keys(Spec& spec, const Strings& versions, Ledger& ledger, const Path& out) {
  for (std::size_t c = 0; c < spec.cells.size(); ++c) {
    Cell& cell = spec.cells[c];
    cell.set_version(versions.at(c));
    if (!out.empty()) cell.workspace = workspace_in(out);
    if (cell.design.type != "sobol" || cell.design->fingerprint().empty()) continue;
    // Runs that were made before scrambled points started at the first are used where they are.
    const Cell earlier = cell.without_first_sobol_point();
    bool stored = false;
    for (Index m = 0; m < cell.macro_replications && !stored; ++m)
      stored = !ledger.read_all(fmt::format("{}/{}", earlier.data_key(), m)).empty();
    for (const Cell::Entry& entry : earlier.entries)
      stored = stored || !ledger.read_all(earlier.first_score_key(entry)).empty();
    if (stored) cell = earlier;
  }
  spec.describe_cells();
}

}  // namespace

Run::Run(const Spec& spec, RunOptions options)
    : spec_(spec),
      identity_(spec.manifest.identity()),
      options_(std::move(options)),
      store_(options_.out, Store::Mode::create, options_.disk_budget) {
  for (const Path& folder : options_.reuse) absorb_folder(store_, folder);
  guard_ = std::make_unique<VersionGuard>(store_, options_.accept_changes, options_.quiet);
  clear_workspace(options_.out);
  settle_keys();
  spec_.manifest.shard = options_.shard;
  spec_.manifest.shards = options_.shards;
  store_.set_manifest(spec_.manifest);
  schedule_.emplace(spec_, store_, options_.shard, options_.shards,
                    options_.quiet || options_.reference_only);
}

Run::~Run() = default;

void Run::settle_keys() {
  std::vector<Path> designs;
  for (const Cell& cell : spec_.cells)
    for (const Path& file : files_of(cell.design)) designs.push_back(file);
  for (const Cell& cell : spec_.cells) versions_.push_back(guard_->version_of(cell.simulator, designs));
  adopt_keys(spec_, versions_, store_, options_.out);
  Strings wanted;
  for (const Cell& cell : spec_.cells) {
    // The runs of a model that can change may have cost days, and a change never deletes them.
    if (cell.simulator->files() || first_version(cell.simulator) != " ") return;
    wanted.insert(wanted.end(), {cell.data_key(), cell.pilot_key(), cell.reference_key()});
    for (const Activity activity : {Activity::simulation, Activity::pilot, Activity::reference}) {
      const std::string key = cell.runs_key(activity, 0);
      wanted.push_back(key.substr(0, key.rfind('/')));
    }
  }
  store_.make_room(wanted);
}

Archive Run::answer(const Archive& request, bool& last) {
  const std::string &verb = request.text("verb"), &key = request.text("key");
  Archive reply;
  try {
    if (verb == "leave") {
      last = true;
      if (!remote_error_) remote_error_ = error_in(request);
      if (remote_error_) monitor_.stopping = true;
    } else if (verb == "claim_work" && monitor_.stopping) {
      throw WorkError("another rank has failed");
    } else if (verb == "versions") {
      if (key != identity_)
        throw WorkError(
            "the ranks do not agree on the work; give them the same spec, scripts, plug-ins and --memory");
      reply.put("versions", versions_);
    } else if (verb == "finish") {
      schedule_->finish({request.integer("number"), 0, {}}, 0);
    } else if (verb != "claim") {
      reply = RemoteLedger::answer(request, *guard_);
    } else if (const std::optional<Unit> unit = monitor_.stopping ? std::nullopt : schedule_->claim()) {
      reply.put("cell", double(unit->cell));
      reply.put("macro_replication", double(unit->macro_replication));
      reply.put("entries", unit->entries);
    }
  } catch (const std::exception& error) {
    reply.put("error", std::string(error.what()));
  }
  return reply;
}

void Run::execute() {
  if (options_.reference_only) {
    guard_->distrusting([&] {
      for (const Cell& cell : spec_.cells) {
        with_threads(options_.threads, [&] { const Examiner examiner(cell, *guard_, monitor_); });
        cell.simulator->audit();
      }
    });
    return;
  }
  guard_->distrusting([&] {
    std::jthread server;
    if (Cluster& cluster = Cluster::instance(); cluster.size() > 1) {
      cluster.next_round();
      server = std::jthread(
          [&] { cluster.serve([&](const Archive& request, bool& last) { return answer(request, last); }); });
    }
    with_threads(options_.threads, [&] { work_through(spec_, *schedule_, *guard_, monitor_); });
    if (server.joinable()) server.join();
    if (remote_error_) std::rethrow_exception(remote_error_);
  });
  guard_->note_outputs();
}

Results Run::publish() {
  const std::lock_guard guard(mutex_);
  Results results = store_.results();
  if (results.complete || monitor_.stopping || options_.shards > 1) schedule_->stop();
  write_outputs(results, options_.out);
  return results;
}

Results Run::abandon() {
  mutex_.lock();
  schedule_->stop();
  Results results = store_.results();
  store_.freeze();
  write_outputs(results, options_.out);
  return results;
}

void assist_run(const Spec& spec, Index threads, const Path& out) {
  Cluster& cluster = Cluster::instance();
  cluster.next_round();
  RemoteUnits units;
  RemoteLedger ledger;
  SamplingMonitor monitor;
  Archive farewell = cluster_request("leave");
  try {
    Spec own = spec;
    adopt_keys(own, cluster.ask(cluster_request("versions", spec.manifest.identity())).texts("versions"),
               ledger, out);
    with_threads(threads, [&] { work_through(own, units, ledger, monitor); });
  } catch (const std::exception&) {
    put_error(farewell, std::current_exception());
  }
  cluster.ask(farewell);
}

Results run(const Spec& spec, const RunOptions& options) {
  Run job(spec, options);
  job.execute();
  return job.publish();
}

}  // namespace simsurf
