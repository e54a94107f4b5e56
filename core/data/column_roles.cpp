#include <algorithm>
#include <cmath>
#include <set>

#include <simsurf/core/data/column_kinds.hpp>
#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/column_roles.hpp>
#include <simsurf/core/data/data_columns.hpp>
#include <simsurf/core/data/reshape.hpp>
#include <simsurf/core/data/stated_roles.hpp>
#include <simsurf/core/data/time_steps.hpp>
#include <simsurf/core/data/trailing_inputs.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

class Assigner {
 public:
  Assigner(Frame& frame, const DataOptions& options)
      : frame_(frame), options_(options), stated_(StatedRoles::of(frame)) {
    if (!options.response.empty()) wanted_.push_back(options.response);
    wanted_.insert(wanted_.end(), options.further_responses.begin(), options.further_responses.end());
    for (const Strings* names :
         {&options.inputs, &options.integer, &options.categorical, &options.logarithmic, &options.linear})
      for (const std::string& name : *names) insisted_.insert(frame.require(name));
  }

  ColumnRoles assign() {
    require_numbers();
    take_time_steps();
    take_stated_roles();
    if (outputs_.empty()) take_trailing_inputs();
    choose_responses();
    const std::vector<Index> remarks = take_named_roles();
    if (!options_.inputs.empty()) {
      keep_listed_inputs();
    } else {
      sift(remarks);
    }
    if (wanted_.empty() && stated_.response < 0) prefer_useful_response(frame_, stated_.complete, roles_);
    if (roles_.inputs.empty())
      throw InputError(
          "{} holds no experiment: it needs at least one input column besides the response; if it has one, "
          "name it with --inputs (its columns: {})",
          frame_.name, excerpt(join(frame_.names()), 200));
    if (options_.inputs.empty() &&
        std::ranges::none_of(roles_.inputs, [&](Index j) { return varies(column(j)); }))
      roles_.no_experiment = "every row has the same inputs";
    std::erase_if(roles_.doubts, [&](const auto& doubt) { return is_settled(doubt.first); });
    return std::move(roles_);
  }

 private:
  const Frame::Column& column(Index j) const { return frame_.columns[j]; }
  Index width() const { return std::ssize(frame_.columns); }

  void set_aside(Index j, const std::string& reason) {
    if (insisted_.contains(j)) return;
    roles_.set_aside.emplace(j, reason);
    std::erase(roles_.inputs, j);
  }

  bool is_wanted(Index j) const {
    return std::ranges::any_of(wanted_, [&](const std::string& name) { return frame_.find(name) == j; });
  }
  bool is_settled(Index j) const { return !options_.inputs.empty() || insisted_.contains(j) || is_wanted(j); }

  void require_numbers() const {
    if (wanted_.empty() && std::ranges::all_of(frame_.columns, [](const Frame::Column& c) {
          return c.is_text() && !is_boolean(c) && !holds_dressed_numbers(c);
        }))
      throw InputError("{} holds no experiment: none of its columns is of numbers; is it the right file?",
                       frame_.name);
  }

  void take_time_steps() {
    const std::optional<TimeSteps> steps = collapse_time_steps(frame_, options_);
    if (!steps && options_.inputs.empty() && !stated_.complete) {
      const Index time = restarting_time(frame_);
      roles_.other_shape =
          time < 0 || is_settled(time) ? other_shape(frame_) : Strings{"--time", column(time).name};
    }
    if (!steps) return;
    roles_.set_aside[steps->step] = "the time step";
    for (const Index j : steps->changing) outputs_[j] = "another response: it changes during a run";
  }

  void take_stated_roles() {
    for (const auto& [j, reason] : stated_.outputs) outputs_[j] = reason;
    for (const auto& [j, reason] : stated_.bookkeeping) set_aside(j, reason);
    roles_.doubts = stated_.doubts;
    // The key of a join is an input only if its file has no other.
    if (const Index key = options_.on.empty() ? -1 : frame_.find(options_.on); key >= 0)
      stated_.labels.push_back(key);
  }

  /// The last column is the response by default, unless the design shows that it is an input.
  void take_trailing_inputs() {
    std::vector<Index> columns;
    Index counter = -1;
    for (Index j = 0; j < width(); ++j) {
      const NameHint hint = hint_of(column(j).name);
      if (hint == NameHint::replication || (counter < 0 && (hint == NameHint::seed || hint == NameHint::run)))
        counter = j;
      const bool is_remark = std::ssize(column(j).labels) > kMostGuessedLevels;
      if (!roles_.set_aside.contains(j) && !is_remark && varies(column(j)) && !books_.is_label(j) &&
          !books_.reason(j))
        columns.push_back(j);
    }
    while (!columns.empty() && column(columns.back()).is_text() && !is_balanced_text(columns.back()))
      columns.pop_back();
    if (columns.empty() || is_wanted(columns.back()) || has_roles_by_name()) return;
    const std::optional<TrailingInputs> found = find_trailing_inputs(frame_, columns, counter);
    if (!found) return;
    if (found->outputs.empty() && wanted_.empty() && default_response() <= columns.back())
      throw InputError(
          "{} holds a design and no results that are numbers: even '{}' is one of its factors. Add them, "
          "join their file with --join FILE --on COLUMN, or name the response with --response",
          frame_.name, excerpt(column(default_response()).name));
    for (const Index j : found->outputs)
      if (!insisted_.contains(j)) outputs_[j] = "another response: the inputs are the columns after it";
    roles_.has_inputs_last = !outputs_.empty();
    if (!found->doubt.empty()) roles_.doubts[columns.back()] = found->doubt;
  }

  bool is_balanced_text(Index j) const {
    return is_balanced(Partition(frame_.rows()).refined(column(j).values));
  }

  bool has_roles_by_name() const {
    return frame_.find("regime") >= 0 || !find_summaries(frame_, wanted_).empty() ||
           std::ranges::any_of(frame_.columns, [&](const Frame::Column& c) {
             return c.name.starts_with("gradient_") ||
                    (c.name.starts_with("count_") && frame_.find("time_" + c.name.substr(6)) >= 0);
           });
  }

  /// The last column of numbers that has no other role.
  Index default_response() const {
    if (stated_.response >= 0) return stated_.response;
    DataOptions plain;
    for (Index j = width() - 1;
         j > 1 && (roles_.set_aside.contains(j) || insisted_.contains(j) || column(j).is_text() ||
                   (hint_of(column(j).name) != NameHint::output && books_.reason(j)));
         --j)
      plain.ignored.push_back(column(j).name);
    const Index last = named_roles(plain).response;
    if (outputs_.contains(last)) return last;
    for (auto output = outputs_.rbegin(); output != outputs_.rend(); ++output)
      if (!column(output->first).is_text() && !books_.reason(output->first)) return output->first;
    return last;
  }

  DataColumns named_roles(const DataOptions& options) const {
    std::vector<bool> texts;
    for (const Frame::Column& c : frame_.columns) texts.push_back(c.is_text());
    return {frame_.names(), texts, frame_.name, options};
  }

  void choose_responses() {
    if (stated_.response < 0) summaries_ = find_summaries(frame_, wanted_);
    // With a row for each run, a mean and an sd are two things that the run measured.
    const bool has_runs =
        frame_.find("[run number]") >= 0 || !roles_.set_aside.empty() || !options_.long_names.empty();
    const bool numbered = std::any_of(frame_.columns.begin(), frame_.columns.end(), [](const auto& c) {
      return hint_of(c.name) == NameHint::replication || hint_of(c.name) == NameHint::seed;
    });
    std::erase_if(summaries_, [&](const ResponseColumns& s) {
      return s.count < 0 && options_.replications == 0 && (has_runs || numbered);
    });
    for (const std::string& name : wanted_) {
      const auto summary = std::find_if(summaries_.begin(), summaries_.end(), [&](const ResponseColumns& s) {
        return s.value == frame_.find(name) || (frame_.find(name) < 0 && words_of(s.name) == words_of(name));
      });
      const bool is_usable =
          summary != summaries_.end() && (summary->count >= 0 || options_.replications > 0 ||
                                          summary->kind >= ResponseColumns::Spread::standard_error);
      const Index j = summary != summaries_.end() ? summary->value : frame_.require(name);
      if (std::any_of(roles_.responses.begin(), roles_.responses.end(),
                      [&](const ResponseColumns& r) { return r.value == j; }))
        throw InputError("the response '{}' is named twice; keep one", name);
      roles_.responses.push_back(is_usable ? *summary : ResponseColumns{column(j).name, j});
      if (frame_.find(name) >= 0) roles_.responses.back().name = column(j).name;
    }
    if (wanted_.empty()) {
      const Index j = summaries_.empty() ? default_response() : -1;
      roles_.responses.push_back(j < 0 ? summaries_.back() : ResponseColumns{column(j).name, j});
    }
    for (const ResponseColumns& summary : summaries_)
      for (const Index j : {summary.value, summary.spread, summary.count})
        if (j >= 0) outputs_[j] = "part of a summary of runs";
    for (Index j = summaries_.empty() ? width() : summaries_[0].value; j < width(); ++j)
      if (is_statistic(column(j).name)) outputs_.emplace(j, "part of a summary of runs");
  }

  /// Returns the columns of text that end the rows.
  std::vector<Index> take_named_roles() {
    DataOptions named;
    named.response = column(roles_.responses[0].value).name;
    for (const ResponseColumns& response : roles_.responses)
      for (const Index j : {response.value, response.spread, response.count}) {
        if (j >= 0 && j != roles_.responses[0].value) named.ignored.push_back(column(j).name);
        roles_.set_aside.erase(j);
      }
    const DataColumns found = named_roles(named);
    roles_.inputs = found.inputs;
    roles_.replication = found.replication;
    roles_.regime = found.regime;
    roles_.share = found.share;
    if (roles_.responses.size() == 1 && !roles_.responses[0].is_summary()) {
      roles_.gradient = found.gradient;
      roles_.statistics = found.statistics;
    }
    if (insisted_.contains(found.regime)) {
      roles_.inputs.push_back(std::exchange(roles_.regime, -1));
      if (found.share >= 0) roles_.inputs.push_back(std::exchange(roles_.share, -1));
    }
    std::erase_if(roles_.inputs, [&](Index j) { return roles_.set_aside.contains(j); });
    return found.remarks;
  }

  void keep_listed_inputs() {
    const std::vector<Index> before = std::exchange(roles_.inputs, {});
    for (const std::string& name : options_.inputs) {
      const Index j = frame_.require(name);
      if (std::count(roles_.inputs.begin(), roles_.inputs.end(), j) > 0)
        throw InputError("--inputs names '{}' twice; keep one", name);
      for (const ResponseColumns& response : roles_.responses)
        if (response.value == j)
          throw InputError("'{}' cannot be both an input and a response; name the response with --response",
                           name);
      roles_.inputs.push_back(j);
    }
    if (roles_.inputs != before) roles_.gradient = roles_.statistics = {};
  }

  void sift_text(Index j, bool ends_rows) {
    const Frame::Column& c = column(j);
    const Index levels = std::ssize(c.labels);
    std::vector<Index> others = roles_.inputs;
    std::erase(others, j);
    if (insisted_.contains(j)) return;
    if (levels == 1 && c.gap.empty()) return set_aside(j, "always the same");
    if (books_.is_declared_input(j) && levels <= kMostLevels) return;
    if (ends_rows && (!c.gap.empty() || !is_crossed(frame_, j, others)))
      return set_aside(j, "holds text after the response");
    if (levels <= kMostGuessedLevels && (2 * levels <= frame_.rows() || others.empty())) return;
    if (holds_dressed_numbers(c))
      frame_.fail(std::find(c.values.begin(), c.values.end(), 0) - c.values.begin(), j,
                  "is not a number; write numbers without units, or leave the column out (--ignore)");
    set_aside(j, fmt::format("text with {} different values", levels));
  }

  /// A label adds nothing if the other inputs already tell its values apart.
  void sift_labels() {
    for (const Index j : std::vector(roles_.inputs)) {
      if (!books_.is_label(j)) continue;
      const Partition labelled = Partition(frame_.rows()).refined(column(j).values);
      Partition settings(frame_.rows());
      for (const Index other : roles_.inputs)
        if (other != j && labelled.fixes(column(other).values))
          settings = settings.refined(column(other).values);
      if (settings.count == labelled.count && roles_.inputs.size() > 1)
        set_aside(j, "only names the other inputs' settings");
    }
  }

  void sift_outputs(Index counter) {
    const OtherOutputs others = find_other_outputs(frame_, roles_.inputs, counter, roles_.responses[0].value);
    const ColumnEvidence evidence(frame_);
    for (const auto& [j, reason] : others.reasons) {
      // A slip in an input is to be mended, and must not make it pass for an output.
      const bool has_slip = !column(j).unreadable.empty() && j < roles_.responses[0].value &&
                            evidence.is_setting(j) && evidence.is_even(j);
      // The design has already shown which columns are inputs.
      if (roles_.has_inputs_last && 2 * evidence.levels(j) <= evidence.rows())
        roles_.doubts.emplace(j, "the other inputs predict it");
      else if (!has_slip)
        set_aside(j, reason);
    }
    roles_.doubts.insert(others.doubts.begin(), others.doubts.end());
    roles_.no_experiment = others.no_experiment;
    const auto first_output = std::ranges::find_if(
        roles_.set_aside, [](const auto& entry) { return tells_of_output(entry.second); });
    const Index end = first_output == roles_.set_aside.end() ? width() : first_output->first;
    for (const Index j : std::vector(roles_.inputs))
      if (j > end && roles_.inputs.size() > 1 && !varies(column(j))) set_aside(j, "always the same");
    for (const Index j : std::vector(roles_.inputs)) {
      const bool is_faulty = !column(j).gap.empty() || !column(j).unreadable.empty();
      if (!is_faulty || !roles_.doubts.contains(j) || evidence.is_even(j) || evidence.is_setting(j)) continue;
      set_aside(j, "another response: it lacks a number in some rows");
      roles_.doubts[j] = "it lacks a number in some rows";
    }
  }

  void sift(const std::vector<Index>& remarks) {
    const std::vector<Index> with_extras = roles_.inputs;
    roles_.inputs.insert(roles_.inputs.end(), remarks.begin(), remarks.end());
    std::sort(roles_.inputs.begin(), roles_.inputs.end());
    for (const auto& [j, reason] : outputs_)
      if (std::count(roles_.inputs.begin(), roles_.inputs.end(), j) > 0)
        set_aside(j, books_.reason(j).value_or(reason));
    Index counter = roles_.replication;
    for (const Index j : std::vector(roles_.inputs.rbegin(), roles_.inputs.rend())) {
      const std::optional<std::string> reason = books_.reason(j);
      const bool is_only_one = std::none_of(roles_.inputs.begin(), roles_.inputs.end(),
                                            [&](Index k) { return k != j && column(k).distinct(2) > 1; });
      if (!reason || (is_only_one && frame_.declared.inputs.empty())) continue;
      set_aside(j, *reason);
      const NameHint hint = hint_of(column(j).name);
      if (roles_.replication < 0 && (hint == NameHint::replication ||
                                     (counter < 0 && (hint == NameHint::seed || hint == NameHint::run))))
        counter = j;
    }
    for (const Index j : std::vector(roles_.inputs.rbegin(), roles_.inputs.rend())) {
      if (column(j).is_text()) sift_text(j, std::count(remarks.begin(), remarks.end(), j) > 0);
      if (!column(j).is_text() && column(j).unreadable.empty() &&
          std::ranges::all_of(column(j).values, [](double x) { return std::isnan(x); }))
        set_aside(j, "empty");
    }
    sift_labels();
    if (!stated_.complete && roles_.regime < 0 && roles_.gradient.empty() && roles_.statistics.empty())
      sift_outputs(counter);
    if (options_.common_random_numbers) roles_.replication = counter;
    if (roles_.inputs != with_extras) roles_.gradient = roles_.statistics = {};
  }

  Frame& frame_;
  const DataOptions& options_;
  StatedRoles stated_;
  Bookkeeping books_{frame_, stated_};
  Strings wanted_;
  std::set<Index> insisted_;
  std::map<Index, std::string> outputs_;
  std::vector<ResponseColumns> summaries_;
  ColumnRoles roles_;
};

}  // namespace

ColumnRoles ColumnRoles::of(Frame& frame, const DataOptions& options) {
  return Assigner(frame, options).assign();
}

}  // namespace simsurf
