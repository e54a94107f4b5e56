#include <simsurf/analysis/report/reports.hpp>
#include <simsurf/experiments/comparison/outputs.hpp>
#include <simsurf/experiments/runs/store.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void report(const Arguments& arguments) {
  const Path folder = arguments.operands[0];
  Store store(folder, Store::Mode::existing);
  const Results results = store.results();
  const Index cell = arguments.integer("cell", 1, 1, double(results.manifest.cells.size())) - 1;
  write_tables(results, folder);
  const std::string trouble =
      run_report(results, cell)
          .write(folder / "report.html", arguments.has("svg") ? folder / "figures" : Path());
  if (!trouble.empty()) throw WorkError("{}", trouble);
  print((folder / "report.html").string() + "\n");
}

const AddCommand command{{"report",
                          "DIR [options]",
                          "Write a run's report.html and tables again, from its store.",
                          "Example: simsurf report results/mg1-demo --svg",
                          {{"svg", "", "Also write each figure to DIR/figures, for papers."},
                           {"cell", "N", "The cell of the sweep whose fits are drawn (default 1)."}},
                          1,
                          1,
                          report}};

}  // namespace
}  // namespace simsurf::cli
