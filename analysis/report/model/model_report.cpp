#include <algorithm>

#include <simsurf/analysis/report/answers.hpp>
#include <simsurf/analysis/report/model/figures.hpp>
#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/analysis/report/model/network_section.hpp>

namespace simsurf {
namespace {

Sheet importance(const Brief& brief) {
  constexpr std::size_t kMostInputsListed = 30;
  Sheet sheet{"How much each input matters", {"input"}, {}, {kSharesExplained}};
  if (brief.order.size() > kMostInputsListed)
    sheet.notes.push_back(
        fmt::format("The {} inputs that matter least are left out; `simsurf sensitivity` has them all.",
                    brief.order.size() - kMostInputsListed));
  for (const Brief::Response& response : brief.responses) sheet.columns.push_back(response.name);
  for (const Index j : std::span(brief.order).first(std::min(brief.order.size(), kMostInputsListed))) {
    Strings& row = sheet.rows.emplace_back(1, brief.models.domain.inputs[j].name);
    for (const Brief::Response& response : brief.responses)
      row.push_back(response.is_idle()
                        ? "none shown"
                        : fmt::format("{:.0f}%", 100 * std::clamp(response.shares[j], 0.0, 1.0)));
  }
  return sheet;
}

}  // namespace

Page model_report(const ModelSet& models, const PointSource& source,
                  const std::optional<OptimumQuestion>& question) {
  return model_report(Brief(models, question, source), source);
}

Page model_report(const Brief& brief, const PointSource& source) {
  const ModelSet& models = brief.models;
  const bool is_study = models.findings.has("name");
  Page page{is_study ? models.findings.text("name") : "The fit of " + excerpt(join(models.responses.names())),
            {},
            {},
            brief.warnings,
            is_study ? models.findings.text("spec") : "",
            brief.sentences};
  repeat_roles_doubt(models, page.warnings);
  if (!brief.trust.empty()) page.lead.push_back(brief.trust);
  if (brief.decision)
    page.lead.emplace_back(
        "The figures below are drawn from fits, which smooth over all the runs. Their values can therefore "
        "differ from the answer above, which is the one to quote.");
  if (brief.decision && brief.decision->alternatives.rows.size() > 1)
    page.tables.push_back(readable_runners_up(*brief.decision, models.domain, models.responses.names()));
  page.sections = {contour_maps(brief), input_effects(brief), trade_offs(brief, source)};
  if (brief.order.size() > 1) page.sections[1].tables.push_back(importance(brief));
  if (models.findings.has("drawing"))
    page.sections.insert(page.sections.begin(), network_section(models.findings.nested("drawing")));
  if (!brief.order.empty()) page.sections.push_back(profiler(brief, page));
  page.sections.push_back(diagnostics(brief));
  return page;
}

}  // namespace simsurf
