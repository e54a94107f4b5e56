#include <thread>

#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/comparison/runner.hpp>
#include <simsurf/experiments/comparison/worker.hpp>
#include <simsurf/experiments/runs/cluster.hpp>

namespace simsurf {
namespace {

class RemoteUnits : public UnitSource {
 public:
  explicit RemoteUnits(const Spec& spec) : identity_(spec.manifest.identity()) {}

  std::optional<Unit> claim() override {
    const Archive reply = Cluster::instance().ask(cluster_request("claim", identity_));
    if (!reply.has("cell")) return std::nullopt;
    return Unit{reply.integer("cell"), reply.integer("macro_replication"), reply.integers("entries")};
  }

  void finish(const Unit& unit, Index /*points_reported*/) override {
    Cluster::instance().ask(cluster_request("finish", "", unit.cell));
  }

 private:
  std::string identity_;
};

}  // namespace

Run::Run(const Spec& spec, RunOptions options)
    : spec_(spec),
      options_(std::move(options)),
      store_(options_.out, Store::Mode::create, options_.disk_budget) {
  Manifest manifest = spec.manifest;
  manifest.shard = options_.shard;
  manifest.shards = options_.shards;
  store_.set_manifest(manifest);
  Strings wanted;
  for (const Cell& cell : spec.cells)
    wanted.insert(wanted.end(), {cell.data_key(), cell.pilot_key(), cell.reference_key()});
  store_.make_room(wanted);
  schedule_.emplace(spec, store_, options_.shard, options_.shards, options_.quiet);
}

Archive Run::answer(const Archive& request, bool& last) {
  const std::string &verb = request.text("verb"), &key = request.text("key");
  Archive reply;
  try {
    if (verb == "leave") {
      last = true;
      if (!key.empty() && remote_error_.empty()) remote_error_ = key;
      if (!key.empty()) monitor_.stopping = true;
    } else if (verb == "finish") {
      schedule_->finish({request.integer("number"), 0, {}}, 0);
    } else if (verb != "claim") {
      reply = RemoteLedger::answer(request, store_);
    } else if (key != spec_.manifest.identity()) {
      throw WorkError(
          "the ranks do not agree on the work; give them the same spec, scripts, plug-ins and --memory");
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
  {
    std::jthread server;
    if (Cluster& cluster = Cluster::instance(); cluster.size() > 1) {
      cluster.next_round();
      server = std::jthread(
          [&] { cluster.serve([&](const Archive& request, bool& last) { return answer(request, last); }); });
    }
    with_threads(options_.threads, [&] { work_through(spec_, *schedule_, store_, monitor_); });
  }
  if (!remote_error_.empty()) throw WorkError("{}", remote_error_);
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

void assist_run(const Spec& spec, Index threads) {
  Cluster::instance().next_round();
  RemoteUnits units(spec);
  RemoteLedger ledger;
  SamplingMonitor monitor;
  std::string error;
  try {
    with_threads(threads, [&] { work_through(spec, units, ledger, monitor); });
  } catch (const std::exception& failure) {
    error = fmt::format("rank {}: {}", Cluster::instance().rank(), failure.what());
  }
  Cluster::instance().ask(cluster_request("leave", error));
}

Results run(const Spec& spec, const RunOptions& options) {
  Run job(spec, options);
  job.execute();
  return job.publish();
}

}  // namespace simsurf
