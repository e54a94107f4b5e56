#include <fstream>

#include <simsurf/experiments/runs/store.hpp>
#include <simsurf/experiments/study/own_tables.hpp>
#include <simsurf/experiments/study/status.hpp>

namespace simsurf {
namespace {

Index rows_in(const Path& file) {
  Index records = 0;
  each_record(file, [&](const Strings&) { ++records; });
  return std::max<Index>(records - 1, 0);
}

StudyStatus finished_status(const Path& folder) {
  if (!exists(folder / "failures.csv") || !exists(folder / "runs.csv"))
    throw InputError("{} holds no study; give the output folder of `simsurf study`", folder.string());
  StudyStatus status{folder.string(), "finished", rows_in(folder / "runs.csv"),
                     rows_in(folder / "failures.csv")};
  status.planned = status.runs + status.failures;
  Sheet& best = status.standing.best;
  each_record(folder / "best.csv", [&](const Strings& cells) {
    (best.columns.empty() ? best.columns : best.rows.emplace_back()) = cells;
  });
  return status;
}

}  // namespace

StudyStatus StudyStatus::of(const Path& folder) {
  const bool is_running = Store::is_in_use(folder);
  std::ifstream file(file_in(folder), std::ios::binary);
  if (!file) return is_running ? StudyStatus{folder.string(), "running"} : finished_status(folder);
  const Archive archive = Archive::from_bytes(std::string(std::istreambuf_iterator<char>(file), {}));
  const bool has_tickets = archive.has("open_tickets");
  return {archive.text("name"),
          is_running ? "running" : (has_tickets ? "waiting" : "stopped"),
          archive.integer("runs"),
          archive.integer("failures"),
          archive.integer("planned"),
          is_running && archive.number("in_outage") != 0,
          {"", archive.text("sentence"), Sheet::from_archive(archive.nested("best")),
           Table(2, archive.numbers("progress"))},
          Sheet::from_archive(archive.nested("latest")),
          has_tickets ? std::optional(archive.integer("open_tickets")) : std::nullopt};
}

void StudyStatus::write(const Path& folder) const {
  Archive archive;
  archive.put("name", name);
  archive.put("runs", double(runs));
  archive.put("failures", double(failures));
  archive.put("planned", double(planned));
  archive.put("in_outage", double(in_outage));
  archive.put("sentence", standing.sentence);
  archive.put("best", standing.best.archive());
  archive.put("progress", standing.progress.values());
  archive.put("latest", latest.archive());
  if (open_tickets) archive.put("open_tickets", double(*open_tickets));
  // It is written often, and nothing depends on it, so it is not worth waiting for the disk.
  const Path draft = file_in(folder).string() + ".tmp";
  std::error_code ignored;
  if ((std::ofstream(draft, std::ios::binary) << archive.bytes()).flush())
    std::filesystem::rename(draft, file_in(folder), ignored);
  std::filesystem::remove(draft, ignored);
}

Strings StudyStatus::sentences() const {
  Strings said{fmt::format("The study {} {}. It has {} that worked and {} that failed{}.", name,
                           state == "finished" ? "has finished" : "is " + state, counted(runs, "run"),
                           failures,
                           state != "finished" && planned > 0 ? fmt::format(", of up to {}", planned) : "")};
  if (in_outage) said.emplace_back("It is waiting for the model to work again.");
  if (!standing.sentence.empty()) said.push_back(standing.sentence);
  if (state == "waiting")
    said.push_back(fmt::format("It has {}. `simsurf tell` takes results, and `simsurf ask` gives tickets.",
                               counted(open_tickets.value_or(0), "open ticket")));
  if (state == "stopped") said.emplace_back("Run the same command again to resume it.");
  return said;
}

Page StudyStatus::page() const {
  Page page{.title = name, .tables = {}, .lead = sentences()};
  Page::Section section{"The study so far", "", {}};
  if (!latest.rows.empty()) section.tables.push_back(latest);
  if (standing.progress.rows() > 1)
    section.figures.push_back({"progress-so-far",
                               "The objective at the search's favourite point, as then estimated",
                               "runs",
                               "objective",
                               {{"", Series::Style::line_with_points, 0, standing.progress.column(0),
                                 standing.progress.column(1)}}});
  page.sections.push_back(std::move(section));
  return page;
}

}  // namespace simsurf
