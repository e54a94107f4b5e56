#include <simsurf/core/archive.hpp>
#include <simsurf/experiments/study/page_archive.hpp>

namespace simsurf {
namespace {

template <class Items, class Convert>
auto converted(const Items& items, Convert convert) {
  std::vector<std::decay_t<std::invoke_result_t<Convert, typename Items::const_reference>>> results;
  results.reserve(items.size());
  for (const auto& item : items) results.push_back(std::invoke(convert, item));
  return results;
}

Archive archive_series(const Series& series) {
  Archive archive;
  archive.put("name", series.name);
  archive.put("look", std::vector{double(series.style), double(series.colour)});
  archive.put("x", series.x);
  archive.put("y", series.y);
  archive.put("spread", series.spread);
  archive.put("tips", series.tips);
  return archive;
}

Series series_from(const Archive& archive) {
  const std::vector<double> look = archive.numbers("look", 2);
  return {archive.text("name"),
          Series::Style(int(look[0])),
          int(look[1]),
          archive.numbers("x"),
          archive.numbers("y"),
          archive.numbers("spread"),
          archive.has("tips") ? archive.texts("tips") : Strings()};
}

void put_ticks(Archive& archive, const std::string& name, const Ticks& ticks) {
  archive.put(name, converted(ticks, &Ticks::value_type::first));
  archive.put(name + " labels", converted(ticks, [](const auto& tick) { return tick.second; }));
}

Ticks ticks_from(const Archive& archive, const std::string& name) {
  const Strings labels = archive.texts(name + " labels");
  Ticks ticks;
  for (const double place : archive.numbers(name, std::ssize(labels)))
    ticks.emplace_back(place, labels[ticks.size()]);
  return ticks;
}

Archive archive_figure(const Figure& figure) {
  Archive archive;
  archive.put("texts", Strings{figure.file, figure.caption, figure.x_name, figure.y_name});
  archive.put("series", converted(figure.series, archive_series));
  archive.put("logs", std::vector{double(figure.log_x), double(figure.log_y)});
  archive.put("categories", figure.categories);
  put_ticks(archive, "x", figure.x_ticks);
  put_ticks(archive, "y", figure.y_ticks);
  archive.put("span", figure.y_span);
  if (!figure.drawn.empty()) archive.put("drawn", figure.drawn);
  return archive;
}

Figure figure_from(const Archive& archive) {
  const Strings texts = archive.texts("texts");
  const std::vector<double> logs = archive.numbers("logs", 2);
  return {texts.at(0),
          texts.at(1),
          texts.at(2),
          texts.at(3),
          converted(archive.list("series"), series_from),
          logs[0] != 0,
          logs[1] != 0,
          archive.texts("categories"),
          ticks_from(archive, "x"),
          ticks_from(archive, "y"),
          std::nullopt,
          archive.numbers("span"),
          archive.has("drawn") ? archive.text("drawn") : ""};
}

Archive archive_section(const Page::Section& section) {
  Archive archive;
  archive.put("title", section.title);
  archive.put("note", section.note);
  archive.put("figures", converted(section.figures, archive_figure));
  archive.put("tables", converted(section.tables, &Sheet::archive));
  archive.put("interactive", section.interactive);
  return archive;
}

Page::Section section_from(const Archive& archive) {
  return {archive.text("title"), archive.text("note"), converted(archive.list("figures"), figure_from),
          converted(archive.list("tables"), Sheet::from_archive),
          archive.has("interactive") ? archive.text("interactive") : ""};
}

}  // namespace

Archive archive_page(const Page& page) {
  Archive archive;
  archive.put("title", page.title);
  archive.put("lead", page.lead);
  archive.put("warnings", page.warnings);
  archive.put("settings", page.settings);
  archive.put("tables", converted(page.tables, &Sheet::archive));
  archive.put("sections", converted(page.sections, archive_section));
  return archive;
}

Page page_from(const Archive& archive) {
  return {archive.text("title"),
          converted(archive.list("tables"), Sheet::from_archive),
          converted(archive.list("sections"), section_from),
          archive.texts("warnings"),
          archive.text("settings"),
          archive.texts("lead")};
}

}  // namespace simsurf
