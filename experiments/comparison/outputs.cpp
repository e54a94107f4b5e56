#include <algorithm>
#include <set>

#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/analysis/report/tables.hpp>
#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/comparison/schedule.hpp>
#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/spec/portable.hpp>

namespace simsurf {
namespace {

/// The shards that own a unit of which no store has the scores.
Strings unfinished_shards(const Manifest& manifest, const std::vector<Path>& folders) {
  std::vector<bool> done;
  for (const Path& folder : folders) {
    Store store(folder, Store::Mode::read_only);
    std::size_t position = 0;
    for (const Manifest::Cell& cell : manifest.cells)
      for (Index m = 0; m < cell.macro_replications; ++m, ++position) {
        done.resize(std::max(done.size(), position + 1));
        done[position] =
            done[position] || std::all_of(cell.rows.begin(), cell.rows.end(), [&](const auto& row) {
              return !row.refusal.empty() || store.read(row.key, m);
            });
      }
  }
  std::set<Index> shards;
  for (Index position = 0; position < std::ssize(done); ++position)
    if (!done[position]) shards.insert(shard_of(position, manifest.shards));
  Strings names;
  for (const Index shard : shards) names.push_back(fmt::format("{}/{}", shard, manifest.shards));
  return names;
}

}  // namespace

void write_outputs(const Results& results, const Path& folder) {
  write_tables(results, folder);
  run_report(results).write(folder / "report.html");
}

void write_tables(const Results& results, const Path& folder) {
  for (const auto& [name, sheet] : data_tables(results)) {
    if (sheet.rows.empty())
      std::filesystem::remove(folder / (name + ".csv"));
    else
      write_atomically(folder / (name + ".csv"), sheet.csv());
  }
  Strings markdown, latex;
  for (const Sheet& sheet : display_tables(results)) {
    markdown.push_back(sheet.markdown());
    latex.push_back(sheet.latex());
  }
  write_atomically(folder / "table.md", join(markdown, "\n"));
  write_atomically(folder / "table.tex", join(latex, "\n"));
  write_atomically(folder / "resolved-spec.yaml", spec_as_kept_in(results.manifest.spec, folder));
}

Results merge_shards(const std::vector<Path>& folders, const Path& out, bool allow_partial,
                     double disk_budget) {
  Manifest manifest = Store(folders.at(0), Store::Mode::read_only).manifest();
  for (const Path& folder : folders) {
    const Manifest other = Store(folder, Store::Mode::read_only).manifest();
    if (other.identity() != manifest.identity())
      throw InputError(
          "{} and {} come from different specs (compare their resolved-spec.yaml, scripts and plug-ins); "
          "merge the shards of one spec",
          folders[0].string(), folder.string());
    if (other.shards > manifest.shards) manifest = other;
  }
  if (const Strings missing = allow_partial ? Strings() : unfinished_shards(manifest, folders);
      !missing.empty())
    throw InputError("missing or unfinished: shard {}; run and add {}, or merge what there is with --partial",
                     excerpt(join(missing), 2000), missing.size() == 1 ? "it" : "them");

  Store merged(out, Store::Mode::create, disk_budget);
  for (const Path& folder : folders)
    if (!equivalent(folder, out)) absorb_folder(merged, folder);
  manifest.shard = manifest.shards = 1;
  merged.set_manifest(manifest);
  Results results = merged.results();
  write_outputs(results, out);
  return results;
}

}  // namespace simsurf
