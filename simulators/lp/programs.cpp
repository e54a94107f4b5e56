#include <algorithm>
#include <set>

#include <CoinMpsIO.hpp>

#include <simsurf/core/error.hpp>
#include <simsurf/core/system/platform.hpp>
#include <simsurf/core/system/text_input.hpp>
#include <simsurf/core/text.hpp>
#include <simsurf/simulators/lp/mps_check.hpp>
#include <simsurf/simulators/lp/programs.hpp>

namespace simsurf::lp {
namespace {

constexpr std::size_t kLargestFile = 500'000'000;

/// Keeps the reader's first complaint, which it would otherwise print among the program's data.
class FirstComplaint : public CoinMessageHandler {
 public:
  int print() override {
    if (text.empty() && currentMessage().externalNumber() >= 3000) text = messageBuffer();
    return 0;
  }
  std::string text;
};

/// Takes out an OBJSENSE section, which Clp would ignore. True if it asks for a maximum.
bool take_sense(Strings& lines) {
  bool maximise = false, inside = false;
  for (std::string& line : lines) {
    if (line.empty() || line[0] == '*') continue;
    const std::string word = fold_name(line);
    inside = word.starts_with("objsense") || (inside && (word.starts_with("max") || word.starts_with("min")));
    if (inside && word.find("max") != std::string::npos) maximise = true;
    if (inside) line = "*";
  }
  return maximise;
}

}  // namespace

void read_mps(const Path& path, ClpSimplex& program) {
  Strings lines = split(read_text(path, kLargestFile), '\n');
  const bool maximise = take_sense(lines);
  const auto name = std::find_if(lines.begin(), lines.end(),
                                 [](const std::string& line) { return line.starts_with("NAME"); });
  if (name == lines.end() ||
      std::none_of(name, lines.end(), [](const std::string& line) { return line.starts_with("ENDATA"); }))
    throw InputError("{} is not a whole MPS file, which runs from NAME to ENDATA; check the path",
                     path.string());
  prepare_mps(lines, path.string());
  std::string complaint;
  // The reader takes only file names. It assumes fixed columns unless the name's line says otherwise.
  for (const char* heading : {"NAME          PROGRAM", "NAME          PROGRAM FREE"}) {
    *name = heading;
    const MemoryFile copy(join(lines, "\n") + "\n");
    FirstComplaint handler;
    CoinMpsIO reader;
    reader.passInMessageHandler(&handler);
    if (reader.readMps(copy.path().c_str(), "") == 0 && reader.getNumCols() > 0) {
      program.loadProblem(*reader.getMatrixByCol(), reader.getColLower(), reader.getColUpper(),
                          reader.getObjCoefficients(), reader.getRowLower(), reader.getRowUpper());
      program.setObjectiveOffset(reader.objectiveOffset());
      program.setOptimizationDirection(maximise ? -1 : 1);
      return;
    }
    complaint = handler.text;
  }
  throw InputError("{} is not valid MPS ({}); correct it", path.string(), excerpt(complaint, 200));
}

void generate_program(Index variables, Index constraints, Stream stream, ClpSimplex& program) {
  std::vector<int> starts{0}, rows;
  std::vector<double> entries, values, capacity(constraints, 0.1);
  for (Index j = 0; j < variables; ++j) {
    std::set<int> used;
    for (int k = 0; k < 4; ++k) used.insert(int(stream.below(constraints)));
    for (const int row : used) {
      rows.push_back(row);
      entries.push_back(0.5 + stream.uniform());
      capacity[row] += 0.4 * entries.back();
    }
    starts.push_back(int(rows.size()));
    values.push_back(1 + stream.uniform());
  }
  const std::vector<double> upper(variables, 1);
  program.loadProblem(int(variables), int(constraints), starts.data(), rows.data(), entries.data(), nullptr,
                      upper.data(), values.data(), nullptr, capacity.data());
  program.setOptimizationDirection(-1);
}

void add_slacks(ClpSimplex& program) {
  for (int row = 0; row < program.numberRows(); ++row) {
    const double lower = program.rowLower()[row], upper = program.rowUpper()[row];
    const bool capped = upper<1e30, floored = lower> - 1e30;
    if (lower == upper || (!capped && !floored)) continue;
    const double sign = capped ? 1 : -1;
    program.addColumn(1, &row, &sign, 0, capped && floored ? upper - lower : COIN_DBL_MAX, 0);
    program.setRowBounds(row, capped ? upper : lower, capped ? upper : lower);
  }
}

}  // namespace simsurf::lp
