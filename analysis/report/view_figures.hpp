#pragma once

#include <simsurf/analysis/questions/view.hpp>
#include <simsurf/analysis/report/page.hpp>

namespace simsurf {

/// A fit to draw, with its name and its place in the palette.
struct NamedView {
  std::string name;
  int colour;
  const View* view;
};

/// Appends the sections on predicted against actual, slices, regimes and the design, for fits to the same
/// data. `actual` says what the predictions are compared with, and `note` which data it is.
void add_view_sections(Page& page, const std::vector<NamedView>& views, const std::string& actual,
                       const std::string& note);

}  // namespace simsurf
