#include <algorithm>
#include <mutex>

#include <nlohmann/json.hpp>

#include <simsurf/simulators/chunk_scope.hpp>
#include <simsurf/simulators/command/conversation.hpp>
#include <simsurf/simulators/command/program.hpp>

namespace simsurf::program {
namespace {

using Json = nlohmann::json;

std::string json_string(const std::string& text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

/// Numbers, true and false go as such if all the values are; anything else goes as text.
Strings json_values(Strings texts) {
  const bool literal = std::all_of(texts.begin(), texts.end(), [](const std::string& text) {
    const Json value = Json::parse(text, nullptr, false);
    return value.is_number() || value.is_boolean();
  });
  for (std::string& text : texts)
    if (!literal) text = json_string(text);
  return texts;
}

class Command : public Program {
 public:
  explicit Command(const Options& options) : Program(options) {
    for (const Input& input : domain_.inputs) {
      keys_.push_back((keys_.empty() ? "" : ", ") + json_string(input.name) + ": ");
      levels_.push_back(json_values(input.levels));
    }
    for (const FixedInput& input : domain_.fixed)
      fixed_ += fmt::format("{}{}: {}", keys_.empty() && fixed_.empty() ? "" : ", ", json_string(input.name),
                            json_values({input.text})[0]);
    if (options.flag("gradients")) expected_.gradient = domain_.names();
  }

  Extras extras() const override { return {.gradient = !expected_.gradient.empty()}; }

  void rest() const override {
    const std::lock_guard guard(mutex_);
    for (const Process& process : std::exchange(idle_, {})) shifted_ = !process->ends_in_step() || shifted_;
  }

  void audit() const override {
    rest();
    if (const std::lock_guard guard(mutex_); std::exchange(shifted_, false))
      throw DoubtfulRuns(
          "the command `{}` gave more answers than it was asked for, so they may belong to other "
          "requests, and none is kept. Answer each line once, and echo its \"id\"",
          join(words_, " "));
  }

  Outcome replicate(Point x, const Replication& replication) const override {
    Outcome outcome;
    RunTask task{x, replication, {&outcome, 1}};
    replicate_each({&task, 1});
    if (task.failure) std::rethrow_exception(task.failure);
    return outcome;
  }

  /// Confirming costs as much as a quick run, so quick runs share one check.
  void replicate_each(std::span<RunTask> tasks) const override {
    Process process = borrow();
    const bool is_alone = tasks.size() == 1;
    for (std::size_t k = 0; k < tasks.size(); ++k) {
      if (ChunkScope::ends_before(tasks, tasks[k]))
        tasks = tasks.first(k);
      else
        run(tasks[k], process, is_alone);
    }
    try {
      if (process && !is_alone) process->confirm();
    } catch (const WorkError&) {
      process.reset();
      for (RunTask& task : tasks) run(task, process, true);
    }
    const std::lock_guard guard(mutex_);
    if (process && !process->is_over()) idle_.push_back(std::move(process));
  }

 private:
  using Process = std::unique_ptr<Conversation>;

  Process borrow() const {
    const std::lock_guard guard(mutex_);
    if (idle_.empty()) return nullptr;
    Process process = std::move(idle_.back());
    idle_.pop_back();
    return process;
  }

  /// The line, and its id. Equal requests have equal ids, so that a model's log does not depend on the
  /// threads.
  std::pair<std::string, Index> request_for(Point x, const Replication& replication) const {
    std::string line = "{\"inputs\": {";
    for (Index j = 0; j < domain_.dimension(); ++j) {
      const Input& input = domain_.inputs[j];
      const std::string text = input.is_categorical() ? levels_[j].at(Index(x[j])) : input.text(x[j]);
      line.append(keys_[j]).append(text);
      if (!input.is_whole() && text.find_first_of(".e") == std::string::npos) line += ".0";
    }
    fmt::format_to(std::back_inserter(line), R"({}}}, "seed": {}, "replication": {}, "run_length": {})",
                   fixed_, replication.seed(), replication.index, replication.run_length);
    const auto id = Index(hash_of(line)[0] >> 33);
    fmt::format_to(std::back_inserter(line), ", \"id\": {}}}\n", id);
    return {line, id};
  }

  Outcome ask(const std::string& request, Index id, Process& process, bool confirms) const {
    std::optional<Outcome> outcome;
    while (!outcome) {
      if (!process || process->is_over())
        process = std::make_unique<Conversation>(program_, Strings(words_.begin() + 1, words_.end()), folder_,
                                                 expected_, habits_);
      outcome = process->ask(request, id, timeout_);
    }
    if (confirms || process->is_new()) process->confirm();
    return std::move(*outcome);
  }

  void run(RunTask& task, Process& process, bool confirms) const {
    Replication replication = task.first;
    task.failure = nullptr;
    try {
      for (Outcome& outcome : task.outcomes) {
        const std::pair<std::string, Index> request = request_for(task.x, replication);
        outcome = with_retries(task.x, replication, [&](Evidence& evidence) {
          try {
            return ask(request.first, request.second, process, confirms);
          } catch (const WorkError& error) {
            const bool is_timeout = dynamic_cast<const Timeout*>(&error) != nullptr;
            evidence = {process ? process->errors() : "",
                        fmt::format("request: {}  {}It must answer each line with one line such as {{\"{}\": "
                                    "1.5}}, and flush. ",
                                    request.first, is_timeout ? "If it is only slow, raise 'timeout'. " : "",
                                    expected_.responses[0])};
            process.reset();
            throw;
          }
        });
        ++replication.index;
      }
    } catch (const RunFailure&) {
      task.failure = std::current_exception();
    }
  }

  Strings keys_;
  std::vector<Strings> levels_;
  std::string fixed_;
  mutable Habits habits_;
  mutable std::mutex mutex_;
  mutable std::vector<Process> idle_;
  mutable bool shifted_ = false;
};

const Registration<Command> command_entry{
    {"command", "Runs a program of yours, which answers each JSON line with one JSON line.",
     Program::options(
         "The program and its arguments, run in the spec's folder without a shell.",
         {Option::flag("gradients", false, "Answers also have \"gradient\": {input: derivative, ...}.")})}};

}  // namespace
}  // namespace simsurf::program
