#include <simsurf/experiments/executors/local.hpp>
#include <simsurf/experiments/executors/mpi.hpp>
#include <simsurf/experiments/runs/cluster.hpp>

namespace simsurf {
namespace {

/// A message takes about as long as a local chunk, so a distant one is this many times as large.
constexpr double kDistantStretch = 8;
constexpr int kLongestNapMilliseconds = 20;

void work_for_rank_zero(const Simulator& simulator, const std::string& identity, const Path& workspace) {
  const Strings responses = simulator.responses();
  Archive request = cluster_request("work", identity, 1);
  for (int idle = 0;;) {
    const Archive reply =
        Cluster::instance().ask(std::exchange(request, cluster_request("work", identity, 1)));
    if (reply.has("dismissed")) return;
    idle = reply.has("chunk") ? 0 : std::min(idle + 1, kLongestNapMilliseconds);
    std::this_thread::sleep_for(std::chrono::milliseconds(idle));
    if (idle > 0) continue;
    try {
      Chunk chunk = Chunk::from_archive(reply.nested("chunk"), responses);
      chunk.simulate(simulator, std::ssize(responses), {.workspace = &workspace, .stretch = kDistantStretch});
      request.put("number", double(chunk.next_size(kDistantStretch)));
      request.put("chunk", chunk.archive(responses));
    } catch (...) {
      put_error(request, std::current_exception());
    }
  }
}

}  // namespace

MpiExecutor::MpiExecutor(RunBoard& board, std::string identity)
    : board_(board), identity_(std::move(identity)) {
  Cluster& cluster = Cluster::instance();
  cluster.next_round();
  server_ = std::thread([this, &cluster] {
    cluster.serve([&](const Archive& request, bool& last) { return answer(request, last); });
  });
}

MpiExecutor::~MpiExecutor() {
  if (server_.joinable()) server_.join();
}

void MpiExecutor::finish() {
  server_.join();
  if (parting_error_) std::rethrow_exception(parting_error_);
}

Archive MpiExecutor::answer(const Archive& request, bool& last) {
  Archive reply;
  if (request.text("verb") == "leave") {
    last = true;
    if (!parting_error_) parting_error_ = error_in(request);
    return reply;
  }
  if (request.has("chunk")) board_.tell(Chunk::from_archive(request.nested("chunk"), board_.responses()));
  if (const std::exception_ptr error = error_in(request)) board_.fail(error);
  if (board_.is_closed())
    reply.put("dismissed", 1.0);
  else if (request.text("key") != identity_)
    board_.raise(std::make_exception_ptr(
        WorkError("the ranks do not agree on the model; give them the same spec, scripts and plug-ins")));
  else if (const std::optional<Chunk> chunk = board_.ask(request.integer("number")))
    reply.put("chunk", chunk->archive(board_.responses()));
  return reply;
}

void help_rank_zero(const Simulator& simulator, const std::string& identity, const Path& workspace,
                    Index workers) {
  Cluster& cluster = Cluster::instance();
  cluster.next_round();
  WorkerThreads().start(workers, [&] { work_for_rank_zero(simulator, identity, workspace); });
  Archive farewell = cluster_request("leave");
  try {
    simulator.audit();
  } catch (...) {
    put_error(farewell, std::current_exception());
  }
  cluster.ask(farewell);
}

}  // namespace simsurf
