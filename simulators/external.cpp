#include <simsurf/simulators/simulator.hpp>

namespace simsurf {
namespace {

class External : public Simulator {
 public:
  explicit External(const Options& options) : domain_(read_domain(options.value("inputs"))) {
    for (const std::string& name : options.texts("responses"))
      claim_name(name, options.where("responses"), domain_, responses_);
    if (responses_.empty()) options.where("responses").fail("'responses' is empty; name at least one");
  }

  Domain domain() const override { return domain_; }
  Strings responses() const override { return responses_; }
  Index default_run_length() const override { return 1; }
  // Not the responses: a ticket that was told cannot be told again with more of them.
  Strings neutral_options() const override { return {"inputs"}; }

  Outcome replicate(Point /*x*/, const Replication& /*replication*/) const override {
    throw InputError(
        "simsurf does not run an external simulator; get its runs with `simsurf ask`, and give their results "
        "with `simsurf tell`");
  }

 private:
  Domain domain_;
  Strings responses_;
};

const Registration<External> external_entry{
    {"external",
     "A model that somebody else runs, through `ask` and `tell`.",
     {inputs_option(), Option::texts("responses", "[y]", "The names of what a run measures.")}}};

}  // namespace
}  // namespace simsurf
