#include <simsurf/experiments/executors/slurm/worker.hpp>

#include "command.hpp"
#include "interrupt.hpp"

namespace simsurf::cli {
namespace {

void work_as_job(const Arguments& arguments) {
  SlurmWorker worker(arguments.operands[0], arguments.operands[1]);
  const InterruptWatch interrupt([&] { worker.leave(); });
  worker.work();
}

const AddCommand job_command{{"_job",
                              "SETUP ID",
                              "What a job of `study --on slurm` runs.",
                              "It is not for use by hand.",
                              {},
                              2,
                              2,
                              work_as_job}};

}  // namespace
}  // namespace simsurf::cli
