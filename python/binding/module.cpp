#include <algorithm>
#include <condition_variable>
#include <future>
#include <thread>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/guest.hpp>
#include <simsurf/core/system/notices.hpp>
#include <simsurf/core/system/parallel.hpp>
#include <simsurf/core/system/platform.hpp>
#include <simsurf/core/version.hpp>
#include <simsurf/experiments/spec/plugins.hpp>

#include "binding.hpp"

namespace simsurf::python {
namespace {

using namespace std::chrono_literals;

/// What threads without the interpreter's lock leave for one that has it.
struct Shared {
  std::mutex mutex;
  std::condition_variable idle;
  Strings notices;
  Index jobs = 0;
} shared;

void pass_on_notices(bool with_notes) {
  Strings notices;
  {
    const std::lock_guard guard(shared.mutex);
    notices.swap(shared.notices);
  }
  for (const std::string& notice : notices)
    py::module_::import("simsurf._common").attr("hear")(to_python(notice), with_notes);
}

bool is_ready(const std::future<void>& done, std::chrono::milliseconds patience) {
  const py::gil_scoped_release unlocked;
  return done.wait_for(patience) == std::future_status::ready;
}

void wait_for_jobs() {
  const py::gil_scoped_release unlocked;
  std::unique_lock lock(shared.mutex);
  shared.idle.wait_for(lock, 20s, [] { return shared.jobs == 0; });
}

}  // namespace

void run_job(Job job) {
  const auto flag = std::make_shared<std::atomic<bool>>(false);
  std::promise<void> promise;
  std::future<void> done = promise.get_future();
  {
    const std::lock_guard guard(shared.mutex);
    ++shared.jobs;
  }
  // Only the thread that Python calls from can see a signal, so the work gets another.
  std::thread([work = std::move(job.work), threads = job.threads, flag,
               promise = std::move(promise)]() mutable {
    std::exception_ptr failure;
    hold_blas();
    try {
      const Interruptible scope(flag.get());
      with_threads(threads, std::exchange(work, nullptr));
    } catch (...) {
      failure = std::current_exception();
    }
    release_blas();
    failure ? promise.set_exception(failure) : promise.set_value();
    const std::lock_guard guard(shared.mutex);
    --shared.jobs;
    shared.idle.notify_all();
  }).detach();
  try {
    for (bool ready = false; !ready;) {
      ready = is_ready(done, 50ms);
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
      pass_on_notices(job.shows_notes);
    }
  } catch (const py::error_already_set&) {
    *flag = !job.stop;
    if (job.stop) job.stop();
    is_ready(done, job.stop ? 2000ms : 300ms);
    throw;
  }
  done.get();
}

py::str to_python(const std::string& text) {
  return py::reinterpret_steal<py::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

py::list to_python(const Strings& texts) {
  py::list list;
  for (const std::string& text : texts) list.append(to_python(text));
  return list;
}

py::tuple to_python(const Sheet& sheet) {
  py::list rows;
  for (const Strings& row : sheet.rows) rows.append(to_python(row));
  return py::make_tuple(to_python(sheet.columns), rows);
}

py::list to_python(const Domain& domain) {
  py::list inputs;
  for (const Input& input : domain.inputs)
    inputs.append(py::make_tuple(
        to_python(input.name), std::array{"continuous", "integer", "categorical"}[std::size_t(input.kind)],
        input.lower, input.upper, to_python(input.levels), input.log_scale, input.step));
  return inputs;
}

py::object to_array(std::span<const double> values) {
  py::object array = py::module_::import("numpy").attr("empty")(values.size(), "float64");
  std::copy(values.begin(), values.end(), static_cast<double*>(py::buffer(array).request(true).ptr));
  return array;
}

py::object to_python(const Table& table) {
  return to_array(table.values()).attr("reshape")(table.rows(), table.columns());
}

std::vector<double> to_numbers(const py::handle& array) {
  const py::buffer_info view =
      py::buffer(py::module_::import("numpy").attr("ascontiguousarray")(array, "float64")).request();
  const auto* first = static_cast<const double*>(view.ptr);
  return {first, first + view.size};
}

Table to_table(const py::handle& array) {
  return {py::tuple(array.attr("shape"))[1].cast<Index>(), to_numbers(array)};
}

}  // namespace simsurf::python

PYBIND11_MODULE(_core, module) {
  using namespace simsurf;
  using namespace simsurf::python;
  become_guest();
  release_blas();
  listen_to_notices([](const std::string& notice) {
    const std::lock_guard guard(shared.mutex);
    shared.notices.push_back(notice);
  });
  py::register_exception_translator(
      [](std::exception_ptr error) {  // NOLINT(performance-unnecessary-value-param)
        const auto raise = [](const char* kind, const char* message) {
          const py::object worded =
              py::module_::import("simsurf._wording").attr("with_keywords")(to_python(message));
          PyErr_SetObject(py::module_::import("simsurf._common").attr(kind).ptr(), worded.ptr());
        };
        try {
          if (error) std::rethrow_exception(error);
        } catch (const InputError& caught) {
          raise("InputError", caught.what());
        } catch (const WorkError& caught) {
          raise("WorkError", caught.what());
        }
      });
  module.attr("version") = std::string(version());
  module.def("usable_cores", usable_cores);
  module.def("loaded_libraries", [] { return to_python(loaded_libraries()); });
  module.def("end_group_with", end_group_with);
  module.def("load_plugin", [](const std::string& path) { load_plugin(path); });
  py::module_::import("atexit").attr("register")(py::cpp_function(wait_for_jobs));
  bind_models(module);
  bind_scenarios(module);
  bind_studies(module);
}
