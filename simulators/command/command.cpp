#include <mutex>

#include <nlohmann/json.hpp>

#include <simsurf/core/system/child_process.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/simulators/command/script_digest.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

using Json = nlohmann::json;
constexpr std::size_t kLongestAnswer = 4'000'000;

double finite_number(const Json& object, const std::string& key) {
  if (!object.contains(key) || !object[key].is_number() || !std::isfinite(object[key].get<double>()))
    throw WorkError("has no finite number \"{}\"", key);
  return object[key].get<double>();
}

Outcome read_regimes(const Json& list) {
  if (!list.is_array()) throw WorkError("has \"regimes\" that are not a list");
  std::vector<RegimeOutcome> regimes;
  for (const Json& item : list) {
    if (!item.contains("regime")) throw WorkError("has a regime without its label \"regime\"");
    const bool measured = item.contains("y") && !item["y"].is_null();
    regimes.push_back({item["regime"].is_string() ? item["regime"].get<std::string>() : item["regime"].dump(),
                       finite_number(item, "share"), measured ? finite_number(item, "y") : kMissing});
    if (regimes.back().share < 0 || regimes.back().share > 1) throw WorkError("has a share outside 0 to 1");
  }
  Outcome outcome = Outcome::mixture(std::move(regimes));
  if (std::isnan(outcome.y)) throw WorkError("has no regime with a value and a share");
  return outcome;
}

class Command : public Simulator {
 public:
  explicit Command(const Options& options)
      : domain_(read_domain(options.value("inputs"))),
        words_(options.texts("command")),
        folder_(options.where("command").folder()),
        timeout_(options.number("timeout")),
        retries_(options.integer("retries")),
        gradients_(options.flag("gradients")) {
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
  }

  Domain domain() const override { return domain_; }
  Extras extras() const override { return {.gradient = gradients_}; }
  std::string fingerprint() const override { return fingerprint_; }

  void rest() const override {
    const std::lock_guard guard(mutex_);
    idle_.clear();
  }

  Outcome replicate(Point x, const Replication& replication) const override {
    // 31 bits, which every language's generator accepts.
    const std::uint32_t seed = replication.stream()() >> 1;
    Strings inputs;
    for (Index j = 0; j < domain_.dimension(); ++j)
      inputs.push_back(Json(domain_.inputs[j].name).dump() + ": " + Json(x[j]).dump());
    const std::string request =
        fmt::format("{{\"inputs\": {{{}}}, \"seed\": {}, \"replication\": {}, \"run_length\": {}}}\n",
                    join(inputs), seed, replication.index, replication.run_length);
    for (Index attempt = 1;; ++attempt) {
      std::unique_ptr<ChildProcess> child = borrow();
      try {
        Outcome outcome = read_answer(child->exchange(request, "\n", timeout_, kLongestAnswer));
        if (child->has_unread_output())
          throw WorkError("it wrote more than one line; send messages to stderr");
        const std::lock_guard guard(mutex_);
        idle_.push_back(std::move(child));
        return outcome;
      } catch (const WorkError& error) {
        // A retry has a new process but the same seed: another seed would bias the results towards runs that
        // succeed.
        if (attempt > retries_)
          throw WorkError(
              "the command `{}` failed {} time{}: {}\n  inputs: {}\n  seed: {}\n  request: {}  It must "
              "answer each line with one line such as {{\"y\": 1.5}}, and flush. The end of its stderr:\n{}",
              join(words_, " "), attempt, attempt > 1 ? "s" : "", error.what(), domain_.describe(x), seed,
              request, child->errors().empty() ? "(nothing)" : to_utf8(child->errors()));
      }
    }
  }

 private:
  std::unique_ptr<ChildProcess> borrow() const {
    const std::lock_guard guard(mutex_);
    if (idle_.empty())
      return std::make_unique<ChildProcess>(program_, Strings(words_.begin() + 1, words_.end()), folder_);
    std::unique_ptr<ChildProcess> child = std::move(idle_.back());
    idle_.pop_back();
    return child;
  }

  Outcome read_answer(const std::string& line) const {
    try {
      const Json answer = Json::parse(line, nullptr, false);
      if (!answer.is_object()) throw WorkError("is not a JSON object (NaN and Infinity are not JSON)");
      Outcome outcome =
          answer.contains("regimes") ? read_regimes(answer["regimes"]) : Outcome(finite_number(answer, "y"));
      if (gradients_ && !answer.contains("gradient")) throw WorkError("has no \"gradient\"");
      for (Index j = 0; gradients_ && j < domain_.dimension(); ++j) {
        const Json& gradient = answer["gradient"];
        const std::string& name = domain_.inputs[j].name;
        const bool listed = gradient.is_array() && Index(gradient.size()) == domain_.dimension();
        outcome.gradient.push_back(listed ? finite_number({{name, gradient[j]}}, name)
                                          : finite_number(gradient, name));
      }
      return outcome;
    } catch (const WorkError& error) {
      throw WorkError("its answer '{}' {}", excerpt(to_utf8(line), 200), error.what());
    }
  }

  Domain domain_;
  Strings words_;
  Path folder_, program_;
  double timeout_;
  Index retries_;
  bool gradients_;
  std::string fingerprint_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<ChildProcess>> idle_;
};

const Registration<Command> registration{
    {"command",
     "Runs a program of yours, which answers each JSON line with one JSON line.",
     {Option::texts("command", "", "The program and its arguments, run in the spec's folder without a shell.")
          .required(),
      Option::tree("inputs", "{name: [lower, upper], ...}.").required(),
      Option::number("timeout", "3600", "Seconds allowed for one answer.").positive(1e9),
      Option::integer("retries", "2", "Further attempts after a crash, a hang or a bad answer.")
          .range(0, 100),
      Option::flag("gradients", false, "Answers also have \"gradient\": {input: derivative, ...}."),
      Option::texts("depends", "", "More files or folders whose change makes stored results stale.")}}};

}  // namespace
}  // namespace simsurf
