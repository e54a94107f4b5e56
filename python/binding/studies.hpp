#pragma once

#include <simsurf/experiments/study/run_log.hpp>
#include <simsurf/experiments/study/study.hpp>

#include "binding.hpp"

namespace simsurf::python {

/// A path or a bundled name; or with none, the spec's text.
Value root_of(const std::string& path, const std::string& text);
/// A row for each run that worked: the inputs, the replication and the responses.
Table runs_of(const RunLog& log, Index responses);
/// For the same runs; nothing unless the spec labels them.
Strings scenario_of_each_run(const StudySpec& spec, const RunLog& log);
/// What simsurf._study.result_of reads. `warnings` are the spec's.
py::dict study_to_python(const StudySpec& spec, const Table& runs, const Strings& labels,
                         const std::string& failures, StudyResult result, const Strings& warnings);

void bind_tickets(py::module_& module);

}  // namespace simsurf::python
