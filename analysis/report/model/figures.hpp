#pragma once

#include <simsurf/analysis/report/model/brief.hpp>
#include <simsurf/analysis/report/page.hpp>

namespace simsurf {

// The sections of the report on a model file.

Page::Section contour_maps(const Brief& brief);
Page::Section input_effects(const Brief& brief);
Page::Section trade_offs(const Brief& brief, const PointSource& source);
Page::Section diagnostics(const Brief& brief);
/// Also sets the page's script.
Page::Section profiler(const Brief& brief, Page& page);

/// "The others are held at load = 0.7, ...", or nothing if there are no others.
std::string held_inputs(const Brief& brief, const std::vector<Index>& shown, std::size_t most);

}  // namespace simsurf
