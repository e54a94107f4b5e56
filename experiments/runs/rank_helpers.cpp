#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/experiments/runs/rank_helpers.hpp>

namespace simsurf {

RankHelpers::RankHelpers(std::string identity, Strings responses)
    : identity_(std::move(identity)), responses_(std::move(responses)) {
  Cluster& cluster = Cluster::instance();
  cluster.next_round();
  server_ = std::thread([this, &cluster] {
    cluster.serve([&](const Archive& request, bool& last) { return answer(request, last); });
  });
}

RankHelpers::~RankHelpers() {
  try {
    dismiss();
  } catch (const std::exception&) {
    // Another error is already on its way.
  }
}

void RankHelpers::dismiss() {
  {
    const std::lock_guard guard(mutex_);
    dismissed_ = true;
  }
  if (server_.joinable()) server_.join();
  if (parting_error_) std::rethrow_exception(std::exchange(parting_error_, nullptr));
}

RankHelpers::Engagement::Engagement(RankHelpers* helpers, RunService::Job& job) : helpers_(helpers) {
  if (helpers_ == nullptr) return;
  const std::lock_guard guard(helpers_->mutex_);
  helpers_->job_ = &job;
}

RankHelpers::Engagement::~Engagement() {
  if (helpers_ == nullptr) return;
  const std::lock_guard guard(helpers_->mutex_);
  helpers_->job_ = nullptr;
}

Archive RankHelpers::answer(const Archive& request, bool& last) {
  const std::lock_guard guard(mutex_);
  Archive reply;
  if (request.text("verb") == "leave") {
    last = true;
    if (!parting_error_) parting_error_ = error_in(request);
    return reply;
  }
  // A job waits for its chunks, so one that comes back is the current job's.
  if (request.has("chunk")) job_->finish(Chunk::from_archive(request.nested("chunk"), responses_));
  if (const std::exception_ptr error = error_in(request)) job_->fail(error);
  if (dismissed_) reply.put("dismissed", 1.0);
  if (dismissed_ || job_ == nullptr) return reply;
  const std::optional<Chunk> chunk = job_->claim(request.integer("number"));
  if (chunk && request.text("key") == identity_) reply.put("chunk", chunk->archive(responses_));
  if (chunk && request.text("key") != identity_)
    job_->fail(std::make_exception_ptr(
        WorkError("the ranks do not agree on the model; give them the same spec, scripts and plug-ins")));
  return reply;
}

void help_rank_zero(const Simulator& simulator, const std::string& identity, const Path& workspace) {
  Cluster& cluster = Cluster::instance();
  cluster.next_round();
  const Strings responses = simulator.responses();
  parallel_for(thread_count(), [&](Index) {
    Archive request = cluster_request("work", identity, 1);
    for (int idle = 0;;) {
      const Archive reply = cluster.ask(std::exchange(request, cluster_request("work", identity, 1)));
      if (reply.has("dismissed")) return;
      idle = reply.has("chunk") ? 0 : std::min(idle + 1, 20);
      std::this_thread::sleep_for(std::chrono::milliseconds(idle));
      if (idle > 0) continue;
      try {
        Chunk chunk = Chunk::from_archive(reply.nested("chunk"), responses);
        chunk.simulate(simulator, std::ssize(responses), true, &workspace);
        // A message takes about as long as a local chunk, so a distant one is larger.
        request.put("number", double(chunk.next_size(8)));
        request.put("chunk", chunk.archive(responses));
      } catch (...) {
        put_error(request, std::current_exception());
      }
    }
  });
  Archive farewell = cluster_request("leave");
  try {
    simulator.audit();
  } catch (...) {
    put_error(farewell, std::current_exception());
  }
  cluster.ask(farewell);
}

}  // namespace simsurf
