#include <algorithm>

#include <boost/algorithm/string/replace.hpp>
#include <unistd.h>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/child_process.hpp>
#include <simsurf/experiments/executors/slurm/commands.hpp>

namespace simsurf {
namespace {

constexpr double kLongestSlurmCall = 120;
/// A job's reason and its script's path may hold blanks, commas and line ends, but hardly these.
constexpr char kJobMark = '\x1e', kFieldMark = '\x1f';

Path slurm_program(const std::string& name) {
  if (const std::optional<Path> path = ChildProcess::locate(name, ".")) return *path;
  throw InputError(
      "--on slurm needs {}, which is not on the PATH; run this on a cluster's login node, or leave --on out",
      name);
}

SlurmCommands::Reply call_slurm(const std::string& name, const Strings& arguments) {
  // A user's defaults for squeue and scancel would hide jobs from them, or make them ask questions.
  Strings words;
  for (char** entry = environ; *entry != nullptr; ++entry)
    if (const std::string_view text = *entry; text.starts_with("SQUEUE_") || text.starts_with("SCANCEL_"))
      words.insert(words.end(), {"-u", std::string(text.substr(0, text.find('=')))});
  words.push_back(slurm_program(name));
  words.insert(words.end(), arguments.begin(), arguments.end());
  ChildProcess child(slurm_program("env"), words, ".");
  child.close_input();
  if (child.await_end(kLongestSlurmCall) && child.succeeded()) return {true, child.output()};
  const std::string complaint = join(split(trim(child.errors()), '\n'), "; ");
  return {false, complaint.empty() ? fmt::format("{}: {}", name, child.describe_end()) : complaint};
}

/// From [[days-]hours:]minutes:seconds. Anything else, such as UNLIMITED, is no limit.
double seconds_in_slurm_time(std::string_view text) {
  constexpr double kDay = 86'400;
  const std::size_t dash = text.find('-');
  double seconds = 0;
  for (const std::string& part : split(text.substr(dash + 1), ':'))
    seconds = 60 * seconds + parse_number(part).value_or(kInfinity);
  return dash == std::string_view::npos
             ? seconds
             : seconds + kDay * parse_number(text.substr(0, dash)).value_or(kInfinity);
}

void check_sbatch_option(const std::string& option) {
  if (!option.starts_with('-') || option == "-" || option == "--")
    throw InputError("--sbatch '{}' is no option; write each whole, as in --sbatch=--time=2:00:00",
                     excerpt(option));
  const std::string name = option.substr(0, option.starts_with("--") ? option.find_first_of("= ") : 2);
  if (name == "-M" || name == "--clusters")
    throw InputError("--sbatch {} would hide the jobs from squeue; set SLURM_CLUSTERS instead", name);
  if (std::ranges::count(split("-a --array --wrap -W --wait --test-only -Q --quiet", ' '), name) > 0)
    throw InputError(
        "--sbatch {} cannot be used, since simsurf submits and follows each job itself; remove it", name);
}

/// "-p short" and "--time 10" as two words each, as a shell would have passed them.
Strings sbatch_words(const std::string& option) {
  const std::size_t end = option.find_first_of("= ");
  if (end == std::string::npos || option[end] == '=') return {option};
  return {option.substr(0, end), std::string(trim(std::string_view(option).substr(end)))};
}

}  // namespace

bool SlurmJob::is_waiting() const {
  return state == "PENDING" || state.starts_with("REQUEUE") || state == "RESV_DEL_HOLD";
}

bool SlurmJob::has_ended() const {
  static const Strings kEnds =
      split("BOOT_FAIL CANCELLED COMPLETED DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT", ' ');
  return std::ranges::count(kEnds, state) > 0;
}

void SlurmCommands::check(const Strings& options) {
  for (const char* name : {"sbatch", "squeue", "scancel"}) slurm_program(name);
  for (const std::string& option : options) check_sbatch_option(option);
}

SlurmCommands::Reply SlurmCommands::submit(const Path& script, const Path& logs,
                                           const std::string& name) const {
  // Of two equal options the later holds, so the user's come after these.
  Strings words{"--parsable", "--no-requeue", "--job-name=" + name,
                "--output=" + boost::replace_all_copy(logs.string(), "%", "%%") + "/%j.log"};
  // Slurm drops a backslash from such a path. The script sends its own output to the log in any case.
  if (logs.string().find('\\') != std::string::npos) words.back() = "--output=/dev/null";
  for (const std::string& option : options_)
    for (std::string& word : sbatch_words(option)) words.push_back(std::move(word));
  words.push_back(script);
  Reply reply = call_slurm("sbatch", words);
  if (!reply.worked) return reply;
  // A site's wrapper may print other lines first, and a cluster's name may follow the id.
  const std::string line = split(trim(reply.text), '\n').back(), id = line.substr(0, line.find(';'));
  if (!id.empty() && id.find_first_not_of("0123456789") == std::string::npos) return {true, id};
  return {false, fmt::format("sbatch printed '{}' in place of a job's id", excerpt(reply.text))};
}

SlurmCommands::Reply SlurmCommands::list(const std::string& mark, std::vector<SlurmJob>& jobs) const {
  Reply reply =
      call_slurm("squeue", {"--noheader", "--all", "--states=all", fmt::format("--user={}", ::getuid()),
                            fmt::format("--format={0}%i{1}%T{1}%r{1}%L{1}%o{1}", kJobMark, kFieldMark)});
  for (const std::string& record : reply.worked ? split(reply.text, kJobMark) : Strings()) {
    constexpr std::size_t kFields = 5;
    if (const Strings fields = split(record, kFieldMark);
        fields.size() >= kFields && fields[4].find(mark) != std::string::npos)
      jobs.push_back({fields[0], fields[1], fields[2], fields[4], seconds_in_slurm_time(fields[3])});
  }
  return reply;
}

SlurmCommands::Reply SlurmCommands::cancel(const Strings& ids) const {
  if (ids.empty()) return {true, ""};
  Strings words{"--quiet"};
  words.insert(words.end(), ids.begin(), ids.end());
  return call_slurm("scancel", words);
}

}  // namespace simsurf
