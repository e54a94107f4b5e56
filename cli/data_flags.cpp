#include "data_flags.hpp"

namespace simsurf::cli {

Flag decimal_flag() {
  return {"decimal", "MARK", "point or comma, where the file does not show which it uses."};
}

DecimalMark decimal_mark(const Arguments& arguments) {
  if (!arguments.has("decimal")) return DecimalMark::unknown;
  const std::string mark = arguments.text("decimal");
  if (mark != "point" && mark != "comma" && mark != "." && mark != ",")
    throw InputError("--decimal is '{}'; it must be point or comma", mark);
  return mark == "comma" || mark == "," ? DecimalMark::comma : DecimalMark::point;
}

std::vector<Flag> with_data_flags(std::vector<Flag> own) {
  own.insert(own.end(),
             {{"response", "COLUMN", "The response (default: the last column)."},
              {"ignore", "COLUMN", "Leave a column out.", true},
              decimal_flag(),
              {"common-random-numbers", "", "Replication r used the same random numbers at every point."},
              {"seed", "S", "For random starts and folds (default 1)."}});
  return own;
}

std::shared_ptr<const Observations> load_data(const Arguments& arguments) {
  const DataFile file =
      read_data(arguments.operands[0], {arguments.text("response", ""), arguments.all("ignore"),
                                        decimal_mark(arguments), arguments.has("common-random-numbers")});
  for (const std::string& warning : file.warnings) tell("warning: " + warning);
  return file.observations;
}

std::vector<Flag> with_report_flags(std::vector<Flag> own) {
  own.insert(own.end(), {{"report", "[FILE]", "Also write an HTML report (default report.html)."},
                         {"svg", "", "With --report: write its figures into a folder beside it."}});
  return own;
}

void write_report(const Page& page, const Arguments& arguments) {
  const Path file = arguments.text("report");
  const std::string trouble = page.write(
      file, arguments.has("svg") ? file.parent_path() / (file.stem().string() + "-figures") : Path());
  tell(trouble.empty() ? "Wrote " + file.string() : "warning: " + trouble);
}

Value model_settings(const std::string& text) {
  Value settings = Value::parse(text, "--model " + excerpt(text));
  if (settings.is_scalar()) settings.set("type", Value::scalar(settings.text, settings.where));
  return settings;
}

}  // namespace simsurf::cli
