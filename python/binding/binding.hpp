#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/data/frame.hpp>
#include <simsurf/core/domain.hpp>

namespace simsurf::python {

namespace py = pybind11;

/// Long work that is to be stopped by Ctrl-C.
struct Job {
  /// Runs without the interpreter's lock. It must own what it uses, since it may outlive an interrupted call.
  std::function<void()> work;
  Index threads = 0;
  /// In place of the usual exception from the next parallel loop.
  std::function<void()> stop{};
  bool shows_notes = false;
};

void run_job(Job job);

template <class Work>
auto result_of(Index threads, Work work) {
  const auto result = std::make_shared<std::optional<decltype(work())>>();
  run_job({[=] { result->emplace(work()); }, threads});
  return std::move(result->value());
}

/// Text that is not UTF-8 comes out with replacement marks, and not as an error.
py::str to_python(const std::string& text);
py::list to_python(const Strings& texts);
/// (columns, rows).
py::tuple to_python(const Sheet& sheet);
/// For each input: (name, kind, lower, upper, levels, log scale).
py::list to_python(const Domain& domain);

// Arrays cross by the buffer protocol. pybind11's own array type depends on NumPy's version, and before
// pybind11 2.12 it silently gives wrong numbers with NumPy 2.
py::object to_array(std::span<const double> values);
py::object to_python(const Table& table);
std::vector<double> to_numbers(const py::handle& array);
Table to_table(const py::handle& array);

/// From each column's (name, numbers, labels).
Frame frame_of(const py::list& columns);

void bind_models(py::module_& module);
void bind_scenarios(py::module_& module);
void bind_studies(py::module_& module);

}  // namespace simsurf::python
