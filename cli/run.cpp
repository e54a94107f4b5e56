#include <algorithm>
#include <cmath>

#include <simsurf/experiments/comparison/estimate.hpp>
#include <simsurf/experiments/comparison/runner.hpp>
#include <simsurf/experiments/runs/cluster.hpp>

#include "batch.hpp"
#include "interrupt.hpp"
#include "show_results.hpp"

namespace simsurf::cli {
namespace {

void read_shard(const std::string& text, RunOptions& options) {
  const Strings parts = split(text, '/');
  const double shard = parse_number(parts[0]).value_or(0),
               shards = parts.size() == 2 ? parse_number(parts[1]).value_or(0) : 0;
  if (!(shard >= 1 && shard <= shards && shards <= 1e6) || shard != std::floor(shard) ||
      shards != std::floor(shards))
    throw InputError("--shard is '{}'; write I/N with I from 1 to N, as in 2/8", text);
  options.shard = Index(shard);
  options.shards = Index(shards);
}

std::vector<Path> output_folders(const Arguments& arguments, const std::vector<Spec>& specs,
                                 const RunOptions& options) {
  if (specs.size() == 1 && arguments.has("out")) return {arguments.text("out")};
  std::vector<Path> folders;
  for (const Spec& spec : specs) {
    const std::string suffix = options.shards > 1 && !arguments.has("out")
                                   ? fmt::format("-shard-{}-of-{}", options.shard, options.shards)
                                   : "";
    const Path folder = Path(arguments.text("out", "results")) / (folder_name(spec.manifest.name) + suffix);
    if (std::count(folders.begin(), folders.end(), folder) > 0)
      throw InputError("two specs would share the folder {}; give one another 'name'", folder.string());
    folders.push_back(folder);
  }
  return folders;
}

void run_one(const Spec& spec, const RunOptions& options) {
  const Stopwatch watch;
  Run job(spec, options);
  const InterruptWatch interrupt([&] {
    show_results(job.abandon(), false);
    tell(fmt::format("Interrupted. The partial tables are in {}; run the same command again to resume.",
                     options.out.string()));
  });
  try {
    job.execute();
  } catch (const WorkError&) {
    try {
      job.publish();
    } catch (const std::exception&) {
      // The first error is the one to report.
    }
    throw;
  }
  if (options.reference_only)
    return tell(fmt::format("Simulated {} replications. Give each shard --reuse {}", job.simulated(),
                            options.out.string()));
  const Results results = job.publish();
  show_results(results, !options.quiet);
  if (!options.quiet) {
    tell(fmt::format("Simulated {} replications{}; done in {}. Results are in {}", job.simulated(),
                     Cluster::instance().size() > 1 ? " on rank 0" : "", duration_text(watch.seconds()),
                     options.out.string()));
    if (job.over_disk_budget())
      tell(
          "Some simulated data was not kept, so a metamodel added later will simulate it again; --disk "
          "raises the budget.");
    if (options.shards > 1) tell("When every shard has finished, join their folders with `simsurf merge`.");
  }
  if (std::all_of(results.rows.begin(), results.rows.end(),
                  [](const ResultRow& row) { return row.status.starts_with("failed"); }))
    throw WorkError("every metamodel failed; the table says why");
}

void run_command(const Arguments& arguments) {
  Cluster& cluster = Cluster::instance();
  const Strings reused = arguments.all("reuse");
  RunOptions options{.out = {},
                     .threads = arguments.integer("threads", cluster.threads(), 1),
                     .disk_budget = arguments.bytes("disk", kDefaultDiskBudget),
                     .quiet = arguments.has("quiet"),
                     .accept_changes = arguments.has("accept-changes"),
                     .reference_only = arguments.has("reference-only"),
                     .reuse = {reused.begin(), reused.end()}};
  if (options.reference_only && cluster.size() > 1)
    throw InputError("ranks share the reference runs anyway; remove --reference-only");
  if (arguments.has("shard")) read_shard(arguments.text("shard"), options);
  if (arguments.bytes("memory", 1) == 0) throw InputError("--memory is 0; give a size such as 8G");
  const double memory =
      arguments.bytes("memory", cluster.size() > 1 ? 0.9 * machine_memory() / cluster.neighbours() : 0);
  std::vector<Spec> specs;
  for (const std::string& file : arguments.operands)
    specs.push_back(Spec::load(file, {arguments.all("set"), memory}));
  const std::vector<Path> folders = output_folders(arguments, specs, options);

  // One spec's failure should not cost the rest of a night's batch.
  Strings failures;
  for (std::size_t k = 0; k < specs.size(); ++k) {
    options.out = folders[k];
    for (const Cell& cell : specs[k].cells)
      if (cluster.rank() == 0) tell_warnings(*cell.simulator);
    if (arguments.has("dry-run")) {
      if (cluster.rank() == 0)
        print(shown(estimate_table(specs[k], estimate_cells(specs[k]),
                                   options.threads > 0 ? options.threads : usable_cores(), options.shards)));
    } else if (cluster.rank() > 0) {
      const InterruptWatch interrupt(wait_for_rank_zero);
      assist_run(specs[k], options.threads, options.out);
    } else {
      try {
        run_one(specs[k], options);
      } catch (const WorkError& error) {
        if (specs.size() == 1 || cluster.size() > 1) throw;
        tell(fmt::format("simsurf: {}: {}", specs[k].manifest.name, error.what()));
        failures.push_back(specs[k].manifest.name);
      }
    }
  }
  if (!failures.empty()) throw WorkError("these specs failed: {}", join(failures));
  cluster.finish();
}

const AddCommand run_entry{
    {"run",
     "SPEC... [options]",
     "Simulate, fit and tabulate as a spec says.",
     "SPEC is a YAML file, or a bundled spec's name (see `simsurf list`). Finished work is stored, so the "
     "same\n"
     "command resumes. Under mpirun the ranks share the work. A spec may run programs and load plug-ins.\n\n"
     "Example: simsurf run mg1-demo --set noise=gaussian --set run_length.rsd=0.1",
     {{"out", "DIR", "The output folder (default results/NAME). Several specs get a folder each inside it."},
      {"set", "KEY=VALUE", "Change a key of the spec; a swept key is narrowed to this value.", true},
      {"dry-run", "", "Only check the spec, and estimate its simulator calls, time and memory."},
      accept_changes_flag(),
      {"shard", "I/N", "Do only the I-th of N shares of the work; see `merge`."},
      {"reference-only", "", "Make only the reference runs, for shards to share."},
      {"reuse", "DIR", "Copy in the runs of another output folder first.", true},
      {"memory", "SIZE", "Run no more at once than fits in this, as in 8G (default: 90% of the machine's)."},
      {"disk", "SIZE", "Keep at most this much simulated data in the store (default 2G)."},
      {"quiet", "", "Show no progress or warnings."}},
     1,
     kAnyNumber,
     run_command}};

}  // namespace
}  // namespace simsurf::cli
