#include <algorithm>
#include <set>

#include <simsurf/core/data/csv_reader.hpp>
#include <simsurf/core/linear_rules.hpp>
#include <simsurf/core/names.hpp>
#include <simsurf/designs/allowed.hpp>
#include <simsurf/experiments/runs/chunk.hpp>
#include <simsurf/experiments/study/start.hpp>

namespace simsurf {
namespace {

/// Sorts rows into points to run and runs already made. A value that a row does not give is missing.
class StartReader {
 public:
  explicit StartReader(const StudySpec& spec)
      : spec_(spec),
        domain_(spec.domain),
        responses_(spec.simulator->responses()),
        rules_(domain_),
        start_{Table(0, domain_.dimension()), Table(0, domain_.dimension()),
               Table(0, std::ssize(responses_))} {}

  void read_row(const Value& row) {
    if (!row.is_map() || row.items.empty())
      row.where.fail("each entry of 'start' gives values to inputs, as in {{{}: {}}}", domain_.inputs[0].name,
                     domain_.inputs[0].text(domain_.centre()[0]));
    std::vector<double> x(domain_.dimension(), kMissing), values(responses_.size(), kMissing);
    const Value* unknown = nullptr;
    bool is_other_setting = false;
    for (const Value& item : row.items) {
      const auto fixed = std::ranges::find(domain_.fixed, item.key, &FixedInput::name);
      if (const Index j = domain_.find(item.key); j >= 0) {
        const std::optional<double> value =
            item.is_scalar() ? domain_.inputs[j].parse(item.text) : std::nullopt;
        if (!value)
          item.where.fail("in 'start', '{}' is {}; it must be {}", item.key, excerpt(item.yaml()),
                          domain_.inputs[j].rule());
        x[j] = *value;
      } else if (const Index k = find_name(responses_, item.key); k >= 0) {
        values[k] = item.number();
      } else if (fixed != domain_.fixed.end()) {
        is_other_setting = is_other_setting || differs(*fixed, item.text);
      } else {
        unknown = &item;
      }
    }
    // A run may bring other columns of its table.
    if (unknown != nullptr && !has_any(values))
      unknown->where.fail("'start' names '{}', which is no input or response; {}", unknown->key,
                          suggestion(unknown->key, domain_.names()));
    add(x, values, is_other_setting, row.where);
  }

  void read_file(const Path& path) {
    CsvReader reader(path);
    std::vector<Index> inputs, outputs;
    for (const Input& input : domain_.inputs) inputs.push_back(reader.require(input.name, domain_.names()));
    for (const std::string& name : responses_) outputs.push_back(reader.find(name));
    std::vector<double> x(inputs.size()), values(outputs.size());
    while (reader.next()) {
      for (std::size_t j = 0; j < x.size(); ++j) x[j] = reader.value_of(inputs[j], domain_.inputs[j]);
      for (std::size_t k = 0; k < values.size(); ++k)
        values[k] = outputs[k] < 0 ? kMissing : reader.number(outputs[k]);
      const bool is_other_setting = std::ranges::any_of(domain_.fixed, [&](const FixedInput& fixed) {
        return reader.find(fixed.name) >= 0 && differs(fixed, reader.text(reader.find(fixed.name)));
      });
      Location where;
      where.source = reader.name();
      where.line = int(reader.line());
      add(x, values, is_other_setting, where);
    }
  }

  Start finish(const Location& where) {
    start_.points = distinct_allowed(domain_, start_.points);
    if (start_.points.rows() > 0 && (!spec_.goal || spec_.goal->is_listed()))
      where.fail("only a search runs the points of 'start'; list them in a design, or give their responses");
    if (spec_.goal && start_.points.rows() > spec_.goal->runs / 2)
      where.fail(
          "'start' has {} points to run, which is over half of 'runs'; give their responses, or raise 'runs' "
          "to {}",
          start_.points.rows(), 2 * start_.points.rows());
    if (left_out_ > 0)
      start_.warning = fmt::format(
          "'start' has {} outside the inputs' ranges, their fixed values or 'where', which the study leaves "
          "out",
          counted(left_out_, "run"));
    return std::move(start_);
  }

 private:
  static bool has_any(Point values) {
    return std::ranges::any_of(values, [](double value) { return !std::isnan(value); });
  }
  static bool differs(const FixedInput& fixed, const std::string& text) {
    return fold_name(text) != fold_name(fixed.text) &&
           !(parse_number(text) && parse_number(text) == parse_number(fixed.text));
  }

  void add(std::vector<double> x, Point values, bool is_other_setting, const Location& where) {
    std::vector<bool> is_given(x.size());
    for (Index j = 0; j < domain_.dimension(); ++j) {
      is_given[j] = !std::isnan(x[j]);
      if (!is_given[j] && has_any(values))
        where.fail("this run in 'start' lacks '{}'; a run needs every input", domain_.inputs[j].name);
      if (!is_given[j]) x[j] = domain_.inputs[j].from_unit(0.5);
    }
    if (!has_any(values) && domain_.contains(x)) rules_.repair(x, is_given);
    const bool is_allowed = domain_.contains(x) && domain_.allows(x) && !is_other_setting;
    if (!has_any(values)) {
      if (!is_allowed)
        where.fail(
            "'start' has {}, which the inputs' ranges, their fixed values or 'where' do not allow; correct "
            "or remove it",
            domain_.describe(x));
      start_.points.append(x);
    } else if (is_allowed) {
      require_what_the_goal_reads(x, values, where);
      start_.run_points.append(x);
      start_.run_values.append(values);
    } else {
      ++left_out_;
    }
  }

  /// A response that is only absent from the table would otherwise count as a failure.
  void require_what_the_goal_reads(Point x, Point given, const Location& where) const {
    if (spec_.uncertain)
      where.fail("this run in 'start' was not made with this study's uncertain inputs; remove its responses");
    if (!spec_.goal || start_.run_points.rows() > 0) return;
    std::vector<double> own, all;
    for (Index k = 0; k < spec_.responses.simulated(); ++k)
      own.push_back(given[find_name(responses_, spec_.responses.names()[k])]);
    spec_.responses.evaluate(x, own, all);
    for (const Criterion& criterion : spec_.goal->all_criteria())
      for (const Index k : criterion.responses(domain_.dimension()))
        if (std::isnan(all[domain_.dimension() + k]))
          where.fail(
              "this run in 'start' gives no '{}', which the goal reads; add it, or remove the responses to "
              "run the point again",
              spec_.responses.names()[k]);
  }

  const StudySpec& spec_;
  const Domain& domain_;
  Strings responses_;
  LinearRules rules_;
  Start start_;
  Index left_out_ = 0;
};

}  // namespace

Start read_start(const Value& given, const StudySpec& spec) {
  if (!spec.is_sequential())
    given.where.fail("'start' is for 'goal' and 'refine'; without them, list the points in a design");
  StartReader reader(spec);
  if (given.is_list())
    for (const Value& row : given.items) reader.read_row(row);
  else if (const Value* file = given.find("file");
           file != nullptr && file->is_scalar() && given.items.size() == 1)
    reader.read_file(file->where.folder() / file->text);
  else
    given.where.fail("'start' is a list of points, as in [{{stock: 400}}], or {{file: old.csv}}");
  return reader.finish(given.where);
}

void log_given_runs(const StudySpec& spec, RunLog& log) {
  Runs runs;
  runs.values = spec.start.run_values;
  std::map<Index, Index> counts;
  for (Index row = 0; row < runs.size(); ++row) {
    const Index point = log.add_point(spec.start.run_points.row(row)), replication = counts[point]++;
    if (spec.deterministic && replication > 0) continue;
    log.add({point, replication, replication + 1}, false, RunLog::Origin::inherited);
    log.record({std::ssize(log.blocks()) - 1, replication, 1, runs, row, true});
  }
}

}  // namespace simsurf
