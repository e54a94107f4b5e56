#include <algorithm>

#include <simsurf/metamodels/range.hpp>

namespace simsurf {
namespace {

/// Fewer values could all have one sign by chance.
constexpr Index kFewestValues = 8;

struct Extent {
  explicit Extent(const Observations& data) {
    const bool has_values = data.has_values();
    for (Index i = 0; i < data.size(); ++i) {
      const auto runs = double(data.replications[i]);
      count += data.replications[i];
      if (has_values) {
        for (const double value : data.details[i].values) add(value, value);
        continue;
      }
      add(data.mean[i], data.mean[i] * runs);
      if (runs < 2) continue;
      // Values in [0, 1] cannot scatter more than 0/1 outcomes do, nor non-negative ones more than one large
      // one.
      const double spread = data.variance[i] * (runs - 1) / runs, most = data.mean[i] * (1 - data.mean[i]);
      if (spread > 1.01 * most + 1e-12) highest = std::max(highest, 2.0);
      if (spread < 0.99 * most) has_inner = true;
      if (spread > 1.01 * square(data.mean[i]) * (runs - 1)) lowest = std::min(lowest, -1.0);
    }
  }

  void add(double value, double total) {
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
    whole = whole && std::abs(total - std::round(total)) < 1e-9;
  }

  Index count = 0;
  double lowest = kInfinity, highest = -kInfinity;
  bool whole = true, has_inner = false;
};

bool sounds_like_share(const std::string& name) {
  const std::string folded = fold_name(name);
  const Strings stems{"prob", "share", "fraction", "proportion", "utili", "level", "abandon", "availab"};
  return std::any_of(stems.begin(), stems.end(),
                     [&](const auto& stem) { return folded.find(stem) != std::string::npos; });
}

}  // namespace

Range recognise_range(const Observations& data) {
  const Extent extent(data);
  if (extent.count < kFewestValues || extent.lowest < 0 || extent.lowest == extent.highest) return Range::any;
  if (extent.highest <= 1 && extent.whole && !extent.has_inner) return Range::binary;
  if (extent.highest <= 1 && (extent.highest > 0.5 || sounds_like_share(data.response))) return Range::share;
  if (extent.lowest > 0 && !(extent.whole && extent.lowest < 10)) return Range::positive;
  return extent.whole ? Range::count : Range::non_negative;
}

Range parse_range(const std::string& name) {
  static const std::map<std::string, Range> kNames{
      {"auto", Range::recognise},    {"any", Range::any},
      {"positive", Range::positive}, {"non-negative", Range::non_negative},
      {"count", Range::count},       {"share", Range::share},
      {"binary", Range::binary}};
  if (const auto found = kNames.find(name); found != kNames.end()) return found->second;
  Strings names;
  for (const auto& entry : kNames) names.push_back(entry.first);
  throw InputError("unknown range '{}'; {}", name, suggestion(name, names));
}

void require_range(const Observations& data, Range range) {
  const auto [lowest, highest] = std::minmax_element(data.mean.begin(), data.mean.end());
  if (!is_bounded(range) || data.size() == 0 || (*lowest >= 0 && (*highest <= 1 || !is_proportion(range))))
    return;
  throw InputError("the range says that '{}' {}, but it reaches {}; choose another range", data.response,
                   range_text(range), rounded_text(*lowest < 0 ? *lowest : *highest));
}

std::string range_text(Range range) {
  switch (range) {
    case Range::positive:
      return "is positive";
    case Range::non_negative:
      return "is never negative";
    case Range::count:
      return "is a count";
    case Range::share:
      return "is a share, from 0 to 1";
    case Range::binary:
      return "is 0 or 1";
    default:
      return "";
  }
}

void clamp_to_range(std::vector<double>& values, Range range) {
  if (!is_bounded(range)) return;
  const double highest = is_proportion(range) ? 1 : kInfinity;
  for (double& value : values) value = value <= 0 ? 0 : std::min(value, highest);
}

}  // namespace simsurf
