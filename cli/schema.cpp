#include <simsurf/experiments/spec/schema.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

const AddCommand schema_command{
    {"schema",
     "",
     "Print a JSON Schema for specs, so that editors complete and check them.",
     "Add --plugin to include a plug-in's options.\n\nExample: simsurf schema > simsurf.schema.json\n"
     "Then start a spec with:  # yaml-language-server: $schema=simsurf.schema.json",
     {},
     0,
     0,
     [](const Arguments&) { print(spec_schema()); }}};

}  // namespace
}  // namespace simsurf::cli
