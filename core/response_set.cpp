#include <algorithm>
#include <cmath>

#include <simsurf/core/archive.hpp>
#include <simsurf/core/names.hpp>
#include <simsurf/core/response_set.hpp>
#include <simsurf/core/settings/value.hpp>

namespace simsurf {

ResponseSet::ResponseSet(const Domain& domain, Strings simulated)
    : dimension_(domain.dimension()),
      names_(std::move(simulated)),
      exact_(names_.size(), false),
      variables_(domain.variables()) {
  for (const std::string& name : names_) variables_.push_back({name});
}

void ResponseSet::derive(const std::string& name, const std::string& expression, const Location& where) {
  exact_.push_back(is_exact(derived_.emplace_back(expression, variables_, where)));
  names_.push_back(name);
  variables_.push_back({name});
}

Index ResponseSet::find(std::string_view name) const { return find_name(names_, name); }

bool ResponseSet::is_exact(const Expression& expression) const {
  return std::all_of(expression.places().begin(), expression.places().end(),
                     [&](Index place) { return place < dimension_ || exact_[place - dimension_]; });
}

void ResponseSet::evaluate(Point x, Point responses, std::vector<double>& values) const {
  values.assign(x.begin(), x.end());
  values.insert(values.end(), responses.begin(), responses.end());
  values.resize(dimension_ + simulated(), kMissing);
  for (const Expression& formula : derived_) {
    const double value = formula(values);
    values.push_back(std::isfinite(value) ? value : kMissing);
  }
}

Archive ResponseSet::archive() const {
  Strings formulas;
  for (const Expression& formula : derived_) formulas.push_back(formula.text());
  Archive archive;
  archive.put("names", names_);
  archive.put("formulas", formulas);
  return archive;
}

ResponseSet ResponseSet::from_archive(const Archive& archive, const Domain& domain) {
  const Strings names = archive.texts("names"), formulas = archive.texts("formulas");
  if (formulas.size() >= names.size()) throw InputError("the record 'names' is cut short");
  const Index simulated = std::ssize(names) - std::ssize(formulas);
  ResponseSet set(domain, {names.begin(), names.begin() + simulated});
  for (Index k = simulated; k < std::ssize(names); ++k) set.derive(names[k], formulas[k - simulated], {});
  return set;
}

}  // namespace simsurf
