#include <set>

#include <simsurf/designs/lattice.hpp>
#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

Registry<Metamodel>& Metamodel::registry() {
  static Registry<Metamodel> instance("metamodel");
  return instance;
}

Component<Metamodel> plain_metamodel(const Value& settings) {
  Component<Metamodel> made = Metamodel::registry().make(settings);
  if (const Needs needs = made->needs(); needs.second_derivatives || needs.gradients || needs.statistics)
    settings.where.fail(
        "{} needs more than means and variances, so it cannot be part of another metamodel; choose another",
        made.type);
  return made;
}

void Summary::include(const std::string& name, const Summary& part) {
  for (Parameter parameter : part.parameters) {
    parameter.name = name + ": " + parameter.name;
    parameters.push_back(std::move(parameter));
  }
  for (const std::string& note : part.notes) notes.push_back(fmt::format("{}: {}", name, note));
  for (const std::string& warning : part.warnings) warnings.push_back(fmt::format("{}: {}", name, warning));
}

Archive Summary::archive() const {
  Strings names;
  std::vector<double> numbers;
  for (const Parameter& parameter : parameters) {
    names.push_back(parameter.name);
    numbers.insert(numbers.end(), {parameter.value, parameter.standard_error, parameter.multiplier});
  }
  Archive archive;
  archive.put("names", names);
  archive.put("numbers", numbers);
  archive.put("notes", notes);
  archive.put("warnings", warnings);
  return archive;
}

Summary Summary::from_archive(const Archive& archive) {
  Summary summary{{}, archive.texts("notes"), archive.texts("warnings")};
  const Strings names = archive.texts("names");
  const Table numbers(3, archive.numbers("numbers", 3 * std::ssize(names)));
  for (Index k = 0; k < numbers.rows(); ++k)
    summary.parameters.push_back({names[k], numbers(k, 0), numbers(k, 1), numbers(k, 2)});
  return summary;
}

namespace {

/// The first rows alone rule out most data, and save sorting it all.
bool is_lattice(const Observations& data) {
  constexpr Index kFirstRows = 2000;
  const Table first = data.points->select(indices(std::min(data.size(), kFirstRows))).table();
  double combinations = 1;
  for (Index j = 0; j < first.columns(); ++j) {
    const std::vector<double> column = first.column(j);
    combinations *= double(std::set(column.begin(), column.end()).size());
    if (combinations > double(data.size())) return false;
  }
  return !lattice_axes(data.points->table()).empty();
}

}  // namespace

Problem Problem::of(const Observations& data) {
  constexpr Index kMostCoarsePoints = 5000;
  Problem problem{data.size(), data.dimension(), data.dimension() < 32 && is_lattice(data),
                  data.size() > 1 && data.size() <= kMostCoarsePoints};
  std::vector<std::set<double>> values(data.dimension());
  std::vector<double> buffer;
  for (Index i = 0; i < data.size() && problem.coarse; ++i) {
    const Point x = data.points->row(i, buffer);
    for (Index j = 0; j < data.dimension() && problem.coarse; ++j) {
      values[j].insert(x[j]);
      problem.coarse = values[j].size() <= 3;
    }
  }
  return problem;
}

void check_problem(const Component<Metamodel>& metamodel, const Problem& problem) {
  const Index fewest = metamodel->fewest_points(problem.dimension);
  if (problem.points < fewest &&
      !(problem.coarse && problem.points > problem.dimension && metamodel->adapts_to_coarse_designs()))
    metamodel.options.where().fail(
        "{} needs at least {} distinct points for {} input{}, and there are {}; add points or choose a "
        "simpler model",
        metamodel.type, fewest, problem.dimension, problem.dimension == 1 ? "" : "s", problem.points);
  metamodel->check(problem);
}

std::string memory_refusal(const Component<Metamodel>& metamodel, const Problem& problem, double available) {
  const double needed = metamodel->memory(problem);
  if (needed <= available) return "";
  return fmt::format("{} needs about {} of memory for {} points, more than there is; {}", metamodel.type,
                     bytes_text(needed), problem.points, metamodel->memory_remedy());
}

}  // namespace simsurf
