#include <algorithm>
#include <cmath>
#include <set>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/column_roles.hpp>
#include <simsurf/core/data/data_columns.hpp>
#include <simsurf/core/data/other_outputs.hpp>
#include <simsurf/core/data/time_steps.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

/// A column of text with more is not taken for a category unasked.
constexpr Index kMostGuessedLevels = 30;

/// 0, 1, 2, ... or 1, 2, 3, ... in any order and as often as may be.
bool is_consecutive(const Frame::Column& column) {
  if (!column.is_whole()) return false;
  const auto [least, most] = std::minmax_element(column.values.begin(), column.values.end());
  return *least >= 0 && *least <= 1 &&
         double(column.distinct(std::ssize(column.values))) >= 0.9 * (*most - *least + 1);
}

/// Such as $12.50 or 5kg: a mistake to mend, and no category.
bool holds_dressed_numbers(const Frame::Column& column) {
  return std::all_of(column.labels.begin(), column.labels.end(), [](const std::string& label) {
    const std::size_t first = label.find_first_of("0123456789");
    const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0; };
    return first <= 4 && std::none_of(label.begin(), label.begin() + Index(first), is_letter) &&
           std::count_if(label.begin(), label.end(), is_letter) <= 4 &&
           label.find_first_of("-_:", first) == std::string::npos;
  });
}

class Assigner {
 public:
  Assigner(Frame& frame, const DataOptions& options) : frame_(frame), options_(options) {
    if (!options.response.empty()) wanted_.push_back(options.response);
    wanted_.insert(wanted_.end(), options.further_responses.begin(), options.further_responses.end());
    for (const Strings* names :
         {&options.inputs, &options.integer, &options.categorical, &options.logarithmic, &options.linear})
      for (const std::string& name : *names) insisted_.insert(frame.require(name));
    for (const std::string& name : frame.declared.inputs) declared_inputs_.insert(frame.find(name));
  }

  ColumnRoles assign() {
    take_time_steps();
    find_known_outputs();
    choose_responses();
    const std::vector<Index> remarks = take_named_roles();
    if (!options_.inputs.empty()) {
      keep_listed_inputs();
    } else {
      sift(remarks);
    }
    if (roles_.inputs.empty())
      throw InputError(
          "{} needs at least one input column besides the response; name it with --inputs (its columns: {})",
          frame_.name, excerpt(join(frame_.names()), 200));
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

  void take_time_steps() {
    const std::optional<TimeSteps> steps = collapse_time_steps(frame_, options_);
    if (!steps) return;
    roles_.set_aside[steps->step] = "the time step";
    for (const Index j : steps->changing) outputs_[j] = "another response: it changes during a run";
  }

  /// EMA Workbench ends the inputs with scenario, policy and model; Mesa puts AgentID before an agent's
  /// values.
  void find_known_outputs() {
    for (const std::string& name : frame_.declared.outputs)
      if (const Index j = frame_.find(name); j >= 0)
        outputs_[j] = "another response, as the file's layout says";
    const Index model = frame_.find("model"), policy = frame_.find("policy");
    const Index scenario = std::max(frame_.find("scenario"), frame_.find("scenario_id"));
    if (model < 0 || policy < 0 || scenario < 0 ||
        std::max({model, policy, scenario}) - std::min({model, policy, scenario}) != 2)
      return;
    for (Index j = std::max({model, policy, scenario}) + 1;
         j < width() && std::min({model, policy, scenario}) > 0; ++j)
      outputs_[j] = "another response: it follows scenario, policy and model";
    if (!column(policy).is_text()) set_aside(policy, "numbers the policies");
    if (std::min({model, policy, scenario}) > 0) set_aside(scenario, "numbers the scenarios");
  }

  /// The reason why a column only keeps the books, if it does.
  std::optional<std::string> bookkeeping(Index j) const {
    const Frame::Column& c = column(j);
    const NameHint hint = hint_of(c.name);
    if (c.is_text() && is_time_stamp(c.labels[0]) && is_time_stamp(c.labels.back())) return "a time stamp";
    if (hint == NameHint::seed && (c.is_whole() || c.is_text() || !c.gap.empty())) return "a seed";
    if (declared_inputs_.contains(j)) return std::nullopt;
    if (hint == NameHint::stamp) return "a time stamp";
    if (hint == NameHint::agent) return "names the agents";
    if (hint == NameHint::replication && (c.is_text() || is_consecutive(c))) return "counts the replications";
    if (hint == NameHint::step && c.is_whole() && (c.name.starts_with('[') || has_run_id()))
      return "the last time step";
    const bool is_id = hint == NameHint::run || hint == NameHint::replication || hint == NameHint::label;
    if (is_id && (c.is_whole() || c.is_text()) && c.distinct(frame_.rows()) == frame_.rows()) return "an id";
    if (hint == NameHint::run &&
        (is_consecutive(c) || (c.is_whole() && join(words_of(c.name)).starts_with("run"))))
      return "counts the runs";
    return std::nullopt;
  }

  bool has_run_id() const {
    return std::any_of(frame_.columns.begin(), frame_.columns.end(),
                       [](const auto& c) { return hint_of(c.name) == NameHint::run; });
  }

  /// The last column of numbers that has no other role.
  Index default_response() const {
    DataOptions plain;
    for (Index j = width() - 1;
         j > 1 && (roles_.set_aside.contains(j) || insisted_.contains(j) || column(j).is_text() ||
                   (hint_of(column(j).name) != NameHint::output && bookkeeping(j)));
         --j)
      plain.ignored.push_back(column(j).name);
    const Index last = named_roles(plain).response;
    if (outputs_.contains(last)) return last;
    for (auto output = outputs_.rbegin(); output != outputs_.rend(); ++output)
      if (!column(output->first).is_text() && !bookkeeping(output->first)) return output->first;
    return last;
  }

  DataColumns named_roles(const DataOptions& options) const {
    std::vector<bool> texts;
    for (const Frame::Column& c : frame_.columns) texts.push_back(c.is_text());
    return {frame_.names(), texts, frame_.name, options};
  }

  void choose_responses() {
    summaries_ = find_summaries(frame_, wanted_);
    // With a row for each run, a mean and an sd are two things that the run measured.
    const bool has_runs = frame_.find("[run number]") >= 0 || !roles_.set_aside.empty();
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
    if (declared_inputs_.contains(j) && levels <= kMostLevels) return;
    if (ends_rows && (!c.gap.empty() || !is_crossed(frame_, j, others)))
      return set_aside(j, "holds text after the response");
    if (levels <= kMostGuessedLevels && (2 * levels <= frame_.rows() || others.empty())) return;
    if (holds_dressed_numbers(c))
      frame_.fail(std::find(c.values.begin(), c.values.end(), 0) - c.values.begin(), j,
                  "is not a number; write numbers without units or signs of currency, or leave the column "
                  "out (--ignore)");
    set_aside(j, fmt::format("text with {} different values", levels));
  }

  /// A label adds nothing if the other inputs already tell its values apart.
  void sift_labels() {
    for (const Index j : std::vector(roles_.inputs)) {
      if (hint_of(column(j).name) != NameHint::label || declared_inputs_.contains(j) ||
          !(column(j).is_whole() || column(j).is_text()))
        continue;
      const Partition labelled = Partition(frame_.rows()).refined(column(j).values);
      Partition settings(frame_.rows());
      for (const Index other : roles_.inputs)
        if (other != j && labelled.fixes(column(other).values))
          settings = settings.refined(column(other).values);
      if (settings.count == labelled.count && roles_.inputs.size() > 1)
        set_aside(j, "only names the other inputs' settings");
    }
  }

  void sift(const std::vector<Index>& remarks) {
    const std::vector<Index> with_extras = roles_.inputs;
    roles_.inputs.insert(roles_.inputs.end(), remarks.begin(), remarks.end());
    std::sort(roles_.inputs.begin(), roles_.inputs.end());
    for (const auto& [j, reason] : outputs_)
      if (std::count(roles_.inputs.begin(), roles_.inputs.end(), j) > 0)
        set_aside(j, bookkeeping(j).value_or(reason));
    Index counter = roles_.replication;
    for (const Index j : std::vector(roles_.inputs.rbegin(), roles_.inputs.rend())) {
      const std::optional<std::string> reason = bookkeeping(j);
      const bool is_only_one = std::none_of(roles_.inputs.begin(), roles_.inputs.end(),
                                            [&](Index k) { return k != j && column(k).distinct(2) > 1; });
      if (!reason || is_only_one) continue;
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
    if (frame_.declared.outputs.empty() && roles_.regime < 0 && roles_.gradient.empty() &&
        roles_.statistics.empty()) {
      const OtherOutputs others =
          find_other_outputs(frame_, roles_.inputs, counter, roles_.responses[0].value);
      for (const auto& [j, reason] : others.reasons)
        if (column(j).unreadable.empty() || j > roles_.responses[0].value) set_aside(j, reason);
      roles_.doubts = others.doubts;
    }
    if (options_.common_random_numbers) roles_.replication = counter;
    if (roles_.inputs != with_extras) roles_.gradient = roles_.statistics = {};
  }

  Frame& frame_;
  const DataOptions& options_;
  Strings wanted_;
  std::set<Index> insisted_, declared_inputs_;
  std::map<Index, std::string> outputs_;
  std::vector<ResponseColumns> summaries_;
  ColumnRoles roles_;
};

}  // namespace

bool means_yes(const std::string& label) { return fold_name(label) == "true" || fold_name(label) == "yes"; }

bool is_boolean(const Frame::Column& column) {
  return column.is_text() &&
         std::all_of(column.labels.begin(), column.labels.end(), [](const std::string& label) {
           return means_yes(label) || fold_name(label) == "false" || fold_name(label) == "no";
         });
}

ColumnRoles ColumnRoles::of(Frame& frame, const DataOptions& options) {
  return Assigner(frame, options).assign();
}

}  // namespace simsurf
