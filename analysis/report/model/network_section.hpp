#pragma once

#include <simsurf/analysis/report/page.hpp>

namespace simsurf {

/// A network, with each station's load and wait, from the archive that Drawable::drawing describes.
Page::Section network_section(const Archive& drawing);

}  // namespace simsurf
