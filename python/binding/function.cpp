#include <simsurf/simulators/chunk_scope.hpp>

#include "binding.hpp"

namespace simsurf::python {
namespace {

/// Hands its runs to simsurf._workers, which has the function under `handle`.
class Function : public Simulator {
 public:
  explicit Function(const Options& options)
      : domain_(read_domain(options.value("inputs"))),
        handle_(options.integer("handle")),
        code_(options.text("code")) {
    for (const std::string& name : options.texts("responses"))
      claim_name(name, options.where("responses"), domain_, responses_);
  }

  Domain domain() const override { return domain_; }
  Strings responses() const override { return responses_; }
  std::string fingerprint() const override { return code_; }
  Strings neutral_options() const override { return {"inputs", "responses", "handle", "code"}; }

  Outcome replicate(Point x, const Replication& replication) const override {
    Outcome outcome;
    RunTask task{x, replication, {&outcome, 1}};
    replicate_each({&task, 1});
    if (task.failure) std::rethrow_exception(task.failure);
    return outcome;
  }

  void replicate_each(std::span<RunTask> tasks) const override {
    std::vector<std::tuple<std::vector<double>, std::uint32_t, Index, Index>> requests;
    for (const RunTask& task : tasks)
      for (Replication run = task.first; run.index < task.first.index + std::ssize(task.outcomes);
           ++run.index)
        requests.emplace_back(Table(task.x).values(), run.seed(), run.index, run.run_length);
    ChunkScope* scope = ChunkScope::current();
    const std::vector<Reply> replies = ask(requests, scope != nullptr ? scope->seconds() : kInfinity);
    auto reply = replies.begin();
    for (RunTask& task : tasks)
      for (Outcome& outcome : task.outcomes) {
        if (reply == replies.end() && scope != nullptr) return scope->leave_from(task);
        const auto& [values, cause, undeclared] = *reply++;
        std::vector<double> responses;
        for (const std::optional<double>& value : values)
          responses.push_back(value && std::isnan(*value) ? kMissing : value.value_or(kUnnamed));
        if (cause.empty())
          outcome = Outcome::of(responses);
        else
          task.failure = std::make_exception_ptr(RunFailure(
              cause, fmt::format("the function failed at {}:\n{}", domain_.describe(task.x), cause)));
        for (const auto& [name, value] : undeclared)
          if (scope != nullptr && scope->keeps_undeclared()) scope->add(outcome, name, value);
      }
  }

 private:
  /// The responses, or why there are none, and the result's other numbers.
  using Reply = std::tuple<std::vector<std::optional<double>>, std::string,
                           std::vector<std::pair<std::string, double>>>;

  /// Requests that have not begun after so many seconds get no reply.
  template <class Requests>
  std::vector<Reply> ask(const Requests& requests, double seconds) const {
    const py::gil_scoped_acquire locked;
    try {
      return py::module_::import("simsurf._workers")
          .attr("serve")(handle_, requests, seconds)
          .template cast<std::vector<Reply>>();
    } catch (const py::error_already_set& error) {
      // Not a WorkError, which would be stored as a run that failed.
      throw InputError("{}", std::string(py::str(error.value())));
    }
  }

  Domain domain_;
  Strings responses_;
  Index handle_;
  std::string code_;
};

const Registration<Function> registration{
    {"function",
     "A Python function that was handed to simsurf.study.",
     {inputs_option(), Option::texts("responses", "[y]", "The keys of its result."),
      Option::text("name", "", "The function's."),
      Option::text("code", "", "A digest of all that it is made of.").required(),
      Option::integer("handle", "", "Its workers.").required()}}};

}  // namespace
}  // namespace simsurf::python
