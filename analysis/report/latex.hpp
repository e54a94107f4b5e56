#pragma once

#include <string>
#include <string_view>

namespace simsurf {

/// Text that plain pdflatex sets as it reads. A character that its fonts lack is shown by its code point.
std::string escape_latex(std::string_view text);

}  // namespace simsurf
