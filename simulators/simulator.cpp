#include <simsurf/simulators/chunk_scope.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

Registry<Simulator>& Simulator::registry() {
  static Registry<Simulator> instance("simulator");
  return instance;
}

void Simulator::replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const {
  for (Outcome& outcome : outcomes) {
    outcome = replicate(x, first);
    ++first.index;
  }
}

void Simulator::replicate_each(std::span<RunTask> tasks) const {
  for (RunTask& task : tasks) {
    if (ChunkScope::ends_before(tasks, task)) return;
    try {
      replicate_batch(task.x, task.first, task.outcomes);
    } catch (const WorkError&) {
      task.failure = std::current_exception();
    }
  }
}

}  // namespace simsurf
