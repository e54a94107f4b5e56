#include <algorithm>

#include <dlfcn.h>

#include <simsurf/analysis/scoring/results.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/spec/sweep.hpp>
#include <simsurf/experiments/study/scenario_spec.hpp>

namespace simsurf {
namespace {

std::vector<Option> whole_spec_options() {
  return {
      Option::text("name", "", "Titles the tables and names the output folder (default: the file's name)."),
      Option::tree(
          "sweep",
          "A list of entries, which are crossed. Each maps dotted keys to lists that move together."),
      Option::texts("plugins", "", "Shared libraries that add simulators, designs or metamodels."),
      Option::tree("published",
                   "Values to show beside the measured ones: {file: CSV, table: NAME}, or a list of such."),
      Option::tree("slopes", "Log-log slopes to fit: a list of {of: RESULT COLUMN, against: SWEPT KEY}."),
      Option::texts("show", "[results, slopes]",
                    "The tables to print: results, slopes, parameters, observations, timings."),
      Option::path("base", "The folder that relative paths start from (default: the spec's).")};
}

std::vector<Value> one_or_many(const Options& options, std::string_view name) {
  if (!options.has(name)) return {};
  return options.value(name).is_list() ? options.value(name).items : std::vector{options.value(name)};
}

/// With several responses and none chosen, each is a cell of its own.
void sweep_responses(Value& root, SimulatorCache& simulators) {
  const Value first = Sweep(root).settings[0].spec;
  if (first.find("response") != nullptr || first.find("simulator") == nullptr) return;
  Value subject;
  for (const char* key : {"simulator", "derived"})
    if (const Value* given = first.find(key)) subject.set(key, *given);
  const Options options({Option::tree("simulator", ""), Option::tree("derived", "")}, subject, "the spec");
  const Component<Simulator> simulator = shared_simulator(options.value("simulator"), simulators);
  const ResponseSet responses = response_set(options, *simulator, simulator->domain());
  Value names{Value::Kind::list, "", {}, "", root.where}, entry;
  for (Index k = 0; k < responses.size(); ++k)
    if (!responses.is_exact(k)) names.items.push_back(Value::scalar(responses.names()[k], root.where));
  if (names.items.size() < 2) return;
  entry.set("response", names);
  Value sweep =
      root.find("sweep") != nullptr ? *root.find("sweep") : Value{Value::Kind::list, "", {}, "", root.where};
  sweep.items.push_back(entry);
  root.set("sweep", sweep);
}

void read_presentation(const Options& options, Manifest& manifest) {
  for (Value given : one_or_many(options, "published")) {
    if (given.is_scalar()) given.set("file", Value::scalar(given.text, given.where));
    const Options source(
        {Option::path("file", "a CSV file of published values").required(), Option::text("table", "''", "")},
        given, "published");
    // The papers' values come with the program, so a spec anywhere can name them.
    const Path bundled = bundled_specs() / "published" / source.text("file");
    manifest.published.push_back(
        read_published(!exists(source.path("file")) && exists(bundled) ? bundled : source.path("file"),
                       source.text("table")));
  }
  for (const Value& given : one_or_many(options, "slopes")) {
    if (manifest.swept_keys.empty()) given.where.fail("a slope needs a sweep; add one");
    const Options slope(
        {Option::choice("of", result_measures(), ""), Option::text("against", "", "a swept key").required()},
        given, "slopes");
    const std::string& against = slope.text("against");
    if (std::count(manifest.swept_keys.begin(), manifest.swept_keys.end(), against) == 0)
      slope.where("against").fail("'{}' is not swept; {}", against, suggestion(against, manifest.swept_keys));
    manifest.slopes.push_back({slope.text("of"), against});
  }
  manifest.shown = options.texts("show");
  const Strings tables{"results", "slopes", "parameters", "observations", "timings"};
  for (const std::string& name : manifest.shown)
    if (std::count(tables.begin(), tables.end(), name) == 0)
      options.where("show").fail("there is no table '{}'; {}", name, suggestion(name, tables));
}

Manifest::Cell describe_cell(const Cell& cell) {
  Manifest::Cell described{cell.swept,
                           cell.simulator.type,
                           cell.domain.dimension(),
                           cell.points,
                           cell.macro_replications,
                           cell.run_length.rsd,
                           cell.gaussian_noise,
                           {}};
  for (const Cell::Entry& entry : cell.entries) {
    // A relabelled metamodel takes its type's published values, unless it has namesakes.
    const auto alike = std::count_if(cell.entries.begin(), cell.entries.end(), [&](const auto& other) {
      return other.metamodel.type == entry.metamodel.type;
    });
    described.rows.push_back(
        {entry.label, alike == 1 ? entry.metamodel.type : entry.label, cell.score_key(entry), entry.refusal});
  }
  return described;
}

/// A spec that runs as it stands, with every default that no sweep touches written out.
std::string resolved_text(const Value& root, const Options& first_options, const Cell& first,
                          const Manifest& manifest) {
  Value resolved = root;
  resolved.set("name", Value::scalar(manifest.name));
  resolved.set("base", Value::scalar(root.where.folder().lexically_normal()));
  const auto is_swept = [&](const std::string& key) {
    return std::any_of(manifest.swept_keys.begin(), manifest.swept_keys.end(),
                       [&](const auto& swept) { return swept == key || swept.starts_with(key + "."); });
  };
  for (const Value& item : first_options.resolved().items)
    if (!is_swept(item.key)) resolved.set(item.key, item);
  if (!is_swept("simulator")) resolved.set("simulator", first.simulator.resolved());
  if (!first_options.group("budget").has("effort")) {
    if (!is_swept("design")) resolved.set("design", first.design.resolved());
    if (!is_swept("replications"))
      resolved.set("replications", Value::scalar(std::to_string(first.replications)));
  }
  std::string text = fmt::format("# Resolved by simsurf {}\n", version());
  for (const Value& item : resolved.items) {
    const bool one_a_line =
        item.is_list() && !item.items.empty() && (item.key == "sweep" || item.key == "metamodels");
    text += item.key + ":" + (one_a_line ? "" : " " + item.yaml()) + "\n";
    for (std::size_t k = 0; one_a_line && k < item.items.size(); ++k) {
      Value line = item.items[k];
      if (item.key == "metamodels" && !is_swept(item.key) && k < first.entries.size()) {
        line = first.entries[k].metamodel.resolved();
        line.set("label", Value::scalar(first.entries[k].label));
      }
      text += "  - " + line.yaml() + "\n";
    }
  }
  return text;
}

}  // namespace

std::vector<Option> spec_options() {
  std::vector<Option> options = cell_options();
  for (Option& option : sequential_options()) options.push_back(std::move(option));
  for (Option& option : scenario_options()) options.push_back(std::move(option));
  for (Option& option : whole_spec_options()) options.push_back(std::move(option));
  return options;
}

Path bundled_specs() {
  Dl_info library{};
  if (::dladdr(reinterpret_cast<void*>(&bundled_specs), &library) == 0) return {};
  const Path folder = std::filesystem::weakly_canonical(library.dli_fname).parent_path();
  for (const char* place : {"specs", "../share/simsurf/specs", "../../share/simsurf/specs"})
    if (is_directory(folder / place / "published")) return std::filesystem::canonical(folder / place);
  return {};
}

Strings bundled_spec_names() {
  Strings names;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(bundled_specs(), ignored))
    if (entry.path().extension() == ".yaml") names.push_back(entry.path().stem());
  std::sort(names.begin(), names.end());
  return names;
}

Spec Spec::load(const Path& file, const SpecOptions& options) { return from_value(read_spec(file), options); }

Spec Spec::from_value(Value root, const SpecOptions& options) {
  prepare_spec(root, options.overrides);
  if (const Value* uncertain = root.find("uncertain"))
    uncertain->where.fail(
        "only `simsurf study` draws 'uncertain' inputs; use that, or move them to 'inputs'");
  // These are for `study`, so that one spec serves every command.
  for (const Option& option : sequential_options()) root.erase(option.name);
  if (const Value* scenarios = root.find("scenarios"))
    scenarios->where.fail(
        "'scenarios' are compared by `simsurf study`; use that, or give a 'design' in their place");
  for (const Option& option : scenario_options()) root.erase(option.name);
  // Until the sweep is in place only the keys' names can be checked, and the keys that it cannot vary.
  std::vector<Option> loose = whole_spec_options();
  for (const Option& option : cell_options()) loose.push_back(Option::tree(option.name, ""));
  const Options whole(loose, root, "the spec");
  SimulatorCache simulators;
  if (options.with_metamodels) sweep_responses(root, simulators);

  Spec spec;
  spec.memory_limit =
      options.memory > 0 ? std::min(options.memory, machine_memory()) : 0.9 * machine_memory();
  Value varied = root;
  for (const Option& option : whole_spec_options())
    if (option.name != "sweep") varied.erase(option.name);
  Sweep sweep(varied);
  Manifest& manifest = spec.manifest;
  manifest.name = spec_name(root);
  manifest.swept_keys = sweep.keys;
  manifest.sweep_entries = sweep.entries;
  read_presentation(whole, manifest);

  for (Sweep::Setting& setting : sweep.settings) {
    if (!options.with_metamodels) setting.spec.erase("metamodels");
    const Options checked(cell_options(), setting.spec, "the spec");
    Cell& cell = spec.cells.emplace_back(checked, simulators, spec.memory_limit);
    if (options.with_metamodels && cell.entries.empty())
      root.where.fail("the spec needs 'metamodels', as in metamodels: [mls, wls]");
    cell.swept = setting.values;
    const Manifest::Cell& described = manifest.cells.emplace_back(describe_cell(cell));
    for (const Manifest::Row& row : described.rows)
      published_value(manifest.published, "results", manifest.facts(described, row), "published");
    if (spec.cells.size() == 1) manifest.spec = resolved_text(root, checked, cell, manifest);
  }
  return spec;
}

void Spec::describe_cells() {
  for (std::size_t c = 0; c < cells.size(); ++c) manifest.cells[c] = describe_cell(cells[c]);
}

}  // namespace simsurf
