#include <algorithm>

#include <simsurf/analysis/report/phrases.hpp>
#include <simsurf/experiments/strategies/front/account.hpp>

namespace simsurf::front {
namespace {

/// A terminal shows this many of the points, evenly spread.
constexpr Index kMostPointsShown = 15;
constexpr int kRateDigits = 2;

void add_cells(const std::string& name, const Estimate& estimate, Strings* columns, Strings& row) {
  for (const auto& [suffix, value] :
       {std::pair("", estimate.mean), {"_lower", estimate.lower}, {"_upper", estimate.upper}}) {
    if (columns != nullptr) columns->push_back(name + suffix);
    row.push_back(std::isfinite(value) ? exact_text(value) : "");
  }
}

class FrontAccount {
 public:
  FrontAccount(const Objectives& objectives, const CheckedFront& front)
      : objectives_(objectives),
        front_(front),
        spec_(objectives.evidence().spec()),
        goal_(objectives.evidence().goal()),
        size_(std::ssize(front.points)) {}

  Finding finding() const {
    Finding finding;
    if (size_ == 0) {
      finding.answer = {"There is no front, since no point that was checked keeps the limits."};
      finding.answer.insert(finding.answer.end(), front_.miss.begin(), front_.miss.end());
      return finding;
    }
    finding.answer = {opening(), about_point(front_.balanced), about_steps(), about_check()};
    std::erase(finding.answer, "");
    finding.focus = front_.points[front_.balanced].decision.x;
    finding.tables["front.csv"] = exact_table();
    const Sheet table = readable_table();
    finding.shown = {some_rows(table)};
    finding.sections = {front_section(objectives_, front_, table)};
    if (size_ > 1) add_steps(finding);
    return finding;
  }

 private:
  const std::string& name(Index k) const { return objectives_.criterion(k).text; }
  bool is_maximised(Index k) const { return objectives_.criterion(k).sign < 0; }
  const Estimate& value(Index i, Index k) const { return front_.points[i].objectives[k]; }
  bool has_verdicts() const {
    return goal_.criteria.size() > 1 || std::ranges::any_of(front_.points, [](const FrontPoint& point) {
             return point.decision.status != Decision::Status::met;
           });
  }

  Index best_in(Index k) const {
    return std::ranges::min(indices(size_), {},
                            [&](Index i) { return objectives_.criterion(k).sign * value(i, k).mean; });
  }

  std::string values_at(Index i) const {
    Strings parts;
    for (Index k = 0; k < objectives_.size(); ++k) parts.push_back(name(k) + " is " + spoken(value(i, k)));
    return listed(parts);
  }

  std::string opening() const {
    if (size_ == 1) return "One point is the best found in every objective, so no trade-off was seen.";
    std::string text = fmt::format(
        "The front has {} points, and among them one objective improves only at another's cost.", size_);
    for (Index k = 0; k < objectives_.size(); ++k)
      text += fmt::format(" Point {} has the {} {}: there {}.", best_in(k) + 1,
                          is_maximised(k) ? "highest" : "lowest", name(k), values_at(best_in(k)));
    return text;
  }

  std::string about_point(Index i) const {
    return fmt::format("{} {}. There {}.",
                       size_ == 1 ? "It is" : fmt::format("The most balanced is point {}, with", i + 1),
                       spec_.spoken_place(front_.points[i].decision.x), values_at(i));
  }

  /// What a unit's gain in the second objective costs in the first; nothing unless both changes are clear.
  std::optional<double> rate(Index from, Index to) const {
    const std::vector<Estimate> changes = front_.step(objectives_, from, to);
    if (!std::ranges::all_of(changes,
                             [](const Estimate& change) { return change.lower > 0 || change.upper < 0; }))
      return std::nullopt;
    return std::abs(changes[0].mean / changes[1].mean);
  }

  std::string about_steps() const {
    Strings parts;
    for (const auto& [from, to] : {std::pair(Index{0}, front_.balanced), {front_.balanced, size_ - 1}})
      if (const std::optional<double> price =
              objectives_.size() == 2 && from < to ? rate(from, to) : std::nullopt)
        parts.push_back(fmt::format("From point {} to point {}, each unit {} of {} {} {} by about {}.",
                                    from + 1, to + 1, is_maximised(1) ? "more" : "less", name(1),
                                    is_maximised(0) ? "lowers" : "raises", name(0),
                                    rounded_text(*price, kRateDigits)));
    return join(parts, " ");
  }

  std::string about_check() const {
    if (spec_.deterministic) return "";
    if (objectives_.is_deterministic())
      return fmt::format(
          "The model was taken to have no noise, since {} gave the same results again; if it has rare "
          "events, say "
          "'deterministic: false'.",
          counted(objectives_.evidence().repeats().count(), "repeated run"));
    std::string text =
        fmt::format("Each point's figures come from {}, with {:g}% confidence.",
                    counted(front_.points[front_.balanced].runs, "fresh run"), 100 * goal_.confidence);
    if (front_.beaten > 0)
      text += fmt::format(" The check left out {} that another beat.", counted(front_.beaten, "point"));
    if (front_.broken > 0)
      text += fmt::format(" It left out {} that broke a limit or failed too often.",
                          counted(front_.broken, "point"));
    const Index met = std::ranges::count(front_.points, Decision::Status::met,
                                         [](const FrontPoint& point) { return point.decision.status; });
    if (has_verdicts())
      text += fmt::format(" The limits are met at {} of the {}.", met, counted(size_, "point"));
    if (met < size_)
      text += " At the others they are too close to call; raise 'runs', or ask for fewer 'points'.";
    return text + " An event too rare to come up in these runs is not in the means.";
  }

  Sheet exact_table() const {
    Sheet sheet;
    for (const FrontPoint& point : front_.points) {
      Sheet own = point.decision.best(spec_.domain.names(), spec_.responses.names());
      for (Index k = 0; k < objectives_.size(); ++k)
        if (own.find(name(k) + "_lower") < 0)
          add_cells(name(k), point.objectives[k], &own.columns, own.rows[0]);
      if (spec_.labels_runs()) own.add_first_column("scenario", spec_.scenario_at(point.decision.x));
      sheet.columns = own.columns;
      sheet.rows.push_back(own.rows[0]);
    }
    return sheet;
  }

  Sheet readable_table() const {
    Sheet sheet{"The front", {"point"}, {}, {}};
    if (spec_.labels_runs()) sheet.columns.emplace_back("scenario");
    for (Index k = 0; k < objectives_.size(); ++k) sheet.columns.push_back(name(k));
    for (const Input& input : spec_.domain.inputs) sheet.columns.push_back(input.name);
    if (has_verdicts()) sheet.columns.emplace_back("limits");
    for (Index i = 0; i < size_; ++i) {
      const Decision& decision = front_.points[i].decision;
      Strings& row = sheet.rows.emplace_back(Strings{std::to_string(i + 1)});
      if (spec_.labels_runs()) row.push_back(spec_.scenario_at(decision.x));
      for (Index k = 0; k < objectives_.size(); ++k) row.push_back(spoken(value(i, k)));
      for (Index j = 0; j < spec_.domain.dimension(); ++j)
        row.push_back(spec_.domain.inputs[j].is_discrete() ? decision.values[j]
                                                           : rounded_text(decision.x[j]));
      if (has_verdicts()) row.push_back(decision.status_text());
    }
    return sheet;
  }

  Sheet some_rows(Sheet table) const {
    if (size_ <= kMostPointsShown) return table;
    std::set<Index> rows{front_.balanced};
    for (Index k = 0; k < kMostPointsShown; ++k) rows.insert(k * (size_ - 1) / (kMostPointsShown - 1));
    table.rows = select(table.rows, std::vector(rows.begin(), rows.end()));
    table.notes = {fmt::format("These are {} of its {} points; front.csv has all.", rows.size(), size_)};
    return table;
  }

  /// With two objectives the points lie in a row. With more, each step starts from the balanced one.
  void add_steps(Finding& finding) const {
    const bool is_line = objectives_.size() == 2;
    Sheet exact{"", {"from", "to"}, {}, {}},
        shown{"What a step along the front costs", exact.columns, {}, {}};
    for (Index k = 0; k < objectives_.size(); ++k) shown.columns.push_back("change in " + name(k));
    if (is_line) shown.columns.push_back(fmt::format("{} for each unit of {}", name(0), name(1)));
    for (Index to = 0; to < size_; ++to) {
      const Index from = is_line ? to - 1 : front_.balanced;
      if (from < 0 || from == to) continue;
      Strings &cells = exact.rows.emplace_back(Strings{std::to_string(from + 1), std::to_string(to + 1)}),
              &row = shown.rows.emplace_back(cells);
      const std::vector<Estimate> changes = front_.step(objectives_, from, to);
      for (Index k = 0; k < objectives_.size(); ++k) {
        add_cells(name(k), changes[k], exact.rows.size() == 1 ? &exact.columns : nullptr, cells);
        row.push_back(spoken(changes[k]));
      }
      if (!is_line) continue;
      const std::optional<double> price = rate(from, to);
      row.push_back(price ? rounded_text(*price, kRateDigits) : "not clear");
    }
    finding.tables["front_steps.csv"] = exact;
    finding.sections[0].tables.push_back(shown);
  }

  const Objectives& objectives_;
  const CheckedFront& front_;
  const StudySpec& spec_;
  const Goal& goal_;
  Index size_;
};

}  // namespace

Finding account_of(const Objectives& objectives, const CheckedFront& front) {
  return FrontAccount(objectives, front).finding();
}

}  // namespace simsurf::front
