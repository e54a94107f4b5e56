#include "studies.hpp"

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/experiments/comparison/runner.hpp>
#include <simsurf/experiments/runs/export.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/study/run_log.hpp>
#include <simsurf/experiments/study/study.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf::python {

Value root_of(const std::string& path, const std::string& text) {
  return path.empty() ? Value::parse(text) : read_spec(path);
}

Table runs_of(const RunLog& log, Index responses) {
  Table runs(0, log.points().columns() + log.drawn() + 1 + responses);
  log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
    if (log.state(row) != RunLog::State::worked) return;
    std::vector<double> values = Table(log.points().row(block.point)).values();
    values.insert(values.end(), log.draws(row).begin(), log.draws(row).end());
    values.push_back(double(replication));
    values.insert(values.end(), log.values(row).begin(), log.values(row).end());
    runs.append(values);
  });
  return runs;
}

Strings scenario_of_each_run(const StudySpec& spec, const RunLog& log) {
  Strings names;
  if (!spec.labels_runs()) return names;
  log.each_run([&](const RunLog::Block& block, Index /*replication*/, Index row) {
    if (log.state(row) == RunLog::State::worked)
      names.push_back(spec.scenario_at(log.points().row(block.point)));
  });
  return names;
}

py::dict study_to_python(const StudySpec& spec, const Table& runs, const Strings& labels,
                         const std::string& failures, StudyResult result, const Strings& warnings) {
  py::dict found;
  found["inputs"] = to_python(spec.domain);
  found["uncertain"] = to_python(spec.uncertain ? spec.uncertain->domain() : Domain());
  found["responses"] = to_python(spec.responses.names());
  found["runs"] = to_python(runs);
  found["failures"] = to_python(failures);
  found["simulated"] = result.simulated;
  found["summary"] = to_python(result.summary);
  found["warnings"] = to_python(warnings) + to_python(result.warnings);
  if (result.models) found["models"] = std::make_shared<ModelSet>(std::move(*result.models));
  for (const auto& [file, table] : result.tables)
    found[py::str(Path(file).stem().string())] = to_python(table);
  Strings shown;
  for (const Sheet& table : result.shown) shown.push_back(table.plain());
  found["shown"] = to_python(shown);
  if (spec.labels_runs()) found["labels"] = to_python(labels);
  return found;
}

namespace {

py::dict study(const std::string& path, const std::string& text, const Strings& overrides,
               const std::string& out, const py::dict& flags, Index threads, const py::function& on_stop) {
  const auto flag = [&](const char* key) { return flags[key].cast<bool>(); };
  StudyOptions options{out,
                       !flag("progress"),
                       flag("accept_changes"),
                       flag("retry_failed"),
                       flag("fit"),
                       threads,
                       flags["time_limit"].cast<std::optional<double>>(),
                       flags["outage_wait"].cast<std::optional<double>>()};
  options.chunk_stretch = flags.attr("get")("stretch", 1.0).cast<double>();
  // More threads than cores would only spin.
  threads = std::min(threads, usable_cores());
  const auto [spec, warnings] = result_of(threads, [=] {
    auto read = std::make_shared<const StudySpec>(StudySpec::from_value(root_of(path, text), overrides));
    return std::pair(read, read->warnings());
  });
  const auto job = result_of(threads, [=, spec = spec] { return std::make_shared<Study>(*spec, options); });
  const auto result = std::make_shared<StudyResult>();
  run_job({[=] { *result = job->execute(); }, threads,
           [&] {
             job->stop();
             on_stop();
           },
           flag("progress")});

  return study_to_python(*spec, runs_of(job->log(), spec->responses.size()),
                         scenario_of_each_run(*spec, job->log()), job->failures(), std::move(*result),
                         warnings);
}

void compare(const std::string& path, const std::string& text, const Strings& overrides,
             const std::string& out, bool progress, Index threads) {
  const auto job = result_of(0, [=] {
    return std::make_shared<Run>(Spec::from_value(root_of(path, text), {overrides}),
                                 RunOptions{.out = out, .threads = threads, .quiet = !progress});
  });
  run_job({[=] {
             job->execute();
             job->publish();
           },
           0, [&] { job->stop(); }, progress});
}

py::str simulate(const std::string& path, const std::string& text, const Strings& overrides, Index threads) {
  return to_python(result_of(threads, [=] {
    std::string rows;
    export_replications(
        Spec::from_value(root_of(path, text), {.overrides = overrides, .with_metamodels = false}).cells[0], 0,
        [&](std::string_view piece) { rows += piece; });
    return rows;
  }));
}

py::tuple design(const std::string& path, const std::string& text, const Strings& overrides) {
  const auto [domain, points] = result_of(0, [=] {
    const Cell cell =
        Spec::from_value(root_of(path, text), {.overrides = overrides, .with_metamodels = false}).cells[0];
    return std::pair(cell.domain, checked_layout(cell.design, cell.domain, cell.seed).points.table());
  });
  return py::make_tuple(to_python(domain), to_python(points));
}

py::list uncertain_inputs(const std::string& text) {
  return to_python(result_of(0, [=] { return UncertainInputs(Value::parse(text)).domain(); }));
}

}  // namespace

void bind_studies(py::module_& module) {
  module.def("study", study).def("run", compare).def("simulate", simulate).def("design", design);
  module.def("uncertain_inputs", uncertain_inputs);
  bind_tickets(module);
}

}  // namespace simsurf::python
