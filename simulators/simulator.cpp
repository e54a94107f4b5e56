#include <set>

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

Registry<Simulator>& Simulator::registry() {
  static Registry<Simulator> instance("simulator");
  return instance;
}

void Simulator::replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const {
  for (Outcome& outcome : outcomes) {
    outcome = replicate(x, first);
    ++first.index;
  }
}

Input read_input(const std::string& name, const Value& range) {
  if (!range.is_list() || range.items.size() != 2 || !(range.items[0].number() < range.items[1].number()))
    range.where.fail("'{}' is {}; write a range as [lower, upper], with lower below upper", range.key,
                     excerpt(range.yaml()));
  return {name, range.items[0].number(), range.items[1].number()};
}

Domain read_domain(const Value& inputs) {
  if (!inputs.is_map() || inputs.items.empty())
    inputs.where.fail("'inputs' must name at least one, as in {{load: [0.5, 0.9]}}");
  // These name the other columns of `simulate` and of data files.
  std::set<std::string> taken{"", "y", "replication", "regime", "share"};
  Domain domain;
  for (const Value& range : inputs.items) {
    if (!taken.insert(fold_name(range.key)).second)
      range.where.fail("the name '{}' is taken; rename this input", range.key);
    domain.inputs.push_back(read_input(range.key, range));
  }
  return domain;
}

}  // namespace simsurf
