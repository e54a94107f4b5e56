#include <algorithm>
#include <chrono>
#include <cstdio>
#include <numeric>

#include <simsurf/simulators/network/spec/terms.hpp>

namespace simsurf::network {
namespace {

constexpr double kSecondsInDay = 86'400;
constexpr std::size_t kMostStamps = 10'000'000;
constexpr double kMostSteps = 1e6;
/// A stretch with no stamps is taken as not recorded if it should have had this many.
constexpr double kTooManyToMiss = 7;

/// The seconds since 1970 of "2024-03-01 08:15", with any seconds, or with a T in place of the blank.
std::optional<double> seconds_of_date(const std::string& text) {
  int year = 0, month = 0, day = 0, hour = 0, minute = 0, used = 0;
  char between = 0;
  if (std::sscanf(text.c_str(), "%4d-%2d-%2d%c%2d:%2d%n", &year, &month, &day, &between, &hour, &minute,
                  &used) != 6)
    return std::nullopt;
  const std::chrono::year_month_day date{std::chrono::year(year), std::chrono::month(month),
                                         std::chrono::day(day)};
  // The clock is the stamps' own, whatever zone follows.
  const std::string rest = text.substr(used, text.find_first_of("Z+- ", used) - used);
  const double second = rest.empty() ? 0 : rest[0] == ':' ? parse_number(rest.substr(1)).value_or(-1) : -1;
  if (!date.ok() || (between != ' ' && between != 'T') || hour < 0 || hour > 24 || minute < 0 ||
      minute > 59 || !(second >= 0 && second < 61) || text.ends_with('M') || text.ends_with('m'))
    return std::nullopt;
  return kSecondsInDay * double(std::chrono::sys_days(date).time_since_epoch().count()) + 3600.0 * hour +
         60.0 * minute + second;
}

/// In order, in the model's unit. Dates count from the midnight before the first, or if the schedule repeats
/// by weeks from the Monday.
std::vector<double> read_stamps(const Path& file, const std::string& column, const Options& o,
                                double period) {
  require_file(file, o.where("file"));
  CsvReader reader(file);
  const Index place = column_of(reader, column, o.where("file"));
  const bool has_dates = reader.holds_text(place);
  std::vector<double> stamps;
  while (reader.next()) {
    const std::string text(trim(reader.cell(place)));
    if (text.empty()) continue;
    const std::optional<double> stamp = has_dates ? seconds_of_date(text) : reader.finite_number(place);
    if (!stamp) reader.fail(place, "is not a time; write a number, or a date as in 2024-03-01 08:15");
    if (!has_dates && *stamp < 0) reader.fail(place, "is negative, and times start at 0; remove it");
    stamps.push_back(stamp.value_or(0));
    if (stamps.size() > kMostStamps)
      o.where("file").fail("{} has over {} times, the limit; keep a part of them", file.string(),
                           kMostStamps);
  }
  if (stamps.empty()) o.where("file").fail("{} has no times in that column; add some", file.string());
  std::ranges::sort(stamps);
  if (!has_dates && o.has("unit"))
    o.where("unit").fail("'unit' is for dates, and {} has numbers, which are in the model's unit; remove it",
                         file.string());
  if (!has_dates) return stamps;
  static const std::map<std::string, double> kUnits{
      {"seconds", 1}, {"minutes", 60}, {"hours", 3600}, {"days", kSecondsInDay}};
  const auto unit = kUnits.find(o.has("unit") ? o.text("unit") : "minutes");
  if (unit == kUnits.end())
    o.where("unit").fail("'unit' is the model's unit of time: seconds, minutes, hours or days");
  double first_day = std::floor(stamps[0] / kSecondsInDay);
  // The first of January 1970 was a Thursday.
  if (period > 0 && std::fmod(period * unit->second, 7 * kSecondsInDay) == 0)
    first_day = 7 * std::floor((first_day + 3) / 7) - 3;
  for (double& stamp : stamps) stamp = (stamp - first_day * kSecondsInDay) / unit->second;
  return stamps;
}

/// Each step's count, over the time for which that step was recorded.
StampedRates count_rates(const std::vector<double>& stamps, double every, double period) {
  const bool repeats = period > 0;
  const double length = repeats ? period : every * (std::floor(stamps.back() / every) + 1);
  const auto steps = Index(std::ceil(length / every - 1e-9));
  const auto step_of = [&](double time) {
    return std::min(Index(std::fmod(time, length) / every), steps - 1);
  };
  std::vector<double> counts(steps);
  std::set<double> seen;
  for (const double stamp : stamps) {
    ++counts[step_of(stamp)];
    seen.insert(std::floor(stamp / length));
  }
  StampedRates result{{{}, {}, period}, {}};
  double cycles = *seen.rbegin() - *seen.begin() + 1;
  if (const auto filled = double(seen.size());
      filled<cycles&& double(stamps.size()) / cycles> kTooManyToMiss) {
    result.warnings.push_back(fmt::format(
        "{} of the {} periods in this file have no arrivals, and are left out as not recorded; if they "
        "are days of closing, make 'repeat' long enough to include them",
        cycles - filled, cycles));
    cycles = filled;
  }
  // The record may start or end in the middle of a period.
  const Index first = step_of(stamps.front()), last = step_of(stamps.back());
  const auto is_cut = [&](auto from, auto to) {
    return cycles > 1 && std::accumulate(from, to, 0.0) / (cycles - 1) > kTooManyToMiss;
  };
  const bool starts_late = is_cut(counts.begin(), counts.begin() + first),
             ends_early = is_cut(counts.begin() + last + 1, counts.end());
  for (Index k = 0; k < steps; ++k) {
    const double from = every * double(k),
                 times = cycles - (starts_late && k < first ? 1 : 0) - (ends_early && k > last ? 1 : 0);
    result.rates.times.push_back(from);
    result.rates.levels.push_back(counts[k] == 0 ? 0 : counts[k] / (times * std::min(every, length - from)));
  }
  if (!repeats) {
    result.rates.times.push_back(length);
    result.rates.levels.push_back(0);
  }
  return result;
}

}  // namespace

const StampedRates& Samples::rates(const Path& file, const std::string& column, const Options& o) {
  std::string settings = column;
  for (const char* key : {"every", "repeat", "unit"}) settings += "\n" + (o.has(key) ? o.text(key) : "");
  if (const auto known = stamps.find({file, settings}); known != stamps.end()) return known->second;
  if (!o.has("every")) o.where().fail("rates from time stamps need 'every', the length of each step; add it");
  const double every = o.number("every"), period = o.number_or("repeat", 0);
  if (every <= 0 || (o.has("repeat") && period < every))
    o.where("every").fail("'every' must be positive, and no longer than any 'repeat'; correct it");
  const std::vector<double> times = read_stamps(file, column, o, period);
  if ((period > 0 ? period : times.back()) / every > kMostSteps)
    o.where("every").fail("this makes over a million steps; raise 'every', or give a 'repeat'");
  return stamps[{file, settings}] = count_rates(times, every, period);
}

Formula<Schedule> Terms::stamped_rates(const Value& given) {
  const Options o =
      keys_of(given, {"file", "column", "every", "repeat", "unit", "scale"}, "arrivals from time stamps");
  const Value& file = o.value("file");
  const StampedRates& found =
      samples_.rates(file.where.folder() / word(file), o.has("column") ? word(o.value("column")) : "", o);
  for (const std::string& warning : found.warnings) warnings.insert(file.where.prefix() + warning);
  return [rates = found.rates, scale = o.has("scale") ? number(o.value("scale"), 0) : nullptr](Point x) {
    Schedule scaled = rates;
    const double factor = scale ? scale(x) : 1;
    for (double& level : scaled.levels) level *= factor;
    return scaled;
  };
}

}  // namespace simsurf::network
