#pragma once

#include <simsurf/analysis/report/page.hpp>

namespace simsurf {

/// What a study's strategies put into its report, so that the report can be made again. Maps are not kept.
Archive archive_page(const Page& page);
Page page_from(const Archive& archive);

}  // namespace simsurf
