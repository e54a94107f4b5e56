#include "data_flags.hpp"

#include <algorithm>

#include <simsurf/core/data/data_inputs.hpp>
#include <simsurf/metamodels/range.hpp>

namespace simsurf::cli {

namespace {

DecimalMark decimal_mark(const Arguments& arguments) {
  if (!arguments.has("decimal")) return DecimalMark::unknown;
  const std::string mark = arguments.text("decimal");
  if (mark != "point" && mark != "comma" && mark != "." && mark != ",")
    throw InputError("--decimal is '{}'; it must be point or comma", mark);
  return mark == "comma" || mark == "," ? DecimalMark::comma : DecimalMark::point;
}

char separator(const Arguments& arguments) {
  static const std::map<std::string, char> kNames{{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'},
                                                  {"\\t", '\t'},  {"space", ' '},     {"spaces", ' '},
                                                  {"bar", '|'},   {"pipe", '|'}};
  if (!arguments.has("separator")) return 0;
  const std::string given = arguments.text("separator");
  if (kNames.contains(given)) return kNames.at(given);
  if (given.size() > 1 || given == "\"" || given == "\n" ||
      std::isalnum(static_cast<unsigned char>(given[0])) != 0)
    throw InputError("--separator is '{}'; give one character such as ';', or tab or space", given);
  return given[0];
}

Strings columns_with_commas(const Arguments& arguments) {
  const bool has_commas = std::any_of(arguments.flags.begin(), arguments.flags.end(), [](const auto& flag) {
    return flag.first != "model" && join(flag.second, "").find(',') != std::string::npos;
  });
  std::error_code ignored;
  if (!has_commas || !std::filesystem::is_regular_file(arguments.operands[0], ignored)) return {};
  return CsvReader(arguments.operands[0], file_options(arguments)).columns();
}

/// After a space, a value that starts with a dash could be taken for a flag.
std::string flag_words(const std::string& flag, const std::string& value) {
  return " " + flag + (value.empty() ? "" : (value.starts_with('-') ? "=" : " ") + shell_word(value));
}

void read_shape_flags(const Arguments& arguments, DataOptions& options) {
  options.join = arguments.text("join", "");
  options.on = arguments.text("on", "");
  options.drop = arguments.all("drop");
  options.time = arguments.text("time", "");
  options.replications_across = arguments.all("replications-across");
  if (!arguments.has("long")) return;
  const Strings names = split(arguments.text("long"), ',');
  if (names.size() != 2 || trim(names[0]).empty() || trim(names[1]).empty())
    throw InputError("--long is '{}'; give the column of names and that of values, as in metric,value",
                     excerpt(arguments.text("long")));
  options.long_names = trim(names[0]);
  options.long_values = trim(names[1]);
}

}  // namespace

Strings column_list(const Arguments& arguments, const std::string& flag, const Strings& known) {
  Strings names;
  for (const std::string& given : arguments.all(flag)) {
    const bool is_whole = std::any_of(known.begin(), known.end(),
                                      [&](const auto& name) { return fold_name(name) == fold_name(given); });
    for (const std::string& name : is_whole ? Strings{given} : split(given, ',')) {
      if (trim(name).empty()) throw InputError("--{} has an empty name; write it as a,b", flag);
      names.emplace_back(trim(name));
    }
  }
  return names;
}

std::vector<Flag> with_file_flags(std::vector<Flag> own) {
  own.insert(own.end(),
             {{"decimal", "MARK", "point or comma, where the file does not show which it uses."},
              {"separator", "CHAR", "Between cells, in place of the guess: a character, tab or space."},
              {"sheet", "SHEET", "A workbook's sheet, by name or number (default: the first with data)."}});
  return own;
}

FileOptions file_options(const Arguments& arguments) {
  return {decimal_mark(arguments), separator(arguments), arguments.text("sheet", "")};
}

std::vector<Flag> with_data_flags(std::vector<Flag> own) {
  own.insert(
      own.end(),
      {{"response", "COLUMNS", "What to fit (default: the last column of numbers).", true},
       {"inputs", "COLUMNS", "The inputs, as in a,b, in place of the guess.", true},
       {"ignore", "COLUMNS", "Leave these out.", true},
       {"integer", "COLUMNS", "Inputs that are whole numbers.", true},
       {"categorical", "COLUMNS", "Inputs that are categories, even if their levels are numbers.", true},
       {"log", "COLUMNS", "Inputs to put on a log scale.", true},
       {"linear", "COLUMNS", "Inputs to keep off one.", true},
       {"range", "KIND",
        "The responses' values: any, positive, non-negative, count, share or binary (default: recognised)."},
       {"intervals", "", "Give the model calibrated intervals, as auto has."},
       json_flag(),
       {"join", "FILE", "A file with more columns for the same runs, such as their inputs."},
       {"on", "COLUMN", "With --join: the column that matches their rows (default: their order)."},
       {"drop", "EXPRESSION", "Leave out the rows where this is true, as in 'load > 0.9'.", true},
       {"replications-across", "PATTERN", "Columns such as 'Rep *' are replications of one response.", true},
       {"long", "NAMES,VALUES", "With a row for each statistic: the columns of its name and its value."},
       {"time", "COLUMN", "With a row for each time step: the column of the time."},
       {"warm-up", "STEP", "With a row for each time step: fit each run's mean from this step on."},
       {"replications", "N", "The runs behind each mean, if the file has means but no count."},
       {"common-random-numbers", "", "Replication r used the same random numbers at every point."},
       {"deterministic", "", "The model has no noise, so any misfit is the fit's error."},
       {"seed", "S", "For random starts and folds (default 1)."}});
  return with_file_flags(std::move(own));
}

Strings settling_commands(const std::string& command, const Arguments& arguments, const DataFile& file) {
  Strings commands;
  for (const Strings& reading : file.guess ? file.guess->readings : std::vector<Strings>()) {
    std::string line = "simsurf " + command;
    for (const std::string& operand : arguments.operands) line += " " + shell_word(operand);
    for (std::size_t k = 0; k + 1 < reading.size(); k += 2) line += flag_words(reading[k], reading[k + 1]);
    // A new shape has other responses, but a time column leaves them as they are.
    for (const auto& [flag, values] : arguments.flags)
      for (const std::string& value : values)
        if (flag != "response" || reading[0] == "--time") line += flag_words("--" + flag, value);
    commands.push_back(line);
  }
  return commands;
}

DataFile load_data(const Arguments& arguments, bool finds_scales, const std::string& command) {
  const Strings known = columns_with_commas(arguments);
  const auto list = [&](const std::string& flag) { return column_list(arguments, flag, known); };
  const FileOptions layout = file_options(arguments);
  const Strings responses = list("response");
  DataOptions options{.response = responses.empty() ? "" : responses[0],
                      .ignored = list("ignore"),
                      .mark = layout.mark,
                      .common_random_numbers = arguments.has("common-random-numbers"),
                      .further_responses = {responses.begin() + (responses.empty() ? 0 : 1), responses.end()},
                      .inputs = list("inputs"),
                      .integer = list("integer"),
                      .categorical = list("categorical"),
                      .logarithmic = list("log"),
                      .linear = list("linear"),
                      .finds_scales = finds_scales,
                      .separator = layout.separator,
                      .sheet = layout.sheet,
                      .replications = arguments.integer("replications", 0, 1, 1e15),
                      .deterministic = arguments.has("deterministic")};
  if (arguments.has("warm-up"))
    options.warm_up = Value{Value::Kind::scalar, arguments.text("warm-up"), {}, "--warm-up", {}}.number();
  read_shape_flags(arguments, options);
  DataFile file = read_data_files({arguments.operands.begin(), arguments.operands.end()}, options);
  if (file.guess) tell("warning: " + file.guess->doubt);
  const Strings commands = settling_commands(command, arguments, file);
  for (std::size_t k = 0; k < commands.size(); ++k)
    tell((k == 0 ? "  if the guess is right:  " : "  if not, perhaps:        ") + commands[k]);
  for (const std::string& line : file.roles) tell(line);
  for (const std::string& warning : file.warnings) tell("warning: " + warning);
  return file;
}

FitContext fit_context(const Arguments& arguments) {
  return {.seed = std::uint64_t(arguments.integer("seed", 1, 0)),
          .range = parse_range(arguments.text("range", "auto"))};
}

std::vector<Flag> with_question_flags(std::vector<Flag> own) {
  own.insert(own.end(), {{"response", "NAME", "Which response, if the model has several."},
                         {"fix", "NAME=VALUE", "Hold an input at a value.", true},
                         json_flag()});
  return own;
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
