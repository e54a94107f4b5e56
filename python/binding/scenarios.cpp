#include <simsurf/analysis/scenarios/account.hpp>
#include <simsurf/analysis/scenarios/from_frame.hpp>

#include "binding.hpp"

namespace simsurf::python {
namespace {

/// From columns in memory, or else from a file.
py::tuple compare_scenarios(const py::list& columns, const std::string& path, const py::dict& given,
                            const std::string& report) {
  const scenarios::Columns roles{.by = given["by"].cast<Strings>(),
                                 .responses = given["response"].cast<Strings>(),
                                 .paired_by = given["paired_by"].cast<std::string>(),
                                 .baseline = given["baseline"].cast<std::string>(),
                                 .ratios = given["ratios"].cast<Strings>()};
  const auto held = path.empty() ? std::make_shared<const Frame>(frame_of(columns)) : nullptr;
  const auto [table, summary, warnings] = result_of(0, [=] {
    const auto frame = held ? held : std::make_shared<const Frame>(Frame::read({path}, {}, roles.by, {}));
    Strings notes = frame->notes;
    const scenarios::Account account(scenarios::runs_in(*frame, roles, notes));
    std::ranges::move(account.warnings(), std::back_inserter(notes));
    if (!report.empty()) account.page("Scenarios", notes).write(report);
    return std::tuple(account.files().at("scenarios.csv"), account.summary(), notes);
  });
  return py::make_tuple(to_python(table), to_python(summary), to_python(warnings));
}

}  // namespace

void bind_scenarios(py::module_& module) { module.def("scenarios", compare_scenarios); }

}  // namespace simsurf::python
