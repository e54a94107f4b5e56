#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/designs/design.hpp>

namespace simsurf {
namespace {

class FileDesign : public Design {
 public:
  explicit FileDesign(const Options& options)
      : path_(options.path("path")), unit_(options.text("units") == "unit") {}

  Index size(const Domain& domain) const override { return read(domain).rows(); }
  Points generate(const Domain& domain, Stream /*stream*/) const override { return Points(read(domain)); }
  std::string fingerprint() const override { return file_digest(path_); }

 private:
  Table read(const Domain& domain) const {
    CsvReader reader(path_);
    std::vector<Index> columns;
    const Domain cube = Domain::cube(domain.dimension());
    for (Index j = 0; j < domain.dimension(); ++j) {
      // `simsurf design` knows no simulator, and numbers its columns.
      const bool numbered = unit_ && reader.find(domain.inputs[j].name) < 0;
      columns.push_back(reader.require((numbered ? cube : domain).inputs[j].name));
    }
    Table points(0, domain.dimension());
    std::vector<double> x(columns.size());
    while (reader.next()) {
      for (Index j = 0; j < domain.dimension(); ++j) {
        const Input& input = (unit_ ? cube : domain).inputs[j];
        x[j] = reader.finite_number(columns[j]);
        if (std::abs(input.to_unit(x[j]) - 0.5) > 0.5 + 1e-9)
          reader.fail(columns[j],
                      fmt::format("is outside [{}, {}]; correct it, or check the design's 'units'",
                                  input.lower, input.upper));
      }
      points.append(x);
    }
    if (points.rows() == 0)
      throw InputError("{} has no rows; add a row for each design point", reader.name());
    return unit_ ? domain.from_unit(points) : points;
  }

  Path path_;
  bool unit_;
};

const Registration<FileDesign> registration{
    {"file",
     "The rows of a CSV file that has a column for each input.",
     {Option::path("path", "The file.").required(),
      Option::choice("units", {"natural", "unit"}, "The simulator's own units, or the unit cube.")}}};

}  // namespace
}  // namespace simsurf
