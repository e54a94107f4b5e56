#include <algorithm>

#include <simsurf/analysis/report/page.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/version.hpp>

namespace simsurf {
namespace {

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white; max-width: 1240px; margin: 2em auto; padding: 0 1.2em }
h1, h2, p, figcaption { overflow-wrap: anywhere }
p { max-width: 52em }
.lead { font-size: 1.1em; margin: .5em 0 }
.lead:nth-of-type(2) { font-weight: 600 }
.warning { border-left: 4px solid #E69F00; padding-left: .7em }
@media print { .interactive { display: none } figure { break-inside: avoid } }
h1 { margin-bottom: 0 }
h2 { font-size: 1.15em; margin: 1.8em 0 .5em }
.note, figcaption { color: #555; font-size: .9em; margin: .4em 0 }
/* A shadow at the right edge shows that a table goes on. The white layer scrolls with it, and hides the shadow at the end. */
.sheet { overflow: auto; max-height: 120em; background: linear-gradient(white, white) right / 1em 100% no-repeat local,
         linear-gradient(to left, #0005, #0000) right / 1em 100% no-repeat scroll }
@media print { .sheet { max-height: none } }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .8em; text-align: left; border-bottom: 1px solid #e3e3e3 }
th { position: sticky; top: 0; background: #f3f5f7 }
@media (max-width: 600px) { table { font-size: .85em } th, td { padding: .2em .4em } }
.number { text-align: right; white-space: nowrap }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(380px, 100%), 1fr)); gap: 1em 1.5em }
figure { margin: 0; max-width: 600px }
figure.wide { max-width: none; grid-column: 1 / -1 }
image { image-rendering: pixelated }
svg { width: 100%; height: auto }
pre { background: #f3f5f7; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere }
</style>
)";

}  // namespace

void Page::append(Page other, const std::string& subject) {
  const std::size_t number = sections.size();
  for (Sheet& table : other.tables) tables.emplace_back(std::move(table)).title += ": " + subject;
  for (Section& section : other.sections) {
    section.title += ": " + subject;
    for (Figure& figure : section.figures) figure.file += fmt::format("-{}", number);
    sections.push_back(std::move(section));
  }
  lead.insert(lead.end(), other.lead.begin(), other.lead.end());
  for (const std::string& warning : other.warnings)
    warnings.push_back(fmt::format("{}: {}", subject, warning));
}

std::string Page::write(const Path& file, const Path& figure_folder) const {
  std::vector<Figure> figures;
  for (const Section& section : sections)
    figures.insert(figures.end(), section.figures.begin(), section.figures.end());
  Strings pictures(figures.size());
  std::string trouble;
  try {
    pictures = render_figures(figures);
  } catch (const WorkError& error) {
    trouble = fmt::format("the report has no figures: {}", error.what());
  }
  if (!figure_folder.empty()) prepare_folder(figure_folder);

  std::string html = fmt::format("{0}<title>{1}</title>\n<h1>{1}</h1>\n<p class=\"note\">simsurf {2}</p>\n",
                                 kHead, escape_html(title), version());
  for (const std::string& paragraph : lead) html += "<p class=\"lead\">" + escape_html(paragraph) + "</p>\n";
  Strings all_warnings = warnings;
  if (!trouble.empty()) all_warnings.push_back(trouble);
  if (!all_warnings.empty()) html += "<h2>Warnings</h2>\n";
  for (const std::string& warning : all_warnings)
    html += "<p class=\"warning\">" + escape_html(warning) + "</p>\n";
  for (const Sheet& table : tables) html += table.html();
  auto picture = pictures.begin();
  for (const Section& section : sections) {
    std::string body;
    for (const Figure& figure : section.figures) {
      const std::string& svg = *picture++;
      if (svg.empty()) continue;
      body += fmt::format("<figure{}><figcaption>{}</figcaption>\n{}</figure>\n",
                          figure.drawn.empty() ? "" : " class=\"wide\"", escape_html(figure.caption), svg);
      if (!figure_folder.empty()) write_atomically(figure_folder / (figure.file + ".svg"), svg);
    }
    const std::string heading = fmt::format("<h2>{}</h2>\n<p class=\"note\">{}</p>\n",
                                            escape_html(section.title), escape_html(section.note));
    if (!body.empty()) html += fmt::format("{}<div class=\"figures\">\n{}</div>\n", heading, body);
    if (!section.interactive.empty())
      html += fmt::format("<section class=\"interactive\" hidden>{}{}</section>\n",
                          body.empty() ? heading : "", section.interactive);
    for (const Sheet& table : section.tables) html += table.html();
  }
  if (!settings.empty()) html += "<h2>Settings</h2>\n<pre>" + escape_html(settings) + "</pre>\n";
  if (!script.empty()) html += "<script>\n" + script + "\n</script>\n";
  write_atomically(file, html + "</html>\n");
  return trouble;
}

}  // namespace simsurf
