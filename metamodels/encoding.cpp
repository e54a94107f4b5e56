#include <algorithm>
#include <cmath>

#include <simsurf/core/error.hpp>
#include <simsurf/metamodels/encoding.hpp>

namespace simsurf {

Encoding::Encoding(const Observations& data) : natural_(data.domain) {
  std::vector<double> buffer;
  for (Index j = 0; j < natural_.dimension(); ++j) {
    const Input& input = natural_.inputs[j];
    changes_points_ = changes_points_ || input.is_categorical() || input.log_scale;
    if (!input.is_categorical()) {
      columns_.push_back({j});
      encoded_.inputs.push_back(
          input.log_scale ? Input{"log(" + input.name + ")", std::log(input.lower), std::log(input.upper)}
                          : Input{input.name, input.lower, input.upper});
      continue;
    }
    std::vector<bool> seen(input.levels.size(), false);
    for (Index i = 0; i < data.size(); ++i) seen.at(Index(data.points->row(i, buffer)[j])) = true;
    const Index first = std::find(seen.begin(), seen.end(), true) - seen.begin();
    const bool alone = std::count(seen.begin(), seen.end(), true) == 1;
    for (Index level = 0; level < std::ssize(seen); ++level) {
      if (!seen[level]) unseen_.push_back({j, double(level)});
      if (!seen[level] || (level == first && !alone)) continue;
      columns_.push_back({j, double(level)});
      encoded_.inputs.push_back({.name = input.name + "=" + input.levels[level], .category = j});
    }
  }
}

Table Encoding::operator()(const Table& x) const {
  if (x.columns() != natural_.dimension())
    throw InputError("the model has {} inputs, and the points have {}", natural_.dimension(), x.columns());
  if (!changes_points_) return x;
  Table result(x.rows(), encoded_.dimension());
  for (Index i = 0; i < x.rows(); ++i)
    for (Index k = 0; k < result.columns(); ++k) {
      const Input& input = natural_.inputs[columns_[k].input];
      const double value = x(i, columns_[k].input);
      if (input.is_categorical())
        result(i, k) = input.round(value) == columns_[k].level ? 1 : 0;
      else
        result(i, k) = input.log_scale ? std::log(value) : value;
    }
  return result;
}

std::shared_ptr<const Observations> Encoding::operator()(
    const std::shared_ptr<const Observations>& data) const {
  if (natural_.is_plain()) return data;
  auto encoded = std::make_shared<Observations>(*data);
  encoded->domain = encoded_;
  encoded->uniform = false;
  if (!changes_points_) return encoded;
  const Table points = data->points->table();
  encoded->points = std::make_shared<Points>((*this)(points));
  const bool has_levels = std::any_of(natural_.inputs.begin(), natural_.inputs.end(),
                                      [](const Input& input) { return input.is_categorical(); });
  for (Index i = 0; i < std::ssize(encoded->details); ++i) {
    PointDetail& detail = encoded->details[i];
    detail.statistics.clear();
    if (has_levels) detail.gradient = detail.gradient_variance = {};
    for (Index j = 0; j < std::ssize(detail.gradient); ++j) {
      const double stretch = natural_.inputs[j].log_scale ? points(i, j) : 1;
      detail.gradient[j] *= stretch;
      detail.gradient_variance[j] *= square(stretch);
    }
  }
  return encoded;
}

Strings Encoding::warnings(const Table& x) const {
  Strings found;
  for (const Column& lacking : unseen_) {
    const std::vector<double> values = x.column(lacking.input);
    const Input& input = natural_.inputs[lacking.input];
    if (std::count(values.begin(), values.end(), lacking.level) > 0)
      found.push_back(
          fmt::format("the data has no run with {} = {}, so predictions there only repeat another level's",
                      input.name, input.text(lacking.level)));
  }
  return found;
}

Index encoded_dimension(const Domain& domain) {
  Index count = 0;
  for (const Input& input : domain.inputs)
    count += input.is_categorical() ? std::max<Index>(Index(input.width()), 1) : 1;
  return count;
}

}  // namespace simsurf
