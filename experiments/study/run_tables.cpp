#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/experiments/study/run_tables.hpp>
#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>

namespace simsurf {
namespace {

constexpr std::size_t kPieceBytes = 1'000'000;

Strings place_columns(const StudySpec& spec) {
  Strings columns = spec.domain.names();
  if (spec.labels_runs()) columns.insert(columns.begin(), "scenario");
  if (spec.uncertain)
    for (const Input& input : spec.uncertain->domain().inputs) columns.push_back(input.name);
  columns.emplace_back("replication");
  return columns;
}

void append_place(std::string& text, const StudySpec& spec, Point x) {
  if (spec.labels_runs()) (text += csv_line({spec.scenario_at(x)})).back() = ',';
  append_csv_point(text, spec.domain, x);
}

}  // namespace

void write_runs(const StudySpec& spec, const RunLog& log,
                const std::function<void(std::string_view)>& write) {
  Strings columns = place_columns(spec);
  columns.insert(columns.end(), spec.responses.names().begin(), spec.responses.names().end());
  std::string text = csv_line(columns), inputs;
  Index current = -1;
  log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
    if (log.state(row) != RunLog::State::worked) return;
    if (std::exchange(current, block.point) != block.point)
      append_place(inputs = "", spec, log.points().row(block.point));
    text.append(inputs);
    if (spec.uncertain) append_csv_point(text, spec.uncertain->domain(), log.draws(row));
    text.append(std::to_string(replication)) += ',';
    append_csv_numbers(text, log.values(row));
    text.back() = '\n';
    if (text.size() > kPieceBytes) {
      write(text);
      text.clear();
    }
  });
  write(text);
}

std::string failures_csv(const StudySpec& spec, const RunLog& log, const SeedOf& seed) {
  Strings columns = place_columns(spec);
  columns.insert(columns.end(), {"seed", "cause"});
  std::string text = csv_line(columns);
  if (log.count(RunLog::State::failed) == 0) return text;
  log.each_run([&](const RunLog::Block& block, Index replication, Index row) {
    if (log.state(row) != RunLog::State::failed) return;
    append_place(text, spec, log.points().row(block.point));
    if (spec.uncertain) append_csv_point(text, spec.uncertain->domain(), log.draws(row));
    text += csv_line({std::to_string(replication), std::to_string(seed(block, replication)), log.cause(row)});
  });
  return text;
}

Sheet latest_runs(const StudySpec& spec, const RunLog& log, Index most) {
  Sheet sheet{"The latest runs", spec.domain.names(), {}, {}};
  sheet.columns.insert(sheet.columns.end(), spec.responses.names().begin(), spec.responses.names().end());
  for (auto block = log.blocks().rbegin(); block != log.blocks().rend() && std::ssize(sheet.rows) < most;
       ++block)
    for (Index row = block->row + block->last - block->first;
         row-- > block->row && std::ssize(sheet.rows) < most;) {
      if (log.state(row) != RunLog::State::worked) continue;
      Strings& cells = sheet.rows.emplace_back();
      for (Index j = 0; j < spec.domain.dimension(); ++j) {
        const Input& input = spec.domain.inputs[j];
        const double x = log.points()(block->point, j);
        cells.push_back(input.is_discrete() ? input.text(x) : rounded_text(x));
      }
      for (const double value : log.values(row)) cells.push_back(rounded_text(value));
    }
  return sheet;
}

}  // namespace simsurf
