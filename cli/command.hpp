#pragma once

#include <functional>
#include <map>

#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/settings/options.hpp>

namespace simsurf::cli {

struct Flag {
  std::string name;
  std::string value;  // its placeholder in the help; empty for a switch
  std::string help;
  bool repeats = false;
};

/// A command line, parsed.
struct Arguments {
  Strings operands;
  std::map<std::string, Strings> flags;

  bool has(const std::string& flag) const { return flags.contains(flag); }
  Strings all(const std::string& flag) const { return has(flag) ? flags.at(flag) : Strings(); }
  /// A flag that is absent and has no default is a usage error.
  std::string text(const std::string& flag) const;
  std::string text(const std::string& flag, const std::string& otherwise) const {
    return has(flag) ? text(flag) : otherwise;
  }
  Index integer(const std::string& flag, Index otherwise, double least, double most = kInfinity) const;
  /// A size such as 500M or 8GB.
  double bytes(const std::string& flag, double otherwise) const;
};

struct Command {
  std::string name;
  std::string usage;  // what follows the name
  std::string summary;
  std::string details;
  std::vector<Flag> flags;
  std::size_t fewest_operands = 0;
  std::size_t most_operands = 0;
  std::function<void(const Arguments&)> run;

  /// Its own flags, and those that every command takes.
  std::vector<Flag> all_flags() const;
  std::string help() const;
  /// One that only simsurf itself starts.
  bool is_hidden() const { return name.starts_with('_'); }
  Arguments parse(const Strings& words) const;
};

inline constexpr std::size_t kAnyNumber = 1'000'000;

std::map<std::string, Command>& commands();

/// Define one at namespace scope to add a command.
struct AddCommand {
  explicit AddCommand(const Command& command) { commands()[command.name] = command; }
};

/// Puts each `--option KEY=VALUE` into a component's settings.
void add_options(Value& settings, const Arguments& arguments);

/// Checks, before any long work, that a flag's file can be written and is none of the operands.
void check_output(const std::string& flag, const Arguments& arguments);

/// To stdout, where data goes. A failed write is an error.
void print(std::string_view text);
/// A paragraph and its line end; on a terminal, broken between words to fit.
std::string wrapped(const std::string& paragraph);
/// As `piped` has it, but on a terminal fitted to 80 columns.
std::string shown(const Sheet& sheet, std::string (Sheet::*piped)() const = &Sheet::plain);
/// Whether a person reads the output, and not a program.
bool wants_words(const Arguments& arguments);
/// The warnings to stderr, and then the table: as CSV, on a terminal aligned, and with --json both as JSON.
void print_answer(const Answer& answer, const Arguments& arguments, const std::string& name);
Flag json_flag();
/// A line to stderr.
void tell(const std::string& message);

}  // namespace simsurf::cli
