#include <simsurf/core/data/data_file.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

DataFile read(const std::string& text, const DataOptions& options = {}) {
  return read_data(Scratch().write("data.csv", text), options);
}

std::string as_utf16(const std::string& ascii, bool little) {
  std::string bytes = little ? "\xFF\xFE" : "\xFE\xFF";
  for (const char c : ascii) bytes += little ? std::string{c, '\0'} : std::string{'\0', c};
  return bytes;
}

/// The rows in a random one of the ways in which people save them.
std::string in_random_dialect(const Table& rows, Stream& random) {
  const std::string separator(1, ",;\t"[random.below(3)]),
      ending = Strings{"\n", "\r\n", "\r"}[random.below(3)];
  const bool commas = random.below(2) == 0, quoted = random.below(3) == 0 || (commas && separator == ","),
             labels = random.below(3) == 0;
  const std::string pad = !quoted && random.below(3) == 0 ? " " : "", quote = quoted ? "\"" : "";
  const auto line = [&](Strings cells, const std::string& label) {
    if (labels) cells.insert(cells.begin(), label);
    for (std::string& cell : cells) cell = fmt::format("{0}{1}{2}{1}{0}", pad, quote, cell);
    return join(cells, separator) + ending + (random.below(8) == 0 ? ending : "");
  };
  std::string text = (random.below(3) == 0 ? "Results of run 7" + ending + ending : "") +
                     line({"load", "Staff Count", "y"}, "");
  for (Index i = 0; i < rows.rows(); ++i) {
    Strings cells;
    for (const double value : rows.row(i))
      cells.push_back(commas ? join(split(exact_text(value), '.'), ",") : exact_text(value));
    text += line(cells, std::to_string(i));
  }
  const Index encoding = random.below(4);
  return encoding < 2 ? as_utf16(text, encoding == 0) : (encoding == 2 ? "\xEF\xBB\xBF" : "") + text;
}

}  // namespace

TEST_CASE("every dialect of a file gives the same numbers", "[core]") {
  Stream random = stream(3);
  for (int trial = 0; trial < 400; ++trial) {
    Table rows(2 + random.below(10), 3);
    for (double& value : std::span(rows.data(), rows.values().size()))
      value = random.normal() * std::pow(10, random.below(14) - 7);
    const std::string text = in_random_dialect(rows, random);
    CAPTURE(text);
    const auto data = read(text).observations;
    REQUIRE(data->domain.names() == Strings{"load", "Staff Count"});
    REQUIRE(data->points->table().values() == rows.select_columns(indices(2)).values());
    REQUIRE(data->mean == rows.column(2));
  }
}

TEST_CASE("a mangled file is read or refused, and never crashes", "[core]") {
  Stream random = stream(4);
  Index refused = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    std::string text = "a,\"b\",regime,share,y\n1,2.5,x,0.5,3\n1,2.5,z,0.5,4\n2,\"1\",x,1,NA\n3,1e2,z,1,5\n";
    for (Index edits = 1 + random.below(4); edits > 0; --edits)
      text[random.below(std::ssize(text))] = "\",;\n\t .e-9\xE9"[random.below(11)];
    text.resize(text.size() - random.below(20));
    try {
      const auto data = read(text).observations;
      REQUIRE(std::isfinite(Tally(data->mean).mean()));
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK(refused > 100);
  CHECK(refused < 1500);
}

TEST_CASE("both layouts give the same observations", "[core]") {
  const auto rows = read("x,replication,y\n1,0,1\n2,0,5\n1,1,2\n1,2,6\n").observations;
  const auto points = read("x,mean,variance,replications\n1,1.5,0.5,2\n2,5,NA,1\n1,6,,1\n").observations;
  for (const auto& data : {rows, points}) {
    CHECK(data->dimension() == 1);
    CHECK(data->mean == std::vector{3.0, 5.0});
    CHECK(data->variance[0] == Approx(7));
    CHECK(data->replications == std::vector<Index>{3, 1});
  }
}

TEST_CASE("regimes take their shares from a column, or from counts", "[core]") {
  const auto given =
      read("x,replication,regime,share,y\n1,0,a,0.75,2\n1,0,b,0.25,6\n1,1,a,0.99,4\n1,1,b,0.01,\n")
          .observations;
  CHECK(given->details[0].regimes[1].share == Approx(0.13));
  CHECK(given->details[0].regimes[1].replications == 1);
  CHECK(given->mean[0] == Approx(3.5));
  CHECK(read("x,regime,y\n1,1,2\n1,1.0,4\n1,2,9\n").observations->details[0].regimes[0].share ==
        Approx(2.0 / 3));
}

TEST_CASE("failed runs are counted, and bad cells are named", "[core]") {
  const DataFile file = read("x,y\n1,2\n2,NA\n3,\n4,inf\n5,NaN\n6,3\n");
  CHECK(file.observations->size() == 2);
  CHECK_THAT(file.warnings.at(0), Contains("4 rows") && Contains("lines 3, 4, 5, 6"));
  CHECK(read("Gr\xF6\xDF"
             "e,y\n1,2\n")
            .observations->domain.inputs[0]
            .name == "Größe");
  CHECK(read("x\ty\n1,234\t2\n", {.mark = DecimalMark::comma}).observations->domain.inputs[0].lower == 1.234);
  CHECK(read("x,y,remarks\n1,2,checked\n2,3,\n").observations->response == "y");
  const std::pair<std::string, std::string> cases[] = {
      {"x,y\n1,2\nhigh,3\n", ":3: column 1 ('x')"},
      {"x,mean,variance,replications\n1,2,-1,5\n", ":2: column 3"},
      {"1,2\n3,4\n", "no header"},
      {"x, x,y\n1,2,3\n", "both named"},
      {"x,y\n1,2\n3\n", ":3: 1 cells"},
      {"x,y\n1,5,2,5\n2,5,3,5\n", "decimal commas"},
      {"x\ty\n1,234\t2\n", "--decimal"},
      {"x;y\n0,5;1,5\n0.7;2,5\n", "another decimal mark"},
      {"x,y\n1,2\n\"3,4\n", "quote is left open"},
      {"x,mean,sd\n1,2,3\n", "row for each point"},
      {"", "is empty"},
      {"PK\x03\x04", "workbook"},
      {"x,y\n1," + std::string(1'100'000, '2') + "\n", "1 MB"}};
  for (const auto& [text, message] : cases) CHECK_THROWS_WITH(read(text), Contains(message));
}

}  // namespace simsurf::test
