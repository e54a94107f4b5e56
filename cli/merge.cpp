#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/comparison/runner.hpp>

#include "show_results.hpp"

namespace simsurf::cli {
namespace {

void merge(const Arguments& arguments) {
  const std::vector<Path> folders(arguments.operands.begin(), arguments.operands.end());
  show_results(merge_shards(folders, arguments.text("out"), arguments.has("partial"),
                            arguments.bytes("disk", kDefaultDiskBudget)),
               true);
}

const AddCommand merge_command{
    {"merge",
     "DIR... --out DIR",
     "Join the output folders of a spec's shards.",
     "The tables are those of an unsharded run, byte for byte.\n\nExample: simsurf "
     "merge shard-* --out results/all",
     {{"out", "DIR", "The folder to write."},
      {"partial", "", "Merge even though shards are missing or unfinished."},
      {"disk", "SIZE", "Copy at most this much simulated data (default 2G)."}},
     1,
     kAnyNumber,
     merge}};

}  // namespace
}  // namespace simsurf::cli
