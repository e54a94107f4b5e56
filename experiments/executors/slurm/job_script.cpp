#include <boost/algorithm/string/replace.hpp>

#include <simsurf/experiments/executors/slurm/job_script.hpp>
#include <simsurf/experiments/executors/slurm/worker.hpp>
#include <simsurf/experiments/runs/workspace.hpp>

namespace simsurf {
namespace {

std::string shell_word(const std::string& text) {
  return "'" + boost::replace_all_copy(text, "'", "'\\''") + "'";
}

std::string script_mark(const std::string& text) {
  constexpr std::size_t kMarkLength = 12;
  return digest(text).substr(0, kMarkLength);
}

}  // namespace

Fleet::Plan write_job_script(const Mailbox& mailbox, const StudySpec& spec, const StudyOptions& options) {
  mailbox.prepare();
  mailbox.beat();
  const SlurmOptions& slurm = options.slurm.value();
  const std::string identity = job_identity(spec),
                    folder_mark = "simsurf-" + script_mark(canonical(options.out)),
                    model_mark =
                        folder_mark + "-" + script_mark(identity + mailbox.folder().filename().string());
  Archive setup;
  setup.put("spec", spec.text);
  setup.put("identity", identity);
  setup.put("workspace", workspace_in(options.out).string());
  const Path setup_file = mailbox.folder() / (model_mark + ".setup");
  write_atomically(setup_file, setup.bytes());

  // sbatch reads no #SBATCH line after the first command, so no text below can pass for one.
  std::string script = fmt::format("#!/bin/sh\nset -e\nexec >>{}/\"$SLURM_JOB_ID\".log 2>&1\nexec",
                                   shell_word(mailbox.logs()));
  for (const std::string& word : slurm.worker) script += " " + shell_word(word);
  script += fmt::format(" {} \"$SLURM_JOB_ID\"\n", shell_word(setup_file));
  const Path file = mailbox.folder() / fmt::format("{}-{}.sh", model_mark, script_mark(join(slurm.sbatch)));
  write_atomically(file, script);
  return {file, mailbox.logs(), "simsurf-" + excerpt(spec.name), folder_mark, model_mark};
}

}  // namespace simsurf
