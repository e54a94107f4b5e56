#include <thread>

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/executors/slurm/worker.hpp>
#include <simsurf/experiments/runs/versions.hpp>

namespace simsurf {
namespace {

/// An idle job looks for an order after this share of the time that it has waited, within these seconds.
constexpr double kJobNapShare = 0.2, kShortestJobNap = 0.01, kLongestJobNap = 1;
constexpr double kDriverSilenceSeconds = 20;
/// Quick runs share a letter, for up to a fifth of a second. A job that is killed loses that much.
constexpr double kLetterStretch = 10;
/// Slurm signals a job's processes one by one, so a model may die of that before this process hears of it.
constexpr std::chrono::milliseconds kJobSignalGrace{300};

Archive letter_saying(const char* word) {
  Archive letter;
  letter.put(word, 1.0);
  return letter;
}

}  // namespace

std::string job_identity(const StudySpec& spec) {
  return digest(
      fmt::format("{} {} {}", version(), spec.simulator.resolved().yaml(), first_version(spec.simulator)) +
      spec.identity_of_draws());
}

SlurmWorker::SlurmWorker(Path setup, std::string job)
    : setup_(std::move(setup)), mailbox_(setup_.parent_path()), job_(std::move(job)) {}

void SlurmWorker::work() {
  Archive farewell = letter_saying("bye");
  try {
    const Archive setup = Archive::from_bytes(read_bytes(setup_));
    const StudySpec spec = StudySpec::from_value(Value::parse(setup.text("spec")));
    if (job_identity(spec) != setup.text("identity"))
      throw WorkError("it sees another version of simsurf or of the model; keep both in a shared folder");
    mailbox_.join(job_);
    send(letter_saying("hello"));
    serve(*spec.simulator, setup.text("workspace"));
    spec.simulator->audit();
  } catch (const std::exception& error) {
    farewell.put(dynamic_cast<const DoubtfulRuns*>(&error) != nullptr ? "doubt" : "error",
                 std::string(error.what()));
    send(farewell);
    throw;
  }
  send(farewell);
}

void SlurmWorker::serve(const Simulator& simulator, const Path& workspace) {
  std::string last_pulse;
  Stopwatch idle, silence;
  while (silence.seconds() < kDriverSilenceSeconds) {
    if (const std::optional<Archive> order = mailbox_.new_order(job_, order_)) {
      if (!order->has("chunk")) return;
      make(Chunk::from_archive(order->nested("chunk"), simulator.responses()), simulator, workspace);
      idle = silence = {};
    }
    const double nap = std::clamp(kJobNapShare * idle.seconds(), kShortestJobNap, kLongestJobNap);
    std::this_thread::sleep_for(std::chrono::duration<double>(nap));
    if (nap < kLongestJobNap) continue;
    if (const std::string pulse = mailbox_.pulse(); std::exchange(last_pulse, pulse) != pulse) silence = {};
  }
}

void SlurmWorker::make(Chunk chunk, const Simulator& simulator, const Path& workspace) {
  const Strings responses = simulator.responses();
  for (; !chunk.parts.empty(); chunk = chunk.rest()) {
    chunk.simulate(simulator, std::ssize(responses), {.workspace = &workspace, .stretch = kLetterStretch});
    if (chunk.first_failure) std::this_thread::sleep_for(kJobSignalGrace);
    Archive letter;
    letter.put("chunk", chunk.archive(responses));
    letter.put("order", order_);
    send(letter);
  }
}

void SlurmWorker::send(const Archive& letter) {
  const std::lock_guard guard(mutex_);
  if (!has_left_) mailbox_.send(job_, letter);
  has_left_ = has_left_ || letter.has("bye");
}

void SlurmWorker::leave() { send(letter_saying("bye")); }

}  // namespace simsurf
