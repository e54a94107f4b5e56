#include <simsurf/core/system/platform.hpp>
#include <simsurf/experiments/study/study_files.hpp>
#include <simsurf/experiments/tickets/desk.hpp>

#include "studies.hpp"

namespace simsurf::python {
namespace {

/// Opens the folder anew for each call, and so holds it only meanwhile.
struct DeskVisitor {
  DeskVisitor(const std::string& path, const std::string& text, const Strings& overrides,
              const std::string& folder, Index thread_limit)
      : spec(result_of(thread_limit,
                       [=] {
                         return std::make_shared<const StudySpec>(
                             StudySpec::from_value(root_of(path, text), overrides));
                       })),
        out(folder),
        threads(thread_limit) {}

  py::tuple ask(Index count, bool only_new, bool retry_failed) {
    const Sheet tickets = result_of(threads, [=, *this] {
      return Desk(*spec, {.out = out, .retry_failed = retry_failed}).ask(count, only_new);
    });
    if (!tickets.rows.empty()) answer.reset();
    return py::make_tuple(to_python(spec->domain), to_python(tickets));
  }

  void tell(const std::string& csv, const std::vector<Index>& failed, const std::vector<Index>& given_back,
            bool fits) {
    answer = result_of(threads, [=, *this] {
      std::vector<TicketReply> replies;
      if (!csv.empty()) {
        const MemoryFile file(csv);
        try {
          CsvReader reader(file.path(), {DecimalMark::point, ','});
          replies = read_replies(reader, *spec, [](Index line) { return fmt::format("row {}", line - 2); });
        } catch (const InputError& error) {
          std::string message = error.what();
          if (const std::size_t at = message.find(file.path()); at != std::string::npos)
            message.replace(at, file.path().string().size(), "the table");
          throw InputError("{}", message);
        }
      }
      for (const Index ticket : failed) replies.push_back({"failed", ticket, TicketReply::Kind::failed});
      for (const Index ticket : given_back)
        replies.push_back({"give_back", ticket, TicketReply::Kind::given_back});
      Desk desk(*spec, {.out = out, .fits = fits});
      desk.tell(replies);
      return desk.is_done() ? answer_at(desk) : nullptr;
    });
  }

  py::dict result(bool fits) {
    // The last `tell` has paid for the fits.
    const std::shared_ptr<Answered> found =
        answer ? std::exchange(answer, nullptr) : result_of(threads, [=, *this] {
          Desk desk(*spec, {.out = out, .fits = fits});
          desk.tell({});
          if (!desk.is_done())
            throw InputError("there is no result until `ask` gives no more tickets. {}",
                             desk.remarks().back());
          return answer_at(desk);
        });
    return study_to_python(*spec, found->runs, found->labels, found->failures, std::move(found->result), {});
  }

  struct Answered {
    Table runs;
    Strings labels;
    std::string failures;
    StudyResult result;
  };

  static std::shared_ptr<Answered> answer_at(Desk& desk) {
    const Driver& driver = desk.session().driver;
    return std::make_shared<Answered>(Answered{
        runs_of(driver.log(), desk.spec().responses.size()), scenario_of_each_run(desk.spec(), driver.log()),
        failures_of(desk.spec(), driver.log(), driver), desk.conclude()});
  }

  std::shared_ptr<const StudySpec> spec;
  Path out;
  Index threads;
  std::shared_ptr<Answered> answer;
};

}  // namespace

void bind_tickets(py::module_& module) {
  py::class_<DeskVisitor>(module, "Desk")
      .def(py::init<const std::string&, const std::string&, const Strings&, const std::string&, Index>())
      .def_property_readonly("warnings",
                             [](const DeskVisitor& desk) { return to_python(desk.spec->warnings()); })
      .def("ask", &DeskVisitor::ask)
      .def("tell", &DeskVisitor::tell)
      .def("result", &DeskVisitor::result);
}

}  // namespace simsurf::python
