#include <fstream>
#include <utility>

#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/experiments/study/own_tables.hpp>

namespace simsurf {

void each_record(const Path& file, const std::function<void(const Strings&)>& visit) {
  std::ifstream text(file, std::ios::binary);
  Strings cells(1);
  bool quoted = false;
  for (char c = 0, before = 0; text.get(c); before = c) {
    if (c == '"') quoted = !quoted;
    if (c == '"' ? quoted && before == '"' : quoted || (c != ',' && c != '\n')) {
      cells.back() += c;
    } else if (c == ',') {
      cells.emplace_back();
    } else if (c == '\n') {
      for (std::string& cell : cells) cell = std::string(without_formula_guard(cell));
      visit(std::exchange(cells, Strings(1)));
    }
  }
}

}  // namespace simsurf
