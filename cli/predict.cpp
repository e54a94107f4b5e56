#include <algorithm>

#include <simsurf/analysis/questions/predictions.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/names.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

/// Predicts and prints a block of points at a time, so that memory does not grow with their number.
class Printer {
 public:
  Printer(Predictor& predictor, const Domain& domain, std::vector<Index> given)
      : predictor_(predictor),
        domain_(domain),
        given_(std::move(given)),
        shown_{select(domain.inputs, given_)} {}

  void write(const Table& points, const std::vector<Index>& lines) {
    if (points.rows() == 0 && started_) return;
    const auto columns =
        points.rows() > 0 ? predictor_(points, [&](Index row) { return fmt::format("line {}", lines[row]); })
                          : predictor_(Table(domain_.centre()), nullptr);
    Strings names = shown_.names();
    for (const auto& column : columns) names.push_back(column.name);
    std::string text = std::exchange(started_, true) ? "" : csv_line(names);
    const Table inputs = points.select_columns(given_);
    for (Index i = 0; i < points.rows(); ++i) {
      append_csv_point(text, shown_, inputs.row(i));
      for (const auto& column : columns) append_csv_numbers(text, {&column.values[i], 1});
      text.back() = '\n';
    }
    print(text);
  }

 private:
  Predictor& predictor_;
  const Domain& domain_;
  std::vector<Index> given_;
  Domain shown_;
  bool started_ = false;
};

void predict(const Arguments& arguments) {
  const ModelSet models = load_models(arguments.operands[0]);
  const Domain& domain = models.domain;
  Strings responses;
  for (const std::string& given : arguments.all("response"))
    for (const std::string& name : models.responses.find(given) >= 0 ? Strings{given} : split(given, ','))
      responses.push_back(name);
  Predictor predictor(models, responses, arguments.has("mean-only"));
  CsvReader reader(arguments.operands[1], file_options(arguments));
  const Strings names = domain.names();
  for (const Index j : predictor.needed_inputs()) reader.require(names[j], names);
  std::vector<Index> given, columns;
  for (Index j = 0; j < domain.dimension(); ++j) {
    const Index column = find_name(reader.columns(), names[j], names);
    if (column < 0) continue;
    given.push_back(j);
    columns.push_back(column);
  }
  for (const std::string& note : reader.notes()) tell("warning: " + note);

  const Index block = std::clamp<Index>(1'000'000 / domain.dimension(), 64, 8192);
  Printer printer(predictor, domain, given);
  Table points(0, domain.dimension());
  std::vector<Index> lines;
  std::vector<double> x(domain.dimension(), kMissing);
  while (reader.next()) {
    for (std::size_t k = 0; k < given.size(); ++k)
      x[given[k]] = reader.value_of(columns[k], domain.inputs[given[k]]);
    points.append(x);
    lines.push_back(reader.line());
    if (points.rows() == block)
      printer.write(std::exchange(points, Table(0, domain.dimension())), std::exchange(lines, {}));
  }
  printer.write(points, lines);
  for (const std::string& warning : predictor.warnings()) tell("warning: " + warning);
}

const AddCommand predict_command{
    {"predict", "MODEL POINTS [options]", "Predict at the points of a CSV file or a workbook.",
     "Columns are matched by name, and others are ignored; - is standard input. The output has the inputs "
     "and\n"
     "prediction, then, where the model has them, sd (of the prediction), noise_sd (of one replication), "
     "and\n"
     "lower_95 and upper_95 (for the mean). With several responses it has NAME, NAME_sd, NAME_lower_95 and\n"
     "NAME_upper_95 for each.\n\n"
     "Example: simsurf predict runs.model points.csv > predictions.csv",
     with_file_flags({{"response", "NAME", "Only this response.", true},
                      {"mean-only", "", "Give only the prediction, which can be much faster."}}),
     2, 2, predict}};

}  // namespace
}  // namespace simsurf::cli
