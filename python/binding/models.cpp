#include <numeric>

#include <simsurf/analysis/diagnosis/fitting.hpp>
#include <simsurf/analysis/questions/importance.hpp>
#include <simsurf/analysis/questions/predictions.hpp>
#include <simsurf/analysis/questions/suggestions.hpp>
#include <simsurf/analysis/report/model/model_report.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/experiments/comparison/cell.hpp>
#include <simsurf/metamodels/model_file.hpp>
#include <simsurf/metamodels/range.hpp>

#include "binding.hpp"

namespace simsurf::python {
namespace {

using Models = std::shared_ptr<ModelSet>;
using Source = std::function<DataFile(bool finds_scales)>;

DecimalMark decimal_mark(const std::string& name) {
  if (name.empty()) return DecimalMark::unknown;
  if (name != "point" && name != "comma")
    throw InputError("decimal is '{}'; it must be point or comma", name);
  return name == "point" ? DecimalMark::point : DecimalMark::comma;
}

/// From columns in memory, or else from files.
Source source_of(const py::list& columns, const Strings& paths, const py::dict& given) {
  const auto texts = [&](const char* key) { return given[key].cast<Strings>(); };
  const Strings responses = texts("response");
  DataOptions options{.response = responses.empty() ? "" : responses[0],
                      .ignored = texts("ignore"),
                      .mark = decimal_mark(given["decimal"].cast<std::string>()),
                      .common_random_numbers = given["common_random_numbers"].cast<bool>(),
                      .further_responses = {responses.begin() + (responses.empty() ? 0 : 1), responses.end()},
                      .inputs = texts("inputs"),
                      .integer = texts("integer"),
                      .categorical = texts("categorical"),
                      .logarithmic = texts("log"),
                      .linear = texts("linear"),
                      .sheet = given["sheet"].cast<std::string>(),
                      .warm_up = given["warm_up"].cast<std::optional<double>>(),
                      .replications = given["replications"].cast<Index>(),
                      .deterministic = given["deterministic"].cast<bool>()};
  options.join = given["join"].cast<std::string>();
  options.on = given["on"].cast<std::string>();
  options.drop = texts("drop");
  options.time = given["time"].cast<std::string>();
  options.replications_across = texts("replications_across");
  if (const Strings pair = texts("long"); !pair.empty()) {
    if (pair.size() != 2) throw InputError("long needs two columns, as in long=['metric', 'value']");
    std::tie(options.long_names, options.long_values) = std::pair(pair[0], pair[1]);
  }
  if (paths.empty() && !options.join.empty())
    throw InputError("join is for files; merge the DataFrames instead");
  const auto frame = paths.empty() ? std::make_shared<Frame>(frame_of(columns)) : nullptr;
  return [=](bool finds_scales) mutable {
    options.finds_scales = finds_scales;
    return frame ? data_from(std::move(*frame), options)
                 : read_data_files({paths.begin(), paths.end()}, options);
  };
}

/// Any doubt of the roles comes first.
Strings data_warnings(const DataFile& file) {
  Strings warnings = file.warnings;
  if (file.guess)
    warnings.insert(warnings.begin(), file.guess->doubt + ". --inputs and --response settle it");
  return warnings;
}

py::tuple fit(const py::list& columns, const Strings& paths, const py::dict& options,
              const std::string& model, bool intervals, const std::string& range, std::uint64_t seed,
              Index threads) {
  const auto [models, records, warnings] =
      result_of(threads, [=, source = source_of(columns, paths, options)] {
        const Value settings = Value::parse(model, "model");
        const auto metamodel = Metamodel::registry().make(intervals ? with_intervals(settings) : settings);
        const DataFile file = source(finds_scales(metamodel.type));
        const std::vector<Appraisal> fits =
            fit_file(file, metamodel, {.seed = seed, .range = parse_range(range)});
        std::vector<Json> all;
        all.reserve(fits.size());
        for (const Appraisal& one : fits) all.push_back(one.json());
        return std::tuple(std::make_shared<ModelSet>(models_of(fits)), Json(all).text(), data_warnings(file));
      });
  return py::make_tuple(models, records, to_python(warnings));
}

py::tuple table_and_warnings(const Answer& answer) {
  return py::make_tuple(to_python(answer.table), to_python(answer.warnings));
}

py::tuple validate(const py::list& columns, const Strings& paths, const py::dict& options,
                   const Strings& names, Index folds, const std::string& range, std::uint64_t seed,
                   Index threads) {
  return table_and_warnings(result_of(threads, [=, source = source_of(columns, paths, options)] {
    std::vector<Value> models;
    for (const std::string& name : names) models.push_back(Value::parse(name, "models"));
    for (const auto& [name, description] : Metamodel::registry().descriptions())
      if (names.empty() && description.general_purpose) models.push_back(Value::scalar(name));
    const std::vector<Cell::Entry> entries = labelled_metamodels(models);
    const DataFile file = source(std::any_of(entries.begin(), entries.end(), [](const Cell::Entry& entry) {
      return finds_scales(entry.metamodel.type);
    }));
    Answer answer{{}, data_warnings(file)};
    for (const auto& data : file.responses) {
      const Index count = folds > 0 ? folds : std::min<Index>(10, data->size());
      if (count < 2 || count > data->size())
        throw InputError("{} distinct points are too few for {} folds; add points or lower folds",
                         data->size(), std::max<Index>(count, 2));
      std::vector<Validation> validations;
      validations.reserve(entries.size());
      for (const Cell::Entry& entry : entries)
        validations.push_back(cross_validate(entry.label, entry.metamodel, *data, count,
                                             FitContext{.seed = seed, .range = parse_range(range)}));
      Sheet own = ranking_table(validations, 0);
      if (file.responses.size() > 1) own.add_first_column("response", data->response);
      own.rows.insert(own.rows.begin(), answer.table.rows.begin(), answer.table.rows.end());
      answer.table = std::move(own);
    }
    return answer;
  }));
}

py::tuple predict(const Models& models, const py::object& points, const Strings& responses, bool mean_only,
                  Index threads) {
  const auto [columns, warnings] = result_of(threads, [=, table = std::make_shared<Table>(to_table(points))] {
    Predictor predictor(*models, responses, mean_only);
    auto found = predictor(std::move(*table), [](Index row) { return fmt::format("row {}", row); });
    return std::pair(std::move(found), predictor.warnings());
  });
  py::dict result;
  for (const Prediction::Column& column : columns) result[to_python(column.name)] = to_array(column.values);
  return py::make_tuple(result, to_python(warnings));
}

std::string appraise(const Models& models) {
  return result_of(0, [=] {
    std::vector<Json> all;
    for (const auto& model : models->models)
      if (model) all.push_back(Appraisal::of(model, {}).json());
    return Json(all).text();
  });
}

void bind_questions(py::class_<ModelSet, Models>& type) {
  type.def("optimize",
           [](const Models& models, const std::string& response, bool maximise, const Strings& limits,
              const Strings& fixed, bool anywhere, std::uint64_t seed, Index starts) {
             if (starts < 1 || starts > 1000)
               throw InputError("starts is {}; it must be from 1 to 1000", starts);
             return table_and_warnings(result_of(0, [=] {
               return optimise(*models, {.response = response,
                                         .maximise = maximise,
                                         .limits = limits,
                                         .fixed = fixed,
                                         .anywhere = anywhere,
                                         .starts = starts,
                                         .seed = seed});
             }));
           });
  type.def("sensitivity", [](const Models& models, const std::string& response, const Strings& fixed,
                             const Strings& distributions, std::uint64_t seed) {
    return table_and_warnings(result_of(0, [=] {
      return sensitivity(*models, {response, fixed, distributions, 0, seed}, spread_points);
    }));
  });
  type.def("suggest", [](const Models& models, Index count, const std::string& response, Index replications,
                         const Strings& fixed, bool anywhere, std::uint64_t seed) {
    if (count < 1 || count > 2000 || replications < 0)
      throw InputError("points must be from 1 to 2000, and replications positive");
    return table_and_warnings(result_of(0, [=] {
      return suggest(*models, response,
                     {.count = count,
                      .replications = replications,
                      .seed = seed,
                      .fixed = fixed_inputs(models->domain, fixed),
                      .anywhere = anywhere},
                     spread_points);
    }));
  });
  type.def(
      "report", [](const Models& models, const std::string& path, const std::optional<std::string>& response,
                   bool maximise, const Strings& limits, const Strings& fixed) {
        return result_of(0, [=] {
          return model_report(*models, spread_points,
                              response ? std::optional(OptimumQuestion{*response, maximise, limits, fixed})
                                       : std::nullopt)
              .write(path);
        });
      });
}

}  // namespace

Frame frame_of(const py::list& columns) {
  Frame frame{"the data", {}, {}, {{"the data", 0}}};
  for (const py::handle& item : columns) {
    const auto [name, values, labels] = item.cast<std::tuple<std::string, py::object, Strings>>();
    Frame::Column& column = frame.columns.emplace_back(Frame::Column{name, to_numbers(values), labels});
    const auto gap = std::find_if(column.values.begin(), column.values.end(),
                                  [](double value) { return !std::isfinite(value); });
    if (gap != column.values.end())
      column.gap = fmt::format(
          "the data:{}: '{}' is NaN or infinite, and an input cannot be; fill it in, or drop the row",
          gap - column.values.begin(), name);
  }
  frame.lines.resize(frame.columns.at(0).values.size());
  std::iota(frame.lines.begin(), frame.lines.end(), 0);
  return frame;
}

void bind_models(py::module_& module) {
  py::class_<ModelSet, Models> type(module, "Models");
  type.def("inputs", [](const ModelSet& models) { return to_python(models.domain); });
  type.def("responses", [](const ModelSet& models) {
    return to_python(select(models.responses.names(), models.available()));
  });
  type.def("needed", [](const ModelSet& models, const Strings& responses) {
    std::vector<Index> chosen;
    for (const std::string& name : responses) chosen.push_back(models.choose(name));
    return models.needed_inputs(responses.empty() ? models.available() : chosen);
  });
  type.def("predict", predict).def("appraise", appraise);
  type.def("bytes", [](const Models& models) {
    return py::bytes(result_of(0, [=] { return model_file_bytes(*models); }));
  });
  type.def("save", [](const Models& models, const std::string& path) {
    run_job({[=] { save_models(*models, path); }});
  });
  bind_questions(type);
  module.def("fit", fit).def("validate", validate);
  module.def("load", [](const std::string& path) {
    return result_of(0, [=] { return std::make_shared<ModelSet>(load_models(path)); });
  });
  module.def("from_bytes", [](const std::string& bytes) {
    return result_of(0, [=] { return std::make_shared<ModelSet>(models_from_bytes(bytes, "the pickle")); });
  });
}

}  // namespace simsurf::python
