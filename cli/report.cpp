#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/runs/store.hpp>
#include <simsurf/experiments/study/study_files.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void write(const Page& page, const Path& file, const Path& figures, const Arguments& arguments) {
  if (const std::string trouble = page.write(file, arguments.has("svg") ? figures : Path()); !trouble.empty())
    throw WorkError("{}", trouble);
  print(file.string() + "\n");
}

std::optional<OptimumQuestion> question_of(const Arguments& arguments) {
  if (arguments.has("minimize") && arguments.has("maximize"))
    throw InputError("give --minimize or --maximize, not both");
  if (arguments.has("minimize") || arguments.has("maximize"))
    return OptimumQuestion{arguments.text(arguments.has("maximize") ? "maximize" : "minimize"),
                           arguments.has("maximize"), arguments.all("subject-to"), arguments.all("fix")};
  if (arguments.has("subject-to") || arguments.has("fix"))
    throw InputError("--subject-to and --fix belong to a question; add --minimize or --maximize");
  return std::nullopt;
}

void report(const Arguments& arguments) {
  const Path given = arguments.operands[0];
  if (arguments.has("out")) check_output("out", arguments);
  const bool is_folder = is_directory(given);
  const Path file = arguments.text("out", (is_folder ? given : Path()) / "report.html");
  const Path figures =
      is_folder ? given / "figures" : file.parent_path() / (file.stem().string() + "-figures");
  if (!is_folder) {
    const ModelSet models = load_models(given);
    Strings doubts;
    repeat_roles_doubt(models, doubts);
    for (const std::string& doubt : doubts) tell("warning: " + doubt);
    return write(model_report(models, spread_points, question_of(arguments)), file, figures, arguments);
  }
  if (holds_study(given)) return write(study_report(given, question_of(arguments)), file, figures, arguments);
  if (question_of(arguments))
    throw InputError("{} is a run's folder, with no model to ask; give a model file", given.string());
  Store store(given, Store::Mode::existing);
  const Results results = store.results();
  const Index cell = arguments.integer("cell", 1, 1, double(results.manifest.cells.size())) - 1;
  write_tables(results, given);
  write(run_report(results, cell), file, figures, arguments);
}

const AddCommand report_command{
    {"report",
     "(MODEL | DIR) [options]",
     "Write the HTML report on a saved model, a study or a run.",
     "A study may be running or stopped. For a run it also writes the tables again, from the "
     "store.\n\nExample: simsurf report runs.model "
     "--minimize cost --subject-to 'wait <= 5' --out answer.html",
     {{"out", "FILE", "The report (default report.html, in DIR if that is given)."},
      {"minimize", "RESPONSE", "For a model: lead with where this is lowest."},
      {"maximize", "RESPONSE", "Or highest."},
      {"subject-to", "LIMIT", "With either: a comparison that must hold.", true},
      {"fix", "NAME=VALUE", "With either: hold an input at a value.", true},
      {"svg", "", "Also write each figure into a folder, for papers."},
      {"cell", "N", "For a run: the cell of the sweep whose fits are drawn (default 1)."}},
     1,
     1,
     report}};

}  // namespace
}  // namespace simsurf::cli
