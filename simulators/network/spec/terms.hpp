#pragma once

#include <algorithm>
#include <map>
#include <set>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// A part of a model that may depend on the inputs. It throws InputError, with its line, for a value that
/// cannot be.
template <class T>
using Formula = std::function<T(Point)>;

/// The rates of arrival that a column of time stamps shows.
struct StampedRates {
  Schedule rates;
  Strings warnings;
};

/// The columns of data that a spec names, each read once.
struct Samples {
  std::shared_ptr<const std::vector<double>> column(const Path& file, const std::string& name,
                                                    const Location& where);

  /// From {file, column, every, repeat, unit}.
  const StampedRates& rates(const Path& file, const std::string& column, const Options& options);

  std::map<std::pair<Path, std::string>, std::shared_ptr<const std::vector<double>>> columns;
  std::map<std::pair<Path, std::string>, StampedRates> stamps;
};

void require_file(const Path& file, const Location& where);
/// The place of a column that a spec names, or of the only one.
Index column_of(const CsvReader& reader, const std::string& name, const Location& where);

/// Checks a map's keys. The values stay as written, because any number may be an expression.
Options keys_of(const Value& map, const Strings& keys, const std::string& owner);
Index place_of(const std::string& name, const Location& where, const Value& named, std::string_view kind);

/// Compiles the numbers, distributions and schedules of a spec, with its categories at one level each.
class Terms {
 public:
  Terms(const Domain& domain, Point levels, Samples& samples)
      : used(domain.dimension(), false), domain_(domain), levels_(levels), samples_(samples) {}

  /// With each {by: CATEGORY, LEVEL: VALUE, ...} replaced by its present level's value.
  Value selected(Value given);
  /// A word, or the present level of the category that it names.
  std::string word(const Value& given);
  /// The first is the default.
  std::string choice(const Options& options, const std::string& key, const Strings& choices);

  Formula<double> number(const Value& given, double least = -kInfinity, double most = kInfinity);
  /// Or `unlimited`.
  Formula<Index> whole(const Value& given, double least);
  Formula<Distribution> distribution(const Value& given);
  /// From {schedule: [[from, level], ...], repeat: period}.
  Formula<Schedule> schedule(const Value& given, bool of_servers);
  /// From {file, column, every, repeat, unit, scale}.
  Formula<Schedule> stamped_rates(const Value& given);

  /// If so, another level may make use of what this one leaves idle.
  bool has_categories() const {
    return std::any_of(domain_.inputs.begin(), domain_.inputs.end(),
                       [](const Input& input) { return input.is_categorical(); });
  }

  std::vector<bool> used;  // for each input
  std::set<std::string> warnings;

 private:
  /// The present level, if the name is a category's or a fixed input's.
  std::optional<std::string> level_of(const std::string& name);
  Formula<Distribution> empirical(const Options& options);
  Formula<Distribution> discrete(const Options& options);

  const Domain& domain_;
  Point levels_;
  Samples& samples_;
};

}  // namespace simsurf::network
