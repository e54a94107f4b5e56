#include <simsurf/metamodels/metamodel.hpp>

namespace simsurf {

Registry<Metamodel>& Metamodel::registry() {
  static Registry<Metamodel> instance("metamodel");
  return instance;
}

void check_problem(const Component<Metamodel>& metamodel, const Problem& problem) {
  const Index fewest = metamodel->fewest_points(problem.dimension);
  if (problem.points < fewest)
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
