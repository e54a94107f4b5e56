#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_roles.hpp>

namespace simsurf {
namespace {

bool has_results(const Frame::Column& column) {
  const auto is_finite = [](double x) { return std::isfinite(x); };
  return !column.is_text() && varies(column) &&
         (column.gap.empty() ||
          2 * std::ranges::count_if(column.values, is_finite) > std::ssize(column.values));
}

}  // namespace

void prefer_useful_response(const Frame& frame, bool stated, ColumnRoles& roles) {
  ResponseColumns& response = roles.responses[0];
  const Frame::Column& chosen = frame.columns[response.value];
  if (response.is_summary() || chosen.is_text() || !chosen.unreadable.empty()) return;
  const ColumnEvidence evidence(frame);
  const auto is_factor = [&](Index j) {
    return !stated && evidence.is_balanced(j) && evidence.levels(j) * evidence.levels(j) <= evidence.rows();
  };
  const bool like_factor = is_factor(response.value);
  if (has_results(chosen) && !like_factor) return;
  for (Index j = std::ssize(frame.columns) - 1; j >= 0; --j) {
    if (!roles.set_aside.contains(j) || !tells_of_output(roles.set_aside[j]) ||
        !has_results(frame.columns[j]) || is_factor(j))
      continue;
    roles.set_aside.erase(j);
    roles.doubts.erase(j);
    roles.set_aside[response.value] =
        like_factor ? "perhaps a factor" : "another response, but constant or mostly missing";
    if (like_factor) roles.doubts[response.value] = "its values are used equally often, as a factor's are";
    response = {frame.columns[j].name, j};
    return;
  }
}

}  // namespace simsurf
