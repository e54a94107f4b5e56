#include <utility>

#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/analysis/report/model/network_section.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/runs/workspace.hpp>
#include <simsurf/experiments/spec/portable.hpp>
#include <simsurf/experiments/study/conclusions.hpp>
#include <simsurf/experiments/study/page_archive.hpp>
#include <simsurf/experiments/study/run_tables.hpp>
#include <simsurf/experiments/study/status.hpp>
#include <simsurf/experiments/study/study_files.hpp>
#include <simsurf/experiments/uncertain/account.hpp>
#include <simsurf/metamodels/model_file.hpp>
#include <simsurf/simulators/drawable.hpp>

namespace simsurf {
namespace {

constexpr const char *kModelFile = "study.model", *kReportFile = "report.html";
/// Holds the strategies' part of the report, if they have one.
constexpr const char* kFindingsFile = "study.findings";
/// Every file that an answer may have. Those that a new answer lacks would not match the runs beside them.
constexpr std::array kAnswerFiles{kModelFile,         kReportFile,       kFindingsFile,   "best.csv",
                                  "alternatives.csv", "scenarios.csv",   "series.csv",    "warmup.csv",
                                  "front.csv",        "front_steps.csv", "plausible.csv", "calibration.csv",
                                  "uncertainty.csv"};

constexpr const char* kWhyScenariosDiffer =
    "The winner was checked on fresh runs, and the comparison is of the scenarios' first runs, so the two "
    "can give slightly different means.";

template <class Items>
void append_all(Items& items, const Items& more) {
  items.insert(items.end(), more.begin(), more.end());
}

/// The first page's sentences and sections come before the second's.
Page joined(const Page& first, Page second) {
  second.lead.insert(second.lead.begin(), first.lead.begin(), first.lead.end());
  second.sections.insert(second.sections.begin(), first.sections.begin(), first.sections.end());
  return second;
}

/// Where the strategies have an answer, what the fits say comes after its figures.
Page with_fits(const Page& own, Page fits) {
  if (own.lead.empty()) return joined(own, fits);
  Sheet said{"What the fits say", {}, {}, std::exchange(fits.lead, {})};
  said.notes.insert(
      said.notes.begin(),
      "A fit smooths over all the runs, so the values from here on can differ from those above.");
  fits.sections.insert(fits.sections.begin(), Page::Section{"", "", {}, {said}});
  return joined(own, fits);
}

/// For a study with no fits, whose report would otherwise lack the drawing.
void add_network(const StudySpec& spec, const std::optional<Decision>& decision, Page& page) {
  std::vector<double> x = spec.domain.centre();
  if (spec.compared) x = Table(spec.points.row(spec.compared->points[spec.compared->baseline])).values();
  Archive found;
  add_drawing(*spec.simulator, decision ? decision->x : x, found);
  if (found.has("drawing"))
    page.sections.insert(page.sections.begin() + 1, network_section(found.nested("drawing")));
}

std::string count_of_runs(const RunLog& log, Index simulated, const Reckoning& reckoning) {
  return fmt::format("The study has {} at {}. Simulated {} now; {} from the store{}.",
                     counted(log.finished(), "run"), counted(log.points_tried(), "point"), simulated,
                     std::max<Index>(log.finished() - simulated, 0),
                     reckoning.set_aside > 0 ? fmt::format("; {} set aside", reckoning.set_aside) : "");
}

void describe_study_in(ModelSet& models, const StudySpec& spec, const Strings& failures,
                       const std::optional<Decision>& decision) {
  models.findings.put("name", spec.name);
  models.findings.put("spec", spec_without_paths(spec.text));
  models.findings.put("failures", without_paths(failures, spec.text));
  models.findings.put("warnings", without_paths(spec.warnings(), spec.text));
  if (decision) models.findings.put("decision", decision->archive());
  add_drawing(*spec.simulator, decision ? decision->x : spec.domain.centre(), models.findings);
}

std::vector<Finding> findings_of(const StudySpec& spec, const Driver& driver) {
  std::vector<Finding> findings = driver.conclude();
  const Finding& last = findings.back();
  if (spec.uncertain)
    findings.push_back(
        account_of_uncertainty(spec, driver.log(), last.decision ? last.decision->x : last.focus));
  return findings;
}

void write_answer(const Path& folder, StudyResult& result, const Page& own,
                  const std::optional<Brief>& brief) {
  std::set<std::string> written;
  const auto file = [&](const std::string& name) { return folder / *written.insert(name).first; };
  for (const auto& [name, table] : result.tables) write_atomically(file(name), table.csv());
  if (result.models) save_models(*result.models, file(kModelFile));
  if (!own.sections.empty()) write_atomically(file(kFindingsFile), archive_page(own).bytes());
  result.has_report = result.models || !own.sections.empty();
  if (result.has_report) {
    const Page page = brief ? with_fits(own, model_report(*brief, spread_points)) : own;
    if (const std::string trouble = page.write(file(kReportFile)); !trouble.empty())
      result.warnings.push_back(trouble);
  }
  for (const char* name : kAnswerFiles)
    if (!written.contains(name)) std::filesystem::remove(folder / name);
  std::filesystem::remove(StudyStatus::file_in(folder));
}

}  // namespace

std::string failures_of(const StudySpec& spec, const RunLog& log, const Driver& driver) {
  return failures_csv(spec, log, [&](const RunLog::Block& block, Index replication) {
    return driver.seed_of(block, replication);
  });
}

void write_run_tables(const StudySpec& spec, const RunLog& log, const Driver& driver, const Path& folder) {
  AtomicFile runs(folder / "runs.csv");
  write_runs(spec, log, [&](std::string_view piece) { runs.write(piece); });
  runs.commit();
  write_atomically(folder / "failures.csv", failures_of(spec, log, driver));
  write_atomically(folder / "resolved-spec.yaml", spec_as_kept_in(spec.text, folder));
}

StudyResult conclude_study(const StudySpec& spec, const StudyOptions& options, Session& session,
                           const Reckoning& reckoning, const Strings& remarks) {
  const RunLog& log = session.driver.log();
  StudyResult result{log.count(RunLog::State::worked),
                     log.count(RunLog::State::failed),
                     session.monitor.replications,
                     {},
                     {},
                     {}};
  const Strings failures = describe_failures(spec, log);
  Page own{.title = spec.name,
           .tables = {},
           .warnings = without_paths(spec.warnings(), spec.text),
           .settings = spec_without_paths(spec.text)};
  Strings later = failures;
  for (Finding& finding : findings_of(spec, session.driver)) {
    // A decision comes before the comparison that led to it.
    result.summary.insert(finding.decision ? result.summary.begin() : result.summary.end(),
                          finding.answer.begin(), finding.answer.end());
    append_all(later, finding.remarks);
    append_all(result.warnings, finding.warnings);
    append_all(result.shown, finding.shown);
    append_all(own.sections, finding.sections);
    append_all(own.warnings, without_paths(finding.warnings, spec.text));
    if (finding.decision) result.decision = finding.decision;
    result.tables.merge(finding.tables);
    // A fit's report tells of a decision itself.
    if (!finding.decision || !spec.scenarios.empty())
      own.lead.insert(finding.decision ? own.lead.begin() : own.lead.end(), finding.answer.begin(),
                      finding.answer.end());
  }
  if (result.decision && spec.compared && spec.compared->leads && !spec.deterministic) {
    result.summary.emplace_back(kWhyScenariosDiffer);
    own.lead.emplace_back(kWhyScenariosDiffer);
  }
  append_all(own.warnings, without_paths(failures, spec.text));
  const Strings on_fits =
      options.fits && spec.scenarios.empty() ? fit_responses(spec, log, result) : Strings();
  if (result.models) describe_study_in(*result.models, spec, failures, result.decision);
  std::optional<Brief> brief;
  if (result.models && (session.store() != nullptr || result.summary.empty()))
    brief.emplace(*result.models, std::nullopt, spread_points);
  // A study that only explores has no answer but the fits'.
  if (brief && result.summary.empty()) result.summary = brief->sentences;
  for (const Strings& paragraphs : {later, remarks, on_fits}) append_all(result.summary, paragraphs);
  result.summary.push_back(count_of_runs(log, result.simulated, reckoning));
  if (!options.fits || (result.models && spec.compared && !spec.compared->leads && !spec.uncertain))
    own.sections.clear();
  if (session.store() == nullptr) return result;
  if (!result.models && !own.sections.empty()) add_network(spec, result.decision, own);
  clear_workspace(options.out);
  write_answer(options.out, result, own, brief);
  return result;
}

bool holds_study(const Path& folder) {
  return exists(folder / kModelFile) || exists(folder / kFindingsFile) ||
         exists(StudyStatus::file_in(folder)) || exists(folder / "failures.csv");
}

Page study_report(const Path& folder, const std::optional<OptimumQuestion>& question) {
  std::optional<Page> page;
  if (exists(folder / kModelFile))
    page = model_report(load_models(folder / kModelFile), spread_points, question);
  else if (question)
    throw InputError("the study in {} has no model to ask; let it finish, without --no-fit", folder.string());
  if (exists(folder / kFindingsFile)) {
    Page own = page_from(Archive::from_bytes(read_bytes(folder / kFindingsFile)));
    // A new question's answer must stay at the top.
    if (question) own.lead.clear();
    page = page ? with_fits(own, *page) : own;
  }
  if (page && !exists(StudyStatus::file_in(folder))) return *page;
  Page progress = StudyStatus::of(folder).page();
  if (!page) return progress;
  progress.lead.emplace_back("What follows is the answer from when the study last finished.");
  return joined(progress, *page);
}

}  // namespace simsurf
