#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_evidence.hpp>
#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/frame_rows.hpp>
#include <simsurf/core/data/stated_roles.hpp>
#include <simsurf/core/error.hpp>

namespace simsurf {
namespace {

constexpr const char* kByLayout = "another response, as the file's layout says";
constexpr const char* kOfTrial = "describes the trial";

class LayoutNames {
 public:
  explicit LayoutNames(Frame& frame) : frame_(frame) {
    for (const Frame::Column& c : frame.columns) plain_.push_back(join(words_of(c.name), ""));
  }

  StatedRoles read() {
    for (const std::string& name : frame_.declared.outputs)
      if (const Index j = frame_.find(name); j >= 0) roles_.outputs[j] = kByLayout;
    roles_.complete = !roles_.outputs.empty();
    ema_workbench();
    if (!roles_.complete) own_runs();
    if (!roles_.complete) prefixed_parameters();
    if (!roles_.complete) ax();
    if (!roles_.complete) design_tables();
    return roles_;
  }

 private:
  Index width() const { return std::ssize(plain_); }
  const Frame::Column& column(Index j) const { return frame_.columns[j]; }

  /// The first of these names, without case, blanks or punctuation; -1 if there is none.
  Index find(std::initializer_list<const char*> names) const {
    for (const char* name : names)
      if (const auto found = std::ranges::find(plain_, name); found != plain_.end())
        return found - plain_.begin();
    return -1;
  }

  std::vector<Index> starting_with(std::string_view prefix) const {
    std::vector<Index> found = indices(width());
    std::erase_if(found, [&](Index j) { return !column(j).name.starts_with(prefix); });
    return found;
  }

  void keep_books(std::initializer_list<const char*> names, const char* reason) {
    for (const char* name : names)
      if (const Index j = find({name}); j >= 0) roles_.bookkeeping[j] = reason;
  }

  /// The inputs, `replication` from 0, and then the responses.
  void own_runs() {
    const Index counter = frame_.find("replication");
    if (counter < 1 || counter + 1 == width() || column(counter).name != "replication" ||
        frame_.find("regime") >= 0 || !starting_with("gradient_").empty() || !starting_with("count_").empty())
      return;
    const std::vector<double>& numbers = column(counter).values;
    if (column(counter).is_text() || std::ranges::find(numbers, 0) == numbers.end()) return;
    // The runs of a point follow each other, and have the same inputs. Failed runs leave a few exceptions.
    Index followers = 0, strays = 0;
    for (Index i = 1; i < frame_.rows(); ++i) {
      if (numbers[i] != numbers[i - 1] + 1) continue;
      ++followers;
      bool same = true;
      for (Index j = 0; j < counter && same; ++j) same = column(j).values[i] == column(j).values[i - 1];
      strays += same ? 0 : 1;
    }
    bool has_input = false;
    for (Index j = 0; j < counter; ++j)
      has_input = has_input || (varies(column(j)) && hint_of(column(j).name) != NameHint::label &&
                                hint_of(column(j).name) != NameHint::run);
    if (4 * strays > followers || !has_input || (followers == 0 && varies(column(counter)))) return;
    if (!runs_are_distinct(counter)) return;
    for (Index j = counter + 1; j < width(); ++j)
      roles_.outputs[j] = "another response: it follows the inputs and `replication`";
    roles_.complete = true;
  }

  /// Whether the columns before the counter tell the points apart, as all the inputs would.
  bool runs_are_distinct(Index counter) const {
    constexpr Index kMostCompared = 20'000;
    std::vector<Index> firsts;
    for (Index i = 0; i < frame_.rows() && std::ssize(firsts) < kMostCompared; ++i)
      if (column(counter).values[i] == 0) firsts.push_back(i);
    Partition points(std::ssize(firsts));
    for (Index j = 0; j < counter; ++j) points = points.refined(select(column(j).values, firsts));
    return 10 * points.count >= 9 * std::ssize(firsts);
  }

  /// The inputs end with scenario, policy and model, in some order.
  void ema_workbench() {
    const Index model = find({"model"}), policy = find({"policy"}),
                scenario = find({"scenario", "scenarioid"});
    const auto [first, last] = std::minmax({model, policy, scenario});
    if (roles_.complete && model >= 0 && policy >= 0) roles_.labels = {policy};
    if (first < 0 || last - first != 2) return;
    if (!column(policy).is_text()) roles_.bookkeeping[policy] = "numbers the policies";
    if (first == 0) return;
    roles_.bookkeeping[scenario] = "numbers the scenarios";
    roles_.labels = {policy};
    for (Index j = last + 1; j < width(); ++j)
      roles_.outputs.emplace(j, "another response: it follows scenario, policy and model");
    roles_.complete = last + 1 < width();
  }

  /// A trial that failed or was stopped early has no result, or only a part of one.
  void keep_finished(Index state) {
    if (state < 0 || !column(state).is_text()) return;
    std::vector<bool> finished;
    for (const std::string& label : column(state).labels)
      finished.push_back(fold_name(label).find("complete") != std::string::npos ||
                         fold_name(label) == "finished");
    std::vector<Index> kept = indices(frame_.rows());
    std::erase_if(kept, [&](Index i) {
      return std::isnan(column(state).values[i]) || !finished[Index(column(state).values[i])];
    });
    if (kept.empty() || std::ssize(kept) == frame_.rows()) return;
    frame_.notes.push_back(fmt::format("{}: left out {} whose '{}' is not complete", frame_.name,
                                       counted(frame_.rows() - std::ssize(kept), "trial"),
                                       column(state).name));
    retain_rows(frame_, kept);
  }

  /// A search may leave a parameter out of some trials. If it has few values, being left out is one more.
  void declare_parameter(Index j) {
    constexpr Index kMostLevelsWithNone = 12;
    Frame::Column& c = frame_.columns[j];
    frame_.declared.inputs.push_back(c.name);
    if (!c.unreadable.empty() || std::ranges::none_of(c.values, [](double x) { return std::isnan(x); }))
      return;
    if (c.distinct(kMostLevelsWithNone + 1) > kMostLevelsWithNone) {
      roles_.bookkeeping[j] = "a parameter that only some trials have; --drop can leave out the others";
      frame_.notes.push_back(fmt::format("{}: only some trials have '{}', so its effect counts as noise",
                                         frame_.name, excerpt(c.name)));
      return;
    }
    Strings labels;
    for (double& value : c.values) {
      const std::string label =
          std::isnan(value) ? "none" : (c.is_text() ? c.labels[Index(value)] : exact_text(value));
      value = double(std::ranges::find(labels, label) - labels.begin());
      if (Index(value) == std::ssize(labels)) labels.push_back(label);
    }
    c.labels = labels;
    c.gap.clear();
  }

  /// Optuna's trials_dataframe, scikit-learn's cv_results_ and MLflow's search_runs.
  void prefixed_parameters() {
    struct Tool {
      const char *parameter, *result, *state;
    };
    for (const Tool tool : {Tool{"params_", "value", "state"}, Tool{"param_", "mean_test_", "state"},
                            Tool{"params.", "metrics.", "status"}}) {
      const std::vector<Index> parameters = starting_with(tool.parameter),
                               results = starting_with(tool.result);
      if (parameters.empty() || results.empty() || column(results[0]).is_text()) continue;
      keep_finished(find({tool.state}));
      for (Index j = 0; j < width(); ++j)
        if (std::ranges::count(parameters, j) > 0)
          declare_parameter(j);
        else if (std::ranges::count(results, j) > 0)
          roles_.outputs[j] = kByLayout;
        else
          roles_.bookkeeping[j] = kOfTrial;
      roles_.response = results[0];
      roles_.complete = true;
      return;
    }
  }

  /// Ax writes the trial's description, the metrics and then the parameters, with no mark between the two.
  void ax() {
    const Index trial = find({"trialindex"}), arm = find({"armname"});
    if (trial < 0 || arm < 0) return;
    keep_books({"trialindex", "armname", "trialstatus", "generationmethod", "generationnode", "isfeasible",
                "failreason", "statusreason", "reason"},
               kOfTrial);
    std::vector<Index> rest = indices(width());
    std::erase_if(rest, [&](Index j) { return roles_.bookkeeping.contains(j); });
    const bool in_order = rest.size() > 1 && rest[0] > std::max(trial, arm) && !column(rest[0]).is_text() &&
                          !is_result_name(column(rest.back()).name);
    if (in_order) take_metrics(rest);
    keep_finished(find({"trialstatus"}));
  }

  void take_metrics(std::vector<Index> rest) {
    const auto gaps = [&](Index j) {
      return std::ranges::count_if(column(j).values, [](double x) { return std::isnan(x); });
    };
    // A trial with no result still has its parameters.
    const bool gaps_tell = gaps(rest[0]) > 0 && gaps(rest.back()) == 0;
    const ColumnEvidence evidence(frame_);
    roles_.response = rest[0];
    roles_.complete = true;
    for (bool is_metric = true; is_metric && rest.size() > 1;) {
      roles_.outputs[rest[0]] = kByLayout;
      rest.erase(rest.begin());
      const Index j = rest[0];
      is_metric = gaps_tell && gaps(j) > 0;
      if (gaps_tell || evidence.is_setting(j) || rest.size() == 1) continue;
      const bool named = hint_of(column(j).name) == NameHint::output || is_result_name(column(j).name);
      const bool predicted = evidence.dependence(j, {rest.begin() + 1, rest.end()}).is_real();
      const bool like_next = are_numbered_alike(column(j).name, column(rest[1]).name);
      is_metric = !like_next && (named || predicted) && !evidence.is_even(j, true);
      if (!like_next && (named || predicted || !evidence.is_even(j)))
        roles_.doubts[j] = "Ax does not mark where its metrics end";
    }
    for (const Index j : rest) declare_parameter(j);
  }

  /// Minitab, Design-Expert and JMP describe each run's place in the design, and then give the factors.
  void design_tables() {
    constexpr const char* kOfDesign = "describes the design";
    const Index pattern = find({"pattern"});
    const Index factors = pattern < 0 ? 0 : pattern_length(column(pattern));
    const bool minitab = find({"stdorder", "standardorder"}) >= 0 ||
                         (find({"runorder"}) >= 0 && find({"pttype", "centerpt", "blocks"}) >= 0);
    const bool design_expert = find({"std"}) == 0 && find({"run"}) > 0 && column(0).is_whole();
    if (!minitab && !design_expert && factors == 0) return;
    keep_books({"stdorder", "standardorder", "runorder", "pttype", "centerpt", "spacetype", "wholeplots"},
               kOfDesign);
    keep_books({"block", "blocks"}, "numbers the blocks, whose effects count as noise");
    if (design_expert) keep_books({"std", "run"}, kOfDesign);
    if (factors == 0) return;
    roles_.bookkeeping[pattern] = kOfDesign;
    std::vector<Index> rest = indices(width());
    std::erase_if(rest, [&](Index j) { return j < pattern || roles_.bookkeeping.contains(j); });
    const Partition patterns = Partition(frame_.rows()).refined(column(pattern).values);
    if (std::ssize(rest) <= factors || !std::all_of(rest.begin(), rest.begin() + factors, [&](Index j) {
          return patterns.fixes(column(j).values);
        }))
      return;
    for (Index k = factors; k < std::ssize(rest); ++k) roles_.outputs[rest[k]] = kByLayout;
    roles_.complete = pattern == 0;
  }

  /// JMP's pattern has a sign for each factor, as in +-0. It is 0 for any other column.
  static Index pattern_length(const Frame::Column& pattern) {
    Index length = 0;
    Strings labels = pattern.labels;
    // Patterns of digits, as of a general factorial, are read as numbers.
    if (pattern.is_whole() && !pattern.values.empty())
      labels = {exact_text(std::ranges::max(pattern.values))};
    for (std::string label : labels) {
      for (std::size_t at = 0; (at = label.find("\u2212")) != std::string::npos;) label.replace(at, 3, "-");
      if (label.find_first_not_of("+-aA0123456789") != std::string::npos) return 0;
      length = std::max(length, std::ssize(label));
    }
    return length > 1 ? length : 0;
  }

  Frame& frame_;
  Strings plain_;
  StatedRoles roles_;
};

}  // namespace

StatedRoles StatedRoles::of(Frame& frame) { return LayoutNames(frame).read(); }

}  // namespace simsurf
