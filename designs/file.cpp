#include <cmath>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/designs/design.hpp>

namespace simsurf {
namespace {

class FileDesign : public Design {
 public:
  explicit FileDesign(const Options& options)
      : path_(options.path("path")), unit_(options.text("units") == "unit") {}

  Index size(const Domain& domain) const override { return read(domain).points.size(); }
  Points generate(const Domain& domain, Stream /*stream*/) const override { return read(domain).points; }
  Layout lay_out(const Domain& domain, Stream /*stream*/) const override { return read(domain); }
  std::string fingerprint() const override { return file_digest(path_); }

 private:
  static double read_value(CsvReader& reader, Index column, const Input& input) {
    const double x = reader.value_of(column, input);
    if (std::abs(input.to_unit(x) - 0.5) > 0.5 + 1e-9)
      reader.fail(column, fmt::format("is outside [{}, {}]; correct it, or check the design's 'units'",
                                      input.lower, input.upper));
    return x;
  }

  static Index read_count(CsvReader& reader, Index column) {
    const double count = reader.finite_number(column);
    if (count < 1 || count > 1e9 || count != std::floor(count))
      reader.fail(column, "must be a whole number from 1 to 1e9; correct it, or remove the row");
    return Index(count);
  }

  Layout read(const Domain& domain) const {
    CsvReader reader(path_);
    std::vector<Index> columns;
    const Domain cube = Domain::cube(domain.dimension());
    const Strings names = domain.names();
    for (Index j = 0; j < domain.dimension(); ++j) {
      // `simsurf design TYPE` knows no simulator, and numbers its columns.
      const bool numbered = unit_ && reader.find(names[j]) < 0;
      columns.push_back(reader.require((numbered ? cube : domain).inputs[j].name, names));
    }
    const Index counts = domain.find("replications") < 0 ? reader.find("replications") : -1;
    Table points(0, domain.dimension());
    std::vector<Index> replications;
    std::vector<double> x(columns.size());
    while (reader.next()) {
      for (Index j = 0; j < domain.dimension(); ++j) {
        const Input& input = domain.inputs[j];
        x[j] = unit_ ? input.from_unit(read_value(reader, columns[j], cube.inputs[j]))
                     : read_value(reader, columns[j], input);
      }
      if (!domain.allows(x))
        throw InputError("{}:{}: 'where' does not allow {}; remove the row", reader.name(), reader.line(),
                         domain.describe(x));
      points.append(x);
      if (counts >= 0) replications.push_back(read_count(reader, counts));
    }
    if (points.rows() == 0)
      throw InputError("{} has no rows; add a row for each design point", reader.name());
    return {Points(std::move(points)), replications};
  }

  Path path_;
  bool unit_;
};

const Registration<FileDesign> file_entry{
    {"file",
     "The rows of a CSV file that has a column for each input, and may have one of replications.",
     {Option::path("path", "The file.").required(),
      Option::choice("units", {"natural", "unit"}, "The simulator's own units, or the unit cube.")}}};

}  // namespace
}  // namespace simsurf
