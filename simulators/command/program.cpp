#include <simsurf/core/system/child_process.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/simulators/command/interpreter.hpp>
#include <simsurf/simulators/command/program.hpp>
#include <simsurf/simulators/command/script_digest.hpp>

namespace simsurf::program {
namespace {

Strings read_responses(const Options& options, const Domain& domain) {
  Strings names;
  if (!options.has("responses")) {
    claim_name("y", options.where("inputs"), domain, names);
    return names;
  }
  for (const Value& item : options.value("responses").items)
    claim_name(item.text, options.where("responses"), domain, names);
  if (names.empty()) options.where("responses").fail("'responses' is empty; name one, or remove it");
  return names;
}

std::string last_line(std::string_view text) {
  text = trim(text);
  return excerpt(trim(text.substr(text.rfind('\n') + 1)), 300);
}

}  // namespace

std::vector<Option> Program::options(const std::string& command_help, const std::vector<Option>& own) {
  // Stored runs are keyed by these in this order, so one that is added must have no default.
  std::vector<Option> all{
      Option::texts("command", "", command_help).required(), inputs_option(),
      Option::texts("responses", "", "The names in the answer (default [y])."),
      Option::number("timeout", "3600", "Seconds allowed for one answer.").positive(1e9),
      Option::integer("retries", "2", "Further attempts after a crash, a hang or a bad answer.")
          .range(0, 100)};
  all.insert(all.end(), own.begin(), own.end());
  all.push_back(
      Option::texts("depends", "", "Files or folders that the model reads, outside the spec's folder."));
  all.push_back(
      Option::texts("ignore", "", "Files or patterns in the spec's folder that are no part of the model."));
  return all;
}

Program::Program(const Options& options)
    : domain_(read_domain(options.value("inputs"))),
      expected_{read_responses(options, domain_),
                options.has("responses") ? options.where("responses") : Location()},
      words_(options.texts("command")),
      folder_(options.where("command").folder()),
      timeout_(options.number("timeout")),
      retries_(options.integer("retries")) {
  const auto program = words_.empty() ? std::nullopt : ChildProcess::locate(words_[0], folder_);
  if (!program)
    options.where("command").fail(
        "cannot find the program '{}', or it is not executable. No shell is used: write a list such as "
        "[python3, model.py] or [./model]",
        words_.empty() ? "" : words_[0]);
  program_ = *program;
  try {
    fingerprint_ = script_digest(words_, options.texts("depends"), folder_);
  } catch (const InputError& error) {
    options.where("depends").fail("{}", error.what());
  }
  files_ = {.folder = folder_, .named = {program_}, .ignored = options.texts("ignore")};
  ignore_interpreter(program_, files_);
  for (const std::string& word : words_) {
    const Path path = folder_ / word.substr(word.starts_with("-") ? word.find('=') + 1 : 0);
    if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored))
      files_.named.push_back(path);
  }
  for (const std::string& name : options.texts("depends")) files_.depends.push_back(folder_ / name);
}

Outcome Program::with_retries(Point x, const Replication& replication,
                              const std::function<Outcome(Evidence&)>& attempt) const {
  for (Index attempts = 1, timeouts = 0;; ++attempts) {
    Evidence evidence;
    try {
      return attempt(evidence);
    } catch (const WorkError& error) {
      // A retry has a new process but the same seed: another seed would bias the results towards runs that
      // succeed.
      const bool is_timeout = dynamic_cast<const Timeout*>(&error) != nullptr;
      if (is_timeout && !has_timed_out_.exchange(true))
        notify(fmt::format(
            "warning: a run took longer than the timeout of {} s, and was ended. If the model needs more "
            "time, stop the study, raise the simulator's 'timeout', and start it again with --retry-failed.",
            timeout_));
      // A second timeout shows a slow run and not a chance hang, and each costs the whole wait.
      timeouts += is_timeout ? 1 : 0;
      if (attempts <= retries_ && timeouts < 2) continue;
      const std::string errors = to_utf8(evidence.errors), said = last_line(errors);
      const std::string kept = evidence.kept.empty() ? "" : "; its folder is " + evidence.kept.string();
      RunFailure failure(
          fmt::format("{}{}{}{}", error.what(), said.empty() ? "" : ": ", said, kept),
          fmt::format(
              "the command `{}` failed {}: {}{}\n  inputs: {}\n  seed: {}\n  {}The end of its stderr:\n{}",
              join(words_, " "), counted(attempts, "time"), error.what(), kept, domain_.describe(x),
              replication.seed(), evidence.detail, errors.empty() ? "(nothing)" : errors));
      failure.answered = dynamic_cast<const UnnamedResponses*>(&error) != nullptr;
      throw RunFailure(failure);
    }
  }
}

}  // namespace simsurf::program
