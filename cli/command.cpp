#include "command.hpp"

#include <cerrno>
#include <cmath>
#include <cstring>

#include <boost/program_options.hpp>
#include <unistd.h>

#include <simsurf/analysis/report/json.hpp>

namespace simsurf::cli {

namespace po = boost::program_options;

constexpr const char* kDefaultReport = "report.html";
constexpr std::size_t kWidth = 80;

std::map<std::string, Command>& commands() {
  static std::map<std::string, Command> all;
  return all;
}

std::string Arguments::text(const std::string& flag) const {
  if (!has(flag)) throw InputError("--{} is required; see --help", flag);
  if (flags.at(flag).back().empty()) throw InputError("--{} is empty; give it a value", flag);
  return flags.at(flag).back();
}

Index Arguments::integer(const std::string& flag, Index otherwise, double least, double most) const {
  if (!has(flag)) return otherwise;
  Value given;
  given.set("--" + flag, Value::scalar(text(flag)));
  return Options({Option::integer("--" + flag, "", "").range(least, most)}, given, "").integer("--" + flag);
}

double Arguments::bytes(const std::string& flag, double otherwise) const {
  if (!has(flag)) return otherwise;
  const std::string given = fold_name(text(flag));
  const std::size_t unit = given.find_first_of("kmgt");
  const std::string rest = unit == std::string::npos ? "" : given.substr(unit + 1);
  const std::optional<double> number = parse_number(given.substr(0, std::min(unit, given.find('_'))));
  // A bare number could be meant as bytes or as gigabytes.
  if (!number || !(*number >= 0) || (unit == std::string::npos && *number > 0 && *number < 1e6) ||
      (!rest.empty() && rest != "b" && rest != "ib"))
    throw InputError("--{} is '{}'; give a size with its unit, such as 500M or 8G", flag, text(flag));
  if (unit == std::string::npos) return *number;
  return *number * std::pow(rest == "ib" ? 1024 : 1000, std::string_view("kmgt").find(given[unit]) + 1);
}

std::vector<Flag> Command::all_flags() const {
  std::vector<Flag> all = flags;
  all.push_back(
      {"threads", "N", "Use this many threads (default: one for each core). Results do not depend on it."});
  all.push_back({"plugin", "FILE", "Load a plug-in first.", true});
  all.push_back({"help", "", "Show this help."});
  return all;
}

std::string Command::help() const {
  std::string text = fmt::format("Usage: simsurf {} {}\n\n{}\n{}\nOptions:\n", name, usage, summary,
                                 details.empty() ? "" : "\n" + details + "\n");
  for (const Flag& flag : all_flags())
    text += fmt::format("  {:<24} {}{}\n", "--" + flag.name + " " + flag.value, flag.help,
                        flag.repeats ? " May be repeated." : "");
  return text;
}

Arguments Command::parse(const Strings& words) const {
  po::options_description known;
  Strings names;
  std::map<std::string, bool> repeats;
  for (const Flag& flag : all_flags()) {
    if (flag.value.empty())
      known.add_options()(flag.name == "help" ? "help,h" : flag.name.c_str(), "");
    else if (flag.name == "report")
      known.add_options()("report", po::value<std::string>()->implicit_value(kDefaultReport));
    else
      known.add_options()(flag.name.c_str(), po::value<std::string>());
    names.push_back("--" + flag.name);
    repeats[flag.name] = flag.repeats;
  }
  Arguments arguments;
  try {
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    for (const po::option& option :
         po::command_line_parser(words).options(known).style(style).run().options) {
      if (arguments.has(option.string_key) && !repeats[option.string_key])
        throw InputError("--{} is given twice; keep one", option.string_key);
      Strings& values = option.position_key >= 0 ? arguments.operands : arguments.flags[option.string_key];
      values.push_back(option.value.empty() ? (option.string_key == "report" ? kDefaultReport : "")
                                            : option.value[0]);
    }
  } catch (const po::unknown_option& error) {
    throw InputError("unknown option {}; {} (see `simsurf {} --help`)", error.get_option_name(),
                     suggestion(error.get_option_name(), names), name);
  } catch (const po::error& error) {
    throw InputError("{}; see `simsurf {} --help`", error.what(), name);
  }
  if (arguments.has("svg") && repeats.contains("report") && !arguments.has("report"))
    throw InputError("--svg needs --report; add it");
  const std::size_t count = arguments.operands.size();
  if (!arguments.has("help") && (count < fewest_operands || count > most_operands))
    throw InputError("too {} arguments. Usage: simsurf {} {}", count < fewest_operands ? "few" : "many", name,
                     usage);
  return arguments;
}

void add_options(Value& settings, const Arguments& arguments) {
  for (const std::string& assignment : arguments.all("option")) {
    const Value value = parse_assignment(assignment, "--option");
    if (settings.find(value.key) != nullptr) value.where.fail("'{}' is given twice; keep one", value.key);
    settings.set(value.key, value);
  }
}

void check_output(const std::string& flag, const Arguments& arguments) {
  const Path path = arguments.text(flag);
  std::error_code ignored;
  if (std::filesystem::is_other(path, ignored)) return;
  if (std::filesystem::is_directory(path, ignored) || path == "-")
    throw InputError("--{} is {}; give a file's name", flag, path.string());
  for (const std::string& operand : arguments.operands)
    if (std::filesystem::equivalent(operand, path, ignored))
      throw InputError("--{} would overwrite the input {}; choose another name", flag, operand);
  prepare_folder(path.parent_path());
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0)
    throw WorkError("cannot write to standard output: {}", std::strerror(errno));
}

std::string wrapped(const std::string& paragraph) {
  return ::isatty(STDOUT_FILENO) == 0 ? paragraph + "\n" : wrap(paragraph, kWidth);
}

std::string shown(const Sheet& sheet, std::string (Sheet::*piped)() const) {
  return ::isatty(STDOUT_FILENO) == 0 ? (sheet.*piped)() : sheet.fitted(kWidth);
}

bool wants_words(const Arguments& arguments) {
  return !arguments.has("json") && ::isatty(STDOUT_FILENO) != 0;
}

void print_answer(const Answer& answer, const Arguments& arguments, const std::string& name) {
  for (const std::string& warning : answer.warnings) tell("warning: " + warning);
  print(arguments.has("json")
            ? Json::object({{name, answer.table}, {"warnings", answer.warnings}}).text() + "\n"
            : shown(answer.table, &Sheet::csv));
}

Flag json_flag() { return {"json", "", "Print the result as JSON."}; }

void tell(const std::string& message) {
  // A progress bar may be on the line.
  std::fputs(((::isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "") + message + "\n").c_str(), stderr);
}

}  // namespace simsurf::cli
