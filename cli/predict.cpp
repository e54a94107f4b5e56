#include <algorithm>
#include <set>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "data_flags.hpp"

namespace simsurf::cli {
namespace {

std::vector<Prediction::Column> output_columns(const Prediction& prediction) {
  std::vector<Prediction::Column> columns{{"prediction", prediction.mean}};
  if (!prediction.sd.empty()) columns.push_back({"sd", prediction.sd});
  if (!prediction.noise_sd.empty()) columns.push_back({"noise_sd", prediction.noise_sd});
  columns.insert(columns.end(), prediction.extra.begin(), prediction.extra.end());
  return columns;
}

/// Predicts and prints a block of points at a time, so that memory does not grow with their number.
class Printer {
 public:
  Printer(const FittedModel& model, bool mean_only) : model_(model), mean_only_(mean_only) {}

  void write(const Table& points) {
    if (points.rows() == 0 && started_) return;
    const Table asked = points.rows() > 0 ? points : Table(model_.domain().centre());
    const Prediction prediction =
        mean_only_ ? Prediction{model_.mean(asked), {}, {}, {}, {}} : model_.predict(asked);
    const auto columns = output_columns(prediction);
    Strings names = model_.domain().names();
    for (const auto& column : columns) names.push_back(column.name);
    std::string text = std::exchange(started_, true) ? "" : csv_line(names);
    for (Index i = 0; i < points.rows(); ++i) {
      append_csv_numbers(text, points.row(i));
      for (const auto& column : columns) append_csv_numbers(text, {&column.values[i], 1});
      text.back() = '\n';
    }
    print(text);
    for (const std::string& warning : prediction.warnings)
      if (points.rows() > 0 && told_.insert(warning).second) tell("warning: " + warning);
  }

 private:
  const FittedModel& model_;
  bool mean_only_;
  bool started_ = false;
  std::set<std::string> told_;
};

void predict(const Arguments& arguments) {
  const FittedModel model = load_model(arguments.operands[0]);
  const Domain& domain = model.domain();
  CsvReader reader(arguments.operands[1], decimal_mark(arguments));
  std::vector<Index> columns;
  for (const Input& input : domain.inputs) columns.push_back(reader.require(input.name));
  for (const std::string& note : reader.notes()) tell("warning: " + note);

  const Index block = std::clamp<Index>(1'000'000 / domain.dimension(), 64, 8192);
  Printer printer(model, arguments.has("mean-only"));
  Table points(0, domain.dimension());
  std::vector<double> x(columns.size());
  Index outside = 0, first_outside = 0;
  while (reader.next()) {
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = reader.finite_number(columns[j]);
    if (!domain.contains(x) && outside++ == 0) first_outside = reader.line();
    points.append(x);
    if (points.rows() == block) printer.write(std::exchange(points, Table(0, domain.dimension())));
  }
  printer.write(points);
  if (outside > 0)
    tell(fmt::format(
        "warning: extrapolation at {} point{} outside the range of the fitted data (first on line {})",
        outside, outside > 1 ? "s" : "", first_outside));
}

const AddCommand command{
    {"predict",
     "MODEL POINTS.csv [options]",
     "Predict at the points of a CSV file.",
     "Columns are matched by name, and others are ignored; - is standard input. The output has the inputs "
     "and\n"
     "prediction, then, where the model has them, sd (of the prediction) and noise_sd (of one "
     "replication).\n\n"
     "Example: simsurf predict runs.model points.csv > predictions.csv",
     {{"mean-only", "", "Give only the prediction, which can be much faster."}, decimal_flag()},
     2,
     2,
     predict}};

}  // namespace
}  // namespace simsurf::cli
