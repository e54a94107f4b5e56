#include <simsurf/analysis/report/model/figures.hpp>
#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/analysis/report/model/network_section.hpp>

namespace simsurf {
namespace {

Sheet readable(Sheet sheet) {
  for (Strings& row : sheet.rows)
    for (std::string& cell : row)
      if (const auto number = parse_number(cell); number && cell.size() > 7) cell = rounded_text(*number, 5);
  return sheet;
}

Sheet importance(const Brief& brief) {
  Sheet sheet{"How much each input matters",
              {"input"},
              {},
              {"The share of each response's variation that involves the input, with all inputs spread "
               "evenly over their ranges (total Sobol indices). Inputs that act together share some, so a "
               "column can add to over 100%."}};
  for (const Brief::Response& response : brief.responses) sheet.columns.push_back(response.name);
  for (const Index j : std::span(brief.order).first(std::min<std::size_t>(brief.order.size(), 30))) {
    Strings& row = sheet.rows.emplace_back(1, brief.models.domain.inputs[j].name);
    for (const Brief::Response& response : brief.responses)
      row.push_back(fmt::format("{:.0f}%", 100 * std::min(response.shares[j], 1.0)));
  }
  return sheet;
}

}  // namespace

Page model_report(const ModelSet& models, const PointSource& source,
                  const std::optional<OptimumQuestion>& question) {
  const Brief brief(models, question, source);
  const bool is_study = models.findings.has("name");
  Page page{is_study ? models.findings.text("name") : "A model of " + excerpt(join(models.responses.names())),
            {},
            {},
            brief.warnings,
            is_study ? models.findings.text("spec") : "",
            brief.sentences};
  repeat_roles_doubt(models, page.warnings);
  if (brief.decision && brief.decision->alternatives.rows.size() > 1) {
    page.tables.push_back(readable(brief.decision->alternatives));
    page.tables[0].title = "The runners-up, from all the runs at each";
    page.tables[0].columns.back() = "against the best";
  }
  page.sections = {contour_maps(brief), input_effects(brief), trade_offs(brief, source)};
  if (brief.order.size() > 1) page.sections[1].tables.push_back(importance(brief));
  if (models.findings.has("drawing"))
    page.sections.insert(page.sections.begin(), network_section(models.findings.nested("drawing")));
  if (!brief.order.empty()) page.sections.push_back(profiler(brief, page));
  page.sections.push_back(diagnostics(brief));
  return page;
}

}  // namespace simsurf
