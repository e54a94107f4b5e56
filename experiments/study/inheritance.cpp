#include <simsurf/experiments/study/inheritance.hpp>

namespace simsurf {
namespace {

/// An input's value at a point of another domain, as text; nothing if that domain lacks it.
std::optional<std::string> text_in(const Domain& domain, Point x, const std::string& name) {
  for (Index j = 0; j < domain.dimension(); ++j)
    if (domain.inputs[j].name == name) return domain.inputs[j].text(x[j]);
  const auto fixed = std::ranges::find(domain.fixed, name, &FixedInput::name);
  return fixed == domain.fixed.end() ? std::nullopt : std::optional(fixed->text);
}

}  // namespace

Table translated(const Journal::Asked& asked, const Domain& domain) {
  Table points(0, domain.dimension());
  std::vector<double> x(domain.dimension());
  const Strings names = asked.domain.names();
  std::vector<Index> same;  // the column of a number that needs no translation, or -1
  for (const Input& input : domain.inputs) {
    const Index j = std::ranges::find(names, input.name) - names.begin();
    const bool is_number =
        j < std::ssize(names) && !input.is_categorical() && !asked.domain.inputs[j].is_categorical();
    same.push_back(is_number ? j : -1);
  }
  // Fixed inputs need no check: a run is found by its site, which holds all their values.
  for (Index i = 0; i < asked.points.rows(); ++i) {
    bool fits = true;
    for (Index j = 0; j < domain.dimension() && fits; ++j) {
      const Input& input = domain.inputs[j];
      x[j] = same[j] >= 0 ? asked.points(i, same[j])
                          : input.parse(text_in(asked.domain, asked.points.row(i), input.name).value_or(""))
                                .value_or(kMissing);
      fits = input.contains(x[j]) && input.round(x[j]) == x[j];
    }
    if (fits && domain.allows(x)) points.append(x);
  }
  return points;
}

std::vector<Batch> stored_batches(const Table& points, const ModelRuns& runs, const RunLog& log) {
  PointGroups known(points.columns(), 0);
  for (Index i = 0; i < log.points().rows(); ++i) known.group_of(log.points().row(i));
  for (Index i = 0; i < points.rows(); ++i) known.group_of(points.row(i));
  std::vector<Batch> batches;
  for (const bool common : {false, true}) {
    std::multimap<Index, const RunLog::Block*> logged;
    for (const RunLog::Block& block : log.blocks())
      if (block.common == common) logged.emplace(block.point, &block);
    Batch batch(points.columns(), common);
    for (Index i = 0; i < known.size(); ++i) {
      const Point x = known.points().row(i);
      std::set<Index> lacking;
      for (const RunBook::Found& found : runs.find(runs.site(i, x, common).id, 0, kCountless))
        for (Index r = found.first; r < found.first + found.count; ++r) lacking.insert(lacking.end(), r);
      for (auto [entry, end] = logged.equal_range(i); entry != end; ++entry)
        lacking.erase(lacking.lower_bound(entry->second->first), lacking.lower_bound(entry->second->last));
      for (const Index r : lacking) {
        if (lacking.contains(r - 1))
          ++batch.counts.back();
        else
          batch.add(x, r, 1);
      }
    }
    if (batch.requests() > 0) batches.push_back(std::move(batch));
  }
  return batches;
}

}  // namespace simsurf
