#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/experiments/runs/sites.hpp>
#include <simsurf/experiments/study/study_spec.hpp>
#include <simsurf/simulators/traceable.hpp>

#include "batch.hpp"

namespace simsurf::cli {
namespace {

void trace(const Arguments& arguments) {
  const StudySpec spec = StudySpec::load(arguments.operands[0], arguments.all("set"));
  if (spec.uncertain)
    throw InputError("a trace has no draws; give the 'uncertain' inputs values in 'inputs' instead");
  const auto* traceable = dynamic_cast<const Traceable*>(spec.simulator.object.get());
  if (traceable == nullptr)
    throw InputError("the simulator {} cannot list its events; network can", spec.simulator.type);
  tell_warnings(*spec.simulator);
  std::vector<double> x = fixed_inputs(spec.domain, arguments.all("fix"));
  const std::vector<double> centre = spec.domain.centre();
  for (std::size_t j = 0; j < x.size(); ++j) x[j] = std::isnan(x[j]) ? centre[j] : x[j];
  tell("The run is at " + spec.domain.describe(x));
  const Index length = arguments.integer("length", spec.run_length.length, 1);
  const RunSite site = SitesByValue(spec.domain, spec.seed, spec.common_random_numbers)(x, length);
  traceable->trace(x, {site.address, arguments.integer("replication", 0, 0), length}, print);
}

const AddCommand trace_command{
    {"trace",
     "SPEC [options]",
     "Print the events of one run of a network, as CSV.",
     "The run is the one that a study's design would make at that point.\n\nExample: simsurf trace day.yaml "
     "--fix agents=9 > events.csv",
     {{"fix", "NAME=VALUE", "An input's value (default: the middle of its range).", true},
      {"replication", "R", "Which run, from 0 (the default)."},
      {"length", "N", "Measured arrivals, in place of the spec's run length."},
      {"set", "KEY=VALUE", "Change a key of the spec.", true}},
     1,
     1,
     trace}};

}  // namespace
}  // namespace simsurf::cli
