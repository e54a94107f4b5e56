#include <algorithm>
#include <cstdlib>
#include <thread>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/guest.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/system/platform.hpp>
#include <simsurf/experiments/runs/cluster.hpp>
#include <simsurf/simulators/simulator.hpp>

#ifdef SIMSURF_MPI
#include <mpi.h>
#endif

namespace simsurf {
namespace {

/// SLURM_NTASKS is not a sign: a job's script has it too, and may start independent runs.
bool launched_together() {
  if (is_guest()) return false;
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"})
    if (const char* value = std::getenv(name)) return parse_number(value).value_or(1) > 1;
  return std::getenv("PMIX_RANK") != nullptr;
}

#ifdef SIMSURF_MPI
/// Polls with sleeps, since a blocking receive would spin on a core that has work to do.
Archive receive(int& source, int tag) {
  MPI_Status status;
  for (int ready = 0, polls = 0; MPI_Iprobe(source, tag, MPI_COMM_WORLD, &ready, &status), ready == 0;
       ++polls)
    if (polls > 30) std::this_thread::sleep_for(std::chrono::microseconds(std::min(50 + polls, 1000)));
  int size = 0;
  MPI_Get_count(&status, MPI_BYTE, &size);
  std::string bytes(size, '\0');
  source = status.MPI_SOURCE;
  MPI_Recv(bytes.data(), size, MPI_BYTE, source, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return Archive::from_bytes(bytes);
}

void send(const Archive& message, int target, int tag) {
  const std::string bytes = message.bytes();
  if (bytes.size() > std::size_t(std::numeric_limits<int>::max()))
    throw WorkError("a message between ranks is over 2 GB; use --shard instead");
  MPI_Send(bytes.data(), int(bytes.size()), MPI_BYTE, target, tag, MPI_COMM_WORLD);
}
#endif

}  // namespace

Cluster& Cluster::instance() {
  static Cluster cluster;
  return cluster;
}

#ifdef SIMSURF_MPI
Cluster::Cluster() {
  if (!launched_together()) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED)
    throw WorkError("this MPI library does not support threads; use --shard instead");
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  MPI_Comm machine = nullptr;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours_);
  // Ranks that are bound to cores of their own need not divide them.
  const std::vector<unsigned char> own = core_mask();
  std::vector<unsigned char> masks(own.size() * neighbours_);
  MPI_Allgather(own.data(), int(own.size()), MPI_BYTE, masks.data(), int(own.size()), MPI_BYTE, machine);
  Index sharing = 0;
  for (auto mask = masks.begin(); mask != masks.end(); mask += std::ssize(own))
    if (!std::equal(own.begin(), own.end(), mask, [](int a, int b) { return (a & b) == 0; })) ++sharing;
  MPI_Comm_free(&machine);
  threads_ = std::clamp<Index>(usable_cores() / sharing, 1, thread_count());
}

void Cluster::serve(const std::function<Archive(const Archive&, bool&)>& answer) const {
  for (int working = size_ - 1; working > 0;) {
    int source = MPI_ANY_SOURCE;
    const Archive request = receive(source, round_);
    bool last = false;
    send(answer(request, last), source, round_);
    if (last) --working;
  }
}

Archive Cluster::ask(const Archive& request) {
  const std::lock_guard guard(mutex_);
  int source = 0;
  send(request, source, round_);
  Archive reply = receive(source, round_);
  if (reply.has("error")) throw WorkError("{}", reply.text("error"));
  return reply;
}

void Cluster::finish() const {
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started != 0 && finished == 0) MPI_Finalize();
}
#else
Cluster::Cluster() {
  if (launched_together())
    throw InputError(
        "this simsurf was built without MPI; rebuild it with Open MPI installed, or use --shard");
}
void Cluster::serve(const std::function<Archive(const Archive&, bool&)>& /*answer*/) const {}
Archive Cluster::ask(const Archive& /*request*/) { throw WorkError("there is no other rank to ask"); }
void Cluster::finish() const {}
#endif

void put_error(Archive& message, const std::exception_ptr& error) {
  const auto put = [&](const char* name, const std::exception& caught) {
    message.put(name, fmt::format("rank {}: {}", Cluster::instance().rank(), caught.what()));
  };
  try {
    std::rethrow_exception(error);
  } catch (const InputError& caught) {
    put("input_error", caught);
  } catch (const DoubtfulRuns& caught) {
    put("doubtful_runs", caught);
  } catch (const std::exception& caught) {
    put("work_error", caught);
  }
}

std::exception_ptr error_in(const Archive& message) {
  if (message.has("input_error"))
    return std::make_exception_ptr(InputError("{}", message.text("input_error")));
  if (message.has("doubtful_runs"))
    return std::make_exception_ptr(DoubtfulRuns("{}", message.text("doubtful_runs")));
  if (message.has("work_error")) return std::make_exception_ptr(WorkError("{}", message.text("work_error")));
  return nullptr;
}

Archive cluster_request(const std::string& verb, const std::string& key, Index number) {
  Archive request;
  request.put("verb", verb);
  request.put("key", key);
  request.put("number", double(number));
  return request;
}

Archive RemoteLedger::answer(const Archive& request, Ledger& ledger) {
  const std::string &verb = request.text("verb"), &key = request.text("key");
  Archive reply;
  if (verb == "read_all") reply.put("values", ledger.read_all(key));
  if (verb == "write")
    ledger.write(key, request.integer("number"), request.text("value"), Kind(request.integer("kind")));
  if (verb == "release") ledger.release(key);
  if (verb == "claim_work") reply.put("claim", double(int(ledger.claim(key))));
  if (verb == "settle") ledger.settle(key);
  if (verb == "read")
    if (const auto value = ledger.read(key, request.integer("number"))) reply.put("value", *value);
  return reply;
}

std::optional<std::string> RemoteLedger::read(const std::string& key, Index part) {
  const Archive reply = Cluster::instance().ask(cluster_request("read", key, part));
  return reply.has("value") ? std::optional(reply.text("value")) : std::nullopt;
}

Strings RemoteLedger::read_all(const std::string& key) {
  return Cluster::instance().ask(cluster_request("read_all", key)).texts("values");
}

void RemoteLedger::write(const std::string& key, Index part, const std::string& bytes, Kind kind) {
  Archive request = cluster_request("write", key, part);
  request.put("value", bytes);
  request.put("kind", double(int(kind)));
  Cluster::instance().ask(request);
}

Ledger::Claim RemoteLedger::claim(const std::string& work) {
  return Claim(Cluster::instance().ask(cluster_request("claim_work", work)).integer("claim"));
}

void RemoteLedger::settle(const std::string& work) {
  Cluster::instance().ask(cluster_request("settle", work));
}

void RemoteLedger::release(const std::string& key) {
  Cluster::instance().ask(cluster_request("release", key));
}

}  // namespace simsurf
