// Programs write their inputs side by side, and then their outputs. So the columns are judged in order, each
// against the inputs before it, and the first output ends the inputs unless the design shows a later one.
#include <algorithm>
#include <cmath>

#include <simsurf/core/data/column_names.hpp>
#include <simsurf/core/data/other_outputs.hpp>

namespace simsurf {
namespace {

/// Rows from which a column's shape says something, and from which it says enough.
constexpr Index kSomeRows = 20, kAmpleRows = 50;
/// Only the last so many columns are regressed on the others, which bounds the cost.
constexpr Index kMostRegressed = 50;
/// Shares of a column that the others explain.
constexpr double kWellPredicted = 0.3, kNearlyDetermined = 0.9;
/// The level of tests that only back other evidence.
constexpr double kSuggestive = 0.02;

struct Judgement {
  Index column;
  Dependence dependence;  // on the inputs before it
  bool setting, even, stratified, orthogonal;
  bool named;  // as outputs are

  bool is_designed() const {
    return orthogonal || (stratified && !(dependence.is_real() && dependence.share > kNearlyDetermined));
  }
  bool looks_drawn() const { return even && !dependence.is_real(); }
  bool is_predicted() const { return dependence.is_real() && dependence.share > kWellPredicted; }
};

bool always_rises(const Frame::Column& column) {
  return !column.is_text() && std::ranges::adjacent_find(column.values, [](double a, double b) {
                                return !(b > a);
                              }) == column.values.end();
}

class Vouching {
 public:
  Vouching(const Frame& frame, const ColumnEvidence& evidence, std::vector<Index> candidates, Index response,
           bool replicated, OtherOutputs& found)
      : frame_(frame),
        runs_(evidence),
        points_(evidence),
        candidates_(std::move(candidates)),
        response_(response),
        replicated_(replicated),
        found_(found) {
    find_points();
  }

  void run() {
    for (const Index j : candidates_) {
      const Judgement judged = judge(j);
      if (!kept_.empty() && (leaves_after_output(judged) || leaves_as_first_output(judged))) continue;
      kept_.push_back(judged);
      inputs_.push_back(j);
    }
    doubt_inputs();
    doubt_response();
    doubt_experiment();
  }

 private:
  const Frame::Column& column(Index j) const { return frame_.columns[j]; }
  const ColumnEvidence& evidence(Index j) const { return j <= last_replicated_ ? points_ : runs_; }
  bool all_kept(bool (*holds)(const Judgement&)) const { return std::ranges::all_of(kept_, holds); }

  /// Replications of a point are one draw of its inputs, and would make chance patterns look real.
  void find_points() {
    constexpr Index kFewestPoints = 6;
    std::vector<Index> leading;
    Partition points(runs_.rows());
    for (const Index j : candidates_) {
      const Index before = points.count;
      points = points.refined(select(column(j).values, runs_.chosen_rows()));
      if (!replicated_ && !is_replicated(points)) break;
      if (replicated_ || (points.count == before && before >= kFewestPoints)) last_replicated_ = j;
    }
    for (const Index j : candidates_)
      if (j <= last_replicated_) leading.push_back(j);
    if (!leading.empty()) points_ = runs_.at_points(leading);
  }

  Judgement judge(Index j) const {
    const ColumnEvidence& seen = evidence(j);
    const bool regressed = candidates_.end() - std::ranges::find(candidates_, j) <= kMostRegressed;
    return {j,
            regressed || !seen.is_even(j) ? seen.dependence(j, inputs_) : Dependence(),
            seen.is_setting(j) || (seen.levels(j) < kSomeRows && runs_.is_setting(j)),
            seen.is_even(j),
            seen.is_stratified(j),
            runs_.is_orthogonal(j, inputs_),
            hint_of(column(j).name) == NameHint::output};
  }

  bool set_aside(Index j, const std::string& why, bool surely) {
    found_.reasons[j] = "another response: " + why;
    found_.doubts.erase(j);
    if (!surely) found_.doubts[j] = why;
    return true;
  }

  bool inputs_look_chosen() const {
    return all_kept([](const Judgement& k) { return k.setting || k.is_designed() || k.looks_drawn(); });
  }

  /// Each of its levels has one stretch of rows, in which the inputs so far go through their values again.
  bool is_outer_loop(Index j) const {
    constexpr Index kShortestStretch = 3;
    if (!runs_.is_setting(j) || kShortestStretch * runs_.levels(j) > runs_.rows()) return false;
    std::vector<double> stretches = column(j).values;
    stretches.erase(std::unique(stretches.begin(), stretches.end()), stretches.end());
    std::vector<Index> with_it = inputs_;
    with_it.push_back(j);
    return std::ssize(stretches) == runs_.levels(j) &&
           2 * runs_.at_points(with_it).rows() > 3 * runs_.at_points(inputs_).rows();
  }

  bool leaves_after_output(const Judgement& judged) {
    const Index j = judged.column;
    const bool after_other = std::ranges::any_of(found_.reasons, [&](const auto& entry) {
      return entry.first > inputs_[0] && entry.first < j && tells_of_output(entry.second);
    });
    if (!after_other && !(response_ > inputs_[0] && response_ < j)) return false;
    const Index rows = evidence(j).rows();
    if (judged.is_designed() && (rows >= kSomeRows || !after_other)) return false;
    if (after_other && is_outer_loop(j) && !judged.dependence.is_real()) {
      found_.doubts.emplace(j, "it comes after an output");
      return false;
    }
    if (after_other) {
      // A column that is as steady as the inputs, or as even, might be one that was added later.
      const bool could_be_input =
          judged.orthogonal || (judged.looks_drawn() && (rows >= kAmpleRows || j <= last_replicated_));
      return set_aside(j, "it comes after one", !could_be_input);
    }
    if (judged.is_predicted() && !judged.setting)
      return set_aside(j, "it comes after the response, and the inputs predict it", inputs_look_chosen());
    if (judged.named && !judged.even) return set_aside(j, "its name and its place after one say so", false);
    return false;
  }

  /// Inputs may be correlated too, so being predictable is never enough alone.
  bool leaves_as_first_output(const Judgement& judged) {
    const Index j = judged.column, rows = evidence(j).rows();
    const bool factorial = kept_.size() > 1 && all_kept([](const Judgement& k) { return k.orthogonal; });
    // An output without noise may take few values, but then a whole design predicts it.
    if (judged.setting && factorial && !judged.orthogonal && judged.dependence.is_real() &&
        runs_.at_points(inputs_).rows() == runs_.rows())
      return set_aside(j, "the columns before it are a whole design, and predict it", false);
    if (judged.setting) return false;
    if (factorial && 2 * runs_.at_points(inputs_).rows() > runs_.rows())
      return set_aside(j, "the columns before it are a whole design", true);
    if (judged.is_designed() && rows >= kSomeRows) return false;
    if (are_numbered_alike(column(j).name, column(response_).name) &&
        !are_numbered_alike(column(inputs_[0]).name, column(response_).name))
      return set_aside(j, "it is named like the response", false);
    if (judged.named && judged.is_predicted())
      return set_aside(j, "its name says so, and the inputs predict it", false);
    if (!inputs_look_chosen() || has_later_design(j)) return false;
    return leaves_chosen_inputs(judged, factorial);
  }

  /// For a column of many values that follows inputs which look chosen.
  bool leaves_chosen_inputs(const Judgement& judged, bool factorial) {
    const Index j = judged.column, rows = evidence(j).rows();
    const bool stratified = all_kept([](const Judgement& k) { return k.stratified || k.orthogonal; });
    const bool settings = all_kept([](const Judgement& k) { return k.setting; });
    const bool several = kept_.size() > 1;
    const bool like_response = square(runs_.rank_correlation(j, response_)) > kNearlyDetermined;
    if (judged.dependence.is_real() && several && (!judged.even || stratified))
      return set_aside(j, "the inputs before it predict it",
                       stratified && rows >= kSomeRows && judged.is_predicted() && j > last_replicated_);
    if (judged.is_predicted() && (stratified || settings || (several && like_response)))
      return set_aside(j, "the inputs before it predict it", false);
    if ((several || settings || stratified) && moves_with_next(j) &&
        (!judged.even || judged.named || judged.dependence.chance < kSuggestive))
      return set_aside(j, "it moves with the columns after it", false);
    if (factorial && j > last_replicated_ && (!judged.even || judged.dependence.chance < kSuggestive))
      return set_aside(j, "it varies among the replications of a point", false);
    if (!judged.even && !judged.stratified && several && (judged.named || (stratified && rows >= kSomeRows)))
      return set_aside(j, "it is not spread as the inputs before it are", false);
    return false;
  }

  /// Outputs of one run tend to rise and fall together.
  bool moves_with_next(Index j) const {
    const auto next = std::ranges::upper_bound(candidates_, j);
    return next != candidates_.end() && evidence(*next).dependence(*next, {j}).is_real();
  }

  bool has_later_design(Index j) const {
    return std::ranges::any_of(candidates_, [&](Index k) {
      return k > j && evidence(k).rows() >= kSomeRows && evidence(k).is_stratified(k) &&
             !evidence(k).dependence(k, inputs_).is_real();
    });
  }

  /// An output that was missed would be the last input and the response's closest correlate.
  bool could_flatter(Index j) const {
    const auto closeness = [&](Index k) { return std::abs(runs_.rank_correlation(k, response_)); };
    return j == inputs_.back() && j == std::ranges::max(inputs_, {}, closeness);
  }

  bool is_vouched_for(const Judgement& judged) const {
    constexpr Index kSurelyStratified = 16, kFewestBalanced = 10;
    const Index j = judged.column;
    const ColumnEvidence& seen = evidence(j);
    const bool suggestive = could_flatter(j) && judged.dependence.chance < kSuggestive;
    if (judged.orthogonal) return true;
    if (judged.is_designed()) return seen.rows() >= kSurelyStratified || !suggestive;
    if (judged.dependence.is_real()) return false;
    if (replicated_) return !judged.named || judged.even;
    if (seen.is_balanced(j) && seen.rows() >= kFewestBalanced) return true;
    if (seen.rows() >= kAmpleRows) return judged.even;
    return seen.rows() >= kSomeRows && !judged.named && !suggestive && seen.is_even(j, could_flatter(j));
  }

  bool heads_outputs(const Judgement& judged) const {
    const Index j = judged.column;
    const auto next = std::ranges::upper_bound(inputs_, j);
    const bool is_shown = judged.orthogonal || (judged.is_designed() && evidence(j).rows() >= kSomeRows) ||
                          (judged.even && evidence(j).rows() >= kAmpleRows);
    return j != inputs_[0] && !is_shown && next != inputs_.end() && found_.doubts.contains(*next) &&
           moves_with_next(j);
  }

  void doubt_inputs() {
    if (kept_.size() < 2) return;
    // Independent draws from other distributions are a design too, if nothing sets them apart.
    const bool drawn_alike = runs_.rows() >= kAmpleRows && all_kept([](const Judgement& k) {
                               return !k.even && !k.setting && !k.named && !k.dependence.is_real();
                             });
    bool before_input = drawn_alike;
    for (auto judged = kept_.rbegin(); judged != kept_.rend(); ++judged) {
      const Index j = judged->column;
      if (kept_.size() > 2 && runs_.rows() >= kSomeRows && always_rises(column(j)) && column(j).is_whole())
        found_.doubts.emplace(j, "it rises from row to row, as a counter does");
      else if (is_vouched_for(*judged) && !heads_outputs(*judged))
        before_input = before_input || judged->orthogonal || replicated_ || runs_.rows() >= kSomeRows;
      else if (judged->dependence.is_real())
        found_.doubts.emplace(j, "the columns before it predict it");
      else if (heads_outputs(*judged))
        found_.doubts.emplace(j, "it moves with the doubtful column after it");
      else if (j > response_ && response_ > inputs_[0])
        found_.doubts.emplace(j, "it comes after the response");
      else if (j == inputs_[0] ? judged->named && !judged->even && !judged->setting : !before_input)
        found_.doubts.emplace(j, "no design shows that it was chosen");
    }
  }

  /// Whether the file makes more sense with its first column as the response and its last as an input.
  bool is_better_reversed() const {
    constexpr double kClearlyMore = 0.15;
    const Index first = inputs_[0];
    const auto regularity = [&](Index j) {
      const ColumnEvidence& seen = evidence(j);
      return seen.is_stratified(j) ? 2 : (seen.is_even(j) ? 1 : 0);
    };
    std::vector<Index> others(inputs_.begin() + 1, inputs_.end());
    if (kept_[0].setting || replicated_ || runs_.is_setting(response_) || first <= last_replicated_ ||
        is_result_name(column(response_).name) || hint_of(column(response_).name) == NameHint::output ||
        (kept_[0].stratified && runs_.rows() >= kSomeRows) || runs_.dependence(response_, others).is_real())
      return false;
    if (regularity(response_) > regularity(first) && (regularity(response_) > 1 || runs_.rows() >= kSomeRows))
      return true;
    others.push_back(response_);
    const Dependence reversed = runs_.dependence(first, others);
    return reversed.is_real() && !kept_[0].stratified &&
           reversed.share > runs_.dependence(response_, inputs_).share + kClearlyMore;
  }

  void doubt_response() {
    if (inputs_.empty() || response_ < inputs_.back()) return;
    const bool has_rival = std::ranges::any_of(found_.reasons, [&](const auto& entry) {
      return entry.first < response_ && tells_of_output(entry.second);
    });
    const Index points = runs_.at_points(inputs_).rows();
    std::vector<Index> with_it = inputs_;
    with_it.push_back(response_);
    const bool steady = 3 * points <= 2 * runs_.rows() && runs_.at_points(with_it).rows() == points;
    if (inputs_.size() > 1 && runs_.is_orthogonal(response_, inputs_))
      found_.doubts.emplace(response_, "it is balanced against the inputs, as a factor is");
    else if (has_rival && steady && varies(column(response_)))
      found_.doubts.emplace(response_, "it is the same in every replication of a point");
    else if (!has_rival && is_better_reversed())
      found_.doubts[response_] = found_.doubts[inputs_[0]] =
          "the last column looks more like an input than the first";
  }

  void doubt_experiment() {
    if (kept_.empty()) return;
    const Frame::Column& first = column(inputs_[0]);
    const NameHint hint = hint_of(first.name);
    const bool counts = hint == NameHint::run || hint == NameHint::replication || hint == NameHint::seed ||
                        (hint == NameHint::label && runs_.levels(inputs_[0]) > kSomeRows);
    const bool others_unshown = std::none_of(kept_.begin() + 1, kept_.end(), [&](const Judgement& k) {
      return is_vouched_for(k) && !found_.doubts.contains(k.column);
    });
    if (!others_unshown) return;
    if (counts && first.is_whole() && kept_.size() == 1)
      found_.no_experiment = "only '" + excerpt(first.name) + "' could be an input, and that is a counter";
    else if (kept_.size() == 1 && kept_[0].named && !kept_[0].even && !kept_[0].setting &&
             !kept_[0].stratified && runs_.rows() >= kAmpleRows)
      found_.no_experiment = "its only input is named and spread as an output is";
    else if ((hint == NameHint::step || hint == NameHint::time) && always_rises(first) &&
             frame_.columns.size() > 2)
      found_.no_experiment = "its rows look like the time steps of one run";
    else if (kept_.size() > 1 && response_ > inputs_[0] && !kept_[0].setting && !is_vouched_for(kept_[0]) &&
             !found_.doubts.empty())
      found_.no_experiment = "no column looks like a setting that was varied";
  }

  const Frame& frame_;
  const ColumnEvidence& runs_;
  ColumnEvidence points_;
  Index last_replicated_ = -1;  // the columns up to this one are judged by `points_`
  std::vector<Index> candidates_;
  Index response_;
  bool replicated_;
  OtherOutputs& found_;
  std::vector<Judgement> kept_;
  std::vector<Index> inputs_;  // the columns of `kept_`
};

}  // namespace

void vouch_for_inputs(const Frame& frame, const ColumnEvidence& evidence, std::vector<Index> candidates,
                      Index response, bool replicated, OtherOutputs& found) {
  std::erase_if(candidates, [&](Index j) { return !varies(frame.columns[j]); });
  Vouching(frame, evidence, std::move(candidates), response, replicated, found).run();
}

}  // namespace simsurf
