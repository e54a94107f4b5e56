#pragma once

#include <simsurf/experiments/executors/slurm/fleet.hpp>
#include <simsurf/experiments/executors/slurm/mailbox.hpp>
#include <simsurf/experiments/study/study.hpp>

namespace simsurf {

/// Writes the jobs' script, and the setup that it hands to a worker, into the mailbox's folder.
Fleet::Plan write_job_script(const Mailbox& mailbox, const StudySpec& spec, const StudyOptions& options);

}  // namespace simsurf
