#include <algorithm>
#include <map>
#include <set>

#include <simsurf/core/data/data_columns.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/names.hpp>

namespace simsurf {

namespace {

std::vector<bool> text_columns(const CsvReader& reader) {
  std::vector<bool> texts(reader.columns().size());
  for (std::size_t j = 0; j < texts.size(); ++j) texts[j] = reader.holds_text(Index(j));
  return texts;
}

}  // namespace

DataColumns::DataColumns(const CsvReader& reader, const DataOptions& options)
    : DataColumns(reader.columns(), text_columns(reader), reader.name(), options) {}

DataColumns::DataColumns(const Strings& names, const std::vector<bool>& holds_text, const std::string& source,
                         const DataOptions& options) {
  std::set<Index> free;
  std::set<std::string> folded;
  for (Index j = 0; j < std::ssize(names); ++j) {
    free.insert(j);
    folded.insert(fold_name(names[j]));
  }
  // Most names that are tried are absent, and a file may have thousands of columns.
  const auto find = [&](const std::string& name) {
    return folded.contains(fold_name(name)) ? find_name(names, name) : -1;
  };
  const auto is_free = [&](const std::string& name) { return free.contains(find(name)); };
  const auto require = [&](const std::string& name) {
    const Index j = find(name);
    if (j < 0) throw InputError("{} has no column '{}'; {}", source, name, suggestion(name, names));
    return j;
  };
  const auto take = [&](const std::string& name) {
    const Index j = find(name);
    return free.erase(j) > 0 ? j : -1;
  };
  for (const std::string& name : options.ignored) take(names[require(name)]);

  const bool named = !options.response.empty();
  const bool of_means = !named || fold_name(options.response) == "mean";
  if (of_means && is_free("mean") && is_free("variance") && is_free("replications")) {
    response = take("mean");
    variance = take("variance");
    replications = take("replications");
  } else if (named) {
    response = require(options.response);
    take(options.response);
  }
  replication = take("replication");
  regime = take("regime");
  if (regime >= 0) share = take("share");

  // A column such as gradient_load belongs to the input load.
  std::map<std::string, Index> attached;
  for (const std::string& name : names)
    for (const std::string prefix : {"gradient_", "count_", "time_"}) {
      const bool paired = prefix == "gradient_" || (find("count_" + name) >= 0 && find("time_" + name) >= 0);
      if (is_free(prefix + name) && is_free(name) && paired && !summarised())
        attached[prefix + name] = take(prefix + name);
    }
  inputs.assign(free.begin(), free.end());

  for (; inputs.size() > (response < 0 ? 2 : 1) && inputs.back() > response && holds_text[inputs.back()];
       inputs.pop_back())
    remarks.push_back(inputs.back());
  if (response < 0 && !inputs.empty()) {
    response = inputs.back();
    inputs.pop_back();
    const Strings summary_names{"mean",  "variance",     "var", "sd",   "std",
                                "stdev", "replications", "n",   "count"};
    const auto is_summary = [&](Index j) {
      return std::count(summary_names.begin(), summary_names.end(), fold_name(names[j])) > 0;
    };
    if (is_free("mean") && is_summary(response) && !inputs.empty() && is_summary(inputs.back()))
      throw InputError(
          "{} looks like a row for each point, which needs the columns mean, variance and replications; "
          "rename or add them, or name the response with --response",
          source);
  }
  if (inputs.empty())
    throw InputError(
        "{} holds no experiment: it needs at least one input column besides the response (its columns: {})",
        source, excerpt(join(names), 200));

  const auto collect = [&](const Strings& prefixes, std::vector<Index>& columns) {
    if (std::none_of(attached.begin(), attached.end(),
                     [&](const auto& entry) { return entry.first.starts_with(prefixes[0]); }))
      return;
    for (const Index input : inputs)
      for (const std::string& prefix : prefixes) {
        const auto found = attached.find(prefix + names[input]);
        if (found == attached.end())
          throw InputError("{} has {}NAME for some inputs but not for '{}'; add it, or --ignore the others",
                           source, prefix, names[input]);
        columns.push_back(found->second);
      }
  };
  collect({"gradient_"}, gradient);
  collect({"count_", "time_"}, statistics);
}

}  // namespace simsurf
