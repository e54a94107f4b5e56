// A libFuzzer target for the parser that SIMSURF_FUZZ names. Anything but InputError is a fault.
#include <cstdlib>
#include <fstream>
#include <map>

#include <zip.h>

#include <simsurf/core/data/data_file.hpp>
#include <simsurf/core/settings/expression.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/study/study_spec.hpp>
#include <simsurf/metamodels/model_file.hpp>

namespace {

using namespace simsurf;

void table(const std::string& bytes) {
  std::ofstream("input.csv", std::ios::binary) << bytes;
  read_data("input.csv", {.finds_scales = true});
}

/// The input is two tables with a form feed between them. Its length chooses the options.
void shapes(const std::string& bytes) {
  const std::size_t end = std::min(bytes.find('\f'), bytes.size());
  std::ofstream("input.csv", std::ios::binary) << bytes.substr(0, end);
  std::ofstream("other.csv", std::ios::binary) << bytes.substr(std::min(end + 1, bytes.size()));
  const auto chosen = [&](int bit) { return (bytes.size() >> bit & 1) != 0; };
  DataOptions options;
  if (chosen(0)) std::tie(options.join, options.on) = std::pair("other.csv", chosen(5) ? "" : "k");
  if (chosen(1)) options.drop = {"missing(v) or a > 4"};
  if (chosen(2)) options.replications_across = {"r*"};
  if (chosen(3)) std::tie(options.long_names, options.long_values) = std::pair("m", "v");
  if (chosen(4)) options.time = "v";
  read_data("input.csv", options);
}

/// The input is each part's name, a newline and its content, with a form feed between parts. Zipping it
/// here lets mutations reach the XML.
void workbook(const std::string& bytes) {
  zip_t* zip = zip_open("input.xlsx", ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  const Strings parts = split(bytes, '\f');
  for (const std::string& part : parts) {
    const std::size_t start = part.find('\n') + 1;
    if (start < 2) continue;
    zip_source_t* source = zip_source_buffer(zip, part.data() + start, part.size() - start, 0);
    if (zip_file_add(zip, part.substr(0, start - 1).c_str(), source, 0) < 0) zip_source_free(source);
  }
  if (zip_close(zip) < 0) zip_discard(zip);
  read_data("input.xlsx");
}

void spec(const std::string& text) {
  // These keys reach outside the text.
  for (const char* key : {"plugins", "depends", "path", "file", "templates", "\\"})
    if (text.find(key) != std::string::npos) return;
  const Value root = Value::parse(text, "input.yaml");
  if (root.is_map() && root.find("metamodels"))
    Spec::from_value(root);
  else
    StudySpec::from_value(root);
}

void expression(const std::string& text) {
  const std::vector<double> values{1.5, -2, 1};
  Expression::sides(text);
  Expression(text, {{"a"}, {"b"}, {"kind", {"red", "light blue"}}, {"fixed", {}, 7.0}}, Location{})(values);
}

/// The input is a file's archive. It gets a true checksum, or nothing past that would be reached.
void model(const std::string& body) {
  const int format = Archive::from_bytes(body).has("responses") ? kModelFormat : 1;
  const ModelSet models = models_from_bytes(
      fmt::format("simsurf-model {} {} {}\n{}", format, body.size(), digest(body), body), "input.model");
  for (const auto& fitted : models.models)
    if (fitted) fitted->predict(Table(models.domain.centre()));
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  static const auto parser =
      std::map<std::string, void (*)(const std::string&)>{{"table", table},           {"shapes", shapes},
                                                          {"workbook", workbook},     {"spec", spec},
                                                          {"expression", expression}, {"model", model}}
          .at(std::getenv("SIMSURF_FUZZ"));
  try {
    parser(std::string(data, size));
  } catch (const InputError&) {
  } catch (const WorkError&) {
  }
  return 0;
}
