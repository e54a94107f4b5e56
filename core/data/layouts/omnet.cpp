// OMNeT++'s scalars, a row for each: exported as records (CSV-R: run, type, module, name, attrname,
// attrvalue, value), exported for spreadsheets (CSV-S: run, the iteration variables, and Module, Name, Value
// or a column for each name or module), or in a .sca file. They become a row for each run.
#include <algorithm>
#include <map>
#include <set>

#include <simsurf/core/data/layouts/layout.hpp>

namespace simsurf::layouts {
namespace {

/// Values by column and run, with the columns in the order in which they first appear.
struct Columns {
  void set(const std::string& name, Index run, const std::string& value) {
    if (!values.contains(name)) names.push_back(name);
    values[name][run] = value;
  }

  Strings names;
  std::map<std::string, std::map<Index, std::string>> values;
};

/// 10ms and 1s become 0.01 and 1, if all the values are quantities of one kind.
void drop_units(std::map<Index, std::string>& values) {
  static const std::map<std::string, double> kPrefixes{{"n", 1e-9}, {"u", 1e-6},    {"m", 1e-3},
                                                       {"", 1},     {"k", 1e3},     {"M", 1e6},
                                                       {"G", 1e9},  {"Ki", 0x1p10}, {"Mi", 0x1p20}};
  std::vector<std::pair<double, std::string>> quantities;
  std::set<std::string> units;
  for (const auto& [run, text] : values) {
    const std::size_t end = text.find_last_of("0123456789.") + 1;
    const std::optional<double> number = parse_number(text.substr(0, end));
    if (!number) return;
    units.insert(quantities.emplace_back(*number, trim(text.substr(end))).second);
  }
  for (const std::string base : {"s", "bps", "B", "b", "Hz", "W", "m"}) {
    const auto prefix = [&](const std::string& unit) {
      return unit.ends_with(base) ? unit.substr(0, unit.size() - base.size()) : "?";
    };
    if (units.size() == 1 || !std::all_of(units.begin(), units.end(),
                                          [&](const auto& unit) { return kPrefixes.contains(prefix(unit)); }))
      continue;
    for (auto& [number, unit] : quantities) number *= kPrefixes.at(prefix(unit));
    units = {base};
  }
  auto quantity = quantities.begin();
  for (auto& entry : values)
    if (units.size() == 1) entry.second = fmt::format("{:.15g}", quantity++->first);
}

class Runs {
 public:
  void start(const std::string& run) { run_ = numbers_.try_emplace(run, std::ssize(numbers_)).first->second; }
  void input(const std::string& name, const std::string& value) { inputs_.set(name, run_, value); }

  void attribute(const std::string& name, const std::string& value) {
    if (name == "repetition" || name == "configname") input(name, value);
    if (name != "iterationvars") return;
    // Older versions list the variables only here, as $a=1, $b=2.
    std::string list = value;
    bool quoted = false;
    for (char& c : list) {
      quoted = quoted != (c == '"');
      if (c == ',' && !quoted) c = '\n';
    }
    for_each_line(list, [&](std::string_view part) {
      part = trim(part);
      if (part.starts_with('$')) part.remove_prefix(1);
      if (const std::size_t equals = part.find('='); equals != std::string_view::npos)
        input(std::string(part.substr(0, equals)), std::string(part.substr(equals + 1)));
    });
  }

  void scalar(const std::string& module, const std::string& name, const std::string& value) {
    // The iteration variables that are numbers are also recorded as scalars of this module.
    if (module == "_runattrs_") {
      if (!inputs_.values.contains(name) || !inputs_.values[name].contains(run_)) input(name, value);
      return;
    }
    outputs_.set(module + "." + name, run_, value);
    modules_[name].insert(module);
    short_names_[module + "." + name] = name;
  }

  void write(Source& source) {
    if (outputs_.names.empty())
      throw InputError("{} has no scalars; export those, and not only vectors", source.name);
    if (double(outputs_.names.size() + inputs_.names.size()) * double(numbers_.size()) > 5e7 ||
        std::ssize(outputs_.names) > CsvReader::kMostColumns)
      throw InputError("{} has {} different scalars, too many; export fewer with a filter", source.name,
                       outputs_.names.size());
    for (auto& entry : inputs_.values) drop_units(entry.second);
    Strings header = source.declared.inputs = inputs_.names;
    std::erase(source.declared.inputs, "repetition");
    for (const std::string& name : outputs_.names) {
      const std::string& brief = short_names_[name];
      const bool is_clear = modules_[brief].size() == 1 && !inputs_.values.contains(brief);
      source.declared.outputs.push_back(header.emplace_back(is_clear ? brief : name));
    }
    source.text = join_cells(header) + "\n";
    for (Index run = 0; run < std::ssize(numbers_); ++run) {
      Strings row;
      for (Columns* columns : {&inputs_, &outputs_})
        for (const std::string& name : columns->names)
          row.push_back(columns->values[name].contains(run) ? columns->values[name][run] : "");
      source.text += join_cells(row) + "\n";
    }
    source.separator = ',';
  }

 private:
  Index run_ = 0;
  std::map<std::string, Index> numbers_;
  Columns inputs_, outputs_;
  std::map<std::string, std::set<std::string>> modules_;  // that have each scalar
  std::map<std::string, std::string> short_names_;
};

void read_export(const Source& source, const Strings& header, char separator, Runs& runs) {
  const auto is = [](const std::string& column, std::string_view name) { return fold_name(column) == name; };
  const bool has_records =
      std::any_of(header.begin(), header.end(), [&](const auto& column) { return is(column, "attrname"); });
  const auto is_label = [&](const std::string& column) { return is(column, "module") || is(column, "name"); };
  const auto label = std::size_t(std::ranges::find_if(header, is_label) - header.begin());
  const bool is_pivoted = std::ranges::count_if(header, is_label) == 1;
  for_each_line(source.text, [&](std::string_view line) {
    Strings cells = split_cells(line, separator);
    if (cells == header || cells.size() < 4) return;
    cells.resize(header.size());
    for (std::string& cell : cells) cell = std::string(trim(cell));
    std::map<std::string, std::string> row;
    for (std::size_t j = 0; j < header.size(); ++j) row[fold_name(header[j])] = cells[j];
    const std::string type = has_records ? row["type"] : "scalar";
    // Other lines may be the rest of a value that has line breaks.
    if (type != "itervar" && type != "runattr" && type != "scalar" && type != "statistic" &&
        type != "histogram")
      return;
    runs.start(row["run"]);
    if (type == "itervar") runs.input(row["attrname"], row["attrvalue"]);
    if (type == "runattr") runs.attribute(row["attrname"], row["attrvalue"]);
    if (type == "scalar" && !is_pivoted) runs.scalar(row["module"], row["name"], row["value"]);
    for (std::size_t j = label + 1; is_pivoted && j < header.size(); ++j)
      runs.scalar(is(header[label], "module") ? cells[label] : header[j],
                  is(header[label], "module") ? header[j] : cells[label], cells[j]);
    if ((type == "statistic" || type == "histogram") && row.contains("mean"))
      runs.scalar(row["module"], row["name"] + ":mean", row["mean"]);
    for (std::size_t j = 1; !has_records && j < label; ++j)
      if (!is(header[j], "replication") && !is(header[j], "measurement")) runs.input(header[j], cells[j]);
  });
}

void read_sca(const Source& source, Runs& runs) {
  bool in_heading = false;
  Strings statistic;
  for_each_line(source.text, [&](std::string_view line) {
    Strings words = split_cells(line, ' ');
    std::erase(words, "");
    words.resize(4);
    const std::string& kind = words[0];
    if (kind == "run") runs.start(words[1]);
    in_heading = kind == "run" || (in_heading && kind != "scalar" && kind != "statistic" && kind != "par");
    if (kind == "attr" && in_heading) runs.attribute(words[1], words[2]);
    if (kind == "itervar") runs.input(words[1], words[2]);
    if (kind == "scalar") runs.scalar(words[1], words[2], words[3]);
    if (kind == "statistic") statistic = words;
    if (kind == "field" && words[1] == "mean" && !statistic.empty())
      runs.scalar(statistic[1], statistic[2] + ":mean", words[2]);
  });
}

}  // namespace

void omnet(Source& source) {
  const std::vector<std::string_view> lines = source.first_lines(2);
  if (lines.size() < 2) return;
  const char separator = lines[0].find(',') == std::string_view::npos
                             ? (lines[0].find(';') == std::string_view::npos ? '\t' : ';')
                             : ',';
  const Strings header = split_cells(lines[0], separator);
  const auto has = [&](std::string_view name) {
    return std::any_of(header.begin() + 1, header.end(),
                       [&](const std::string& column) { return fold_name(column) == name; });
  };
  const bool is_sca = lines[0].starts_with("version ") && lines[1].starts_with("run ");
  const bool has_records = has("module") && has("name") && (has("value") || has("attrname"));
  // A run is named by its configuration, number, date, time and process.
  const bool is_pivoted = has("module") != has("name") && has("repetition") &&
                          std::ranges::count(split_cells(lines[1], separator)[0], ':') == 2;
  if (!is_sca && !(fold_name(header[0]) == "run" && (has_records || is_pivoted))) return;
  source.read_all();
  Runs runs;
  if (is_sca)
    read_sca(source, runs);
  else
    read_export(source, header, separator, runs);
  runs.write(source);
}

}  // namespace simsurf::layouts
