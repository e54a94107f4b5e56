#pragma once

#include <simsurf/analysis/report/figure.hpp>
#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/system/files.hpp>

namespace simsurf {

/// A report: one HTML file, which needs nothing else to be read.
struct Page {
  struct Section {
    std::string title;
    std::string note;
    std::vector<Figure> figures;
    std::vector<Sheet> tables{};
    /// Markup that is trusted as it is. The section shows only on a screen, and only if the page's script
    /// runs.
    std::string interactive{};
  };

  std::string title;
  std::vector<Sheet> tables;
  std::vector<Section> sections{};
  Strings warnings{};
  std::string settings{};  // shown as it is, at the end

  Strings lead{};  // the answer, a paragraph each, before all else
  std::string script{};

  /// Adds another page's tables and figures, with `subject` in their titles.
  void append(Page other, const std::string& subject);

  /// Also writes each figure as SVG if given a folder. Returns why there are no figures, if they could not be
  /// drawn.
  std::string write(const Path& file, const Path& figure_folder = {}) const;
};

}  // namespace simsurf
