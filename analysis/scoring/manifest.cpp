#include <algorithm>

#include <fmt/format.h>

#include <simsurf/analysis/scoring/manifest.hpp>

namespace simsurf {
namespace {

constexpr std::pair<const char*, std::string Manifest::Row::*> kRowTexts[] = {
    {"labels", &Manifest::Row::label},
    {"published_names", &Manifest::Row::published_name},
    {"keys", &Manifest::Row::key},
    {"refusals", &Manifest::Row::refusal}};

Archive cell_archive(const Manifest::Cell& cell) {
  Archive archive;
  archive.put("swept", cell.swept);
  archive.put("simulator", cell.simulator);
  archive.put("dimension", double(cell.dimension));
  archive.put("points", double(cell.points));
  archive.put("macro_replications", double(cell.macro_replications));
  archive.put("rsd", cell.rsd);
  archive.put("gaussian_noise", double(cell.gaussian_noise));
  for (const auto& [name, member] : kRowTexts) {
    Strings texts;
    for (const Manifest::Row& row : cell.rows) texts.push_back(row.*member);
    archive.put(name, texts);
  }
  return archive;
}

Manifest::Cell cell_from(const Archive& archive) {
  Manifest::Cell cell{archive.texts("swept"),
                      archive.text("simulator"),
                      archive.integer("dimension"),
                      archive.integer("points"),
                      archive.integer("macro_replications"),
                      archive.number("rsd"),
                      archive.number("gaussian_noise") != 0,
                      {}};
  for (const auto& [name, member] : kRowTexts) {
    const Strings texts = archive.texts(name);
    cell.rows.resize(texts.size());
    for (std::size_t r = 0; r < texts.size(); ++r) cell.rows[r].*member = texts[r];
  }
  return cell;
}

}  // namespace

std::string Manifest::identity() const {
  Strings parts = swept_keys;
  for (const Cell& cell : cells) parts.push_back(cell_archive(cell).bytes());
  return digest(join(parts));
}

Facts Manifest::facts(const Cell& cell, const Row& row) const {
  Facts result{{"simulator", cell.simulator},
               {"dimension", std::to_string(cell.dimension)},
               {"points", std::to_string(cell.points)},
               {"rsd", exact_text(cell.rsd)},
               {"metamodel", row.published_name}};
  for (std::size_t k = 0; k < swept_keys.size(); ++k) result.emplace(swept_keys[k], cell.swept[k]);
  return result;
}

std::string Manifest::short_key(Index key) const {
  const auto last = [](const std::string& path) { return path.substr(path.rfind('.') + 1); };
  const std::string tail = last(swept_keys[key]);
  if (tail == "type") return swept_keys[key].substr(0, swept_keys[key].rfind('.'));
  const auto sharing = std::count_if(swept_keys.begin(), swept_keys.end(),
                                     [&](const auto& other) { return last(other) == tail; });
  return sharing > 1 || parse_number(tail) ? swept_keys[key] : tail;
}

std::string Manifest::describe(const Cell& cell) const {
  Strings parts;
  for (Index k = 0; k < std::ssize(swept_keys); ++k)
    if (swept_keys[k] != "metamodels") parts.push_back(short_key(k) + " " + excerpt(cell.swept[k], 40));
  return join(parts);
}

Archive Manifest::archive() const {
  std::vector<Archive> cell_parts, published_parts;
  for (const Cell& cell : cells) cell_parts.push_back(cell_archive(cell));
  for (const Sheet& sheet : published) published_parts.push_back(sheet.archive());
  Strings slope_parts;
  for (const Slope& slope : slopes) slope_parts.insert(slope_parts.end(), {slope.of, slope.against});
  Archive archive;
  archive.put("name", name);
  archive.put("spec", spec);
  archive.put("swept_keys", swept_keys);
  archive.put("sweep_entries", sweep_entries);
  archive.put("cells", cell_parts);
  archive.put("published", published_parts);
  archive.put("slopes", slope_parts);
  archive.put("shown", shown);
  archive.put("shard", double(shard));
  archive.put("shards", double(shards));
  return archive;
}

Manifest Manifest::from_archive(const Archive& archive) {
  Manifest manifest{archive.text("name"),
                    archive.text("spec"),
                    archive.texts("swept_keys"),
                    archive.integers("sweep_entries"),
                    {},
                    {},
                    {},
                    archive.texts("shown"),
                    archive.integer("shard"),
                    archive.integer("shards")};
  for (const Archive& part : archive.list("cells")) manifest.cells.push_back(cell_from(part));
  for (const Archive& part : archive.list("published"))
    manifest.published.push_back(Sheet::from_archive(part));
  const Strings slopes = archive.texts("slopes");
  for (std::size_t k = 0; k + 1 < slopes.size(); k += 2)
    manifest.slopes.push_back({slopes[k], slopes[k + 1]});
  return manifest;
}

}  // namespace simsurf
