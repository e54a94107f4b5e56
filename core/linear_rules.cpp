#include <algorithm>
#include <map>

#include <simsurf/core/linear_rules.hpp>
#include <simsurf/core/settings/expression_text.hpp>
#include <simsurf/core/settings/value.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {
namespace {

using Relation = LinearRule::Relation;

/// Of the sum of a rule's terms at their largest.
constexpr double kRuleRounding = 1e-12;
constexpr Index kLinearityProbes = 48, kMostProjectionSweeps = 400;

/// One of the comparisons that a rule joins with `and`.
struct Conjunct {
  Expression whole;
  std::optional<Expression> gap{};  // the smaller side less the larger
  bool is_equality = false;
  std::optional<LinearRule> linear{};
};

bool reads_continuous(const std::vector<Input>& inputs, const std::vector<Index>& places) {
  return std::ranges::any_of(places, [&](Index j) { return !inputs[j].is_discrete(); });
}

std::optional<LinearRule> as_linear(const Domain& domain, const Expression& gap, LinearRule rule) {
  std::vector<double> x;
  for (const Input& input : domain.inputs) x.push_back(input.lower);
  const double at_corner = gap(x);
  double size = 0;
  rule.bound = -at_corner;
  for (const Index j : gap.places()) {
    const Input& input = domain.inputs[j];
    if (input.is_categorical()) return std::nullopt;
    x[j] = input.upper;
    const double slope = input.width() > 0 ? (gap(x) - at_corner) / input.width() : 0;
    x[j] = input.lower;
    if (slope == 0) continue;
    rule.places.push_back(j);
    rule.slopes.push_back(slope);
    rule.bound += slope * input.lower;
    size += std::abs(slope) * std::max(std::abs(input.lower), std::abs(input.upper));
  }
  rule.tolerance = kRuleRounding * size;
  if (rule.places.empty() || !std::isfinite(rule.bound + size)) return std::nullopt;
  Stream stream = StreamAddress(0, Activity::design).stream();
  for (Index probe = 0; probe < kLinearityProbes; ++probe) {
    // A kink may lie near a corner, so every other probe is one.
    for (const Index j : gap.places())
      x[j] = domain.inputs[j].from_unit(probe % 2 == 0 ? stream.uniform() : double(stream.below(2)));
    if (!(std::abs(gap(x) - rule.excess(x)) <= rule.tolerance)) return std::nullopt;
  }
  return rule;
}

Conjunct read_conjunct(const Domain& domain, const std::string& text) {
  using expression_text::Token;
  const std::vector<Expression::Variable> variables = domain.variables();
  Conjunct part{Expression(text, variables, Location())};
  const std::string& written = part.whole.text();
  std::optional<Token> sign;
  int depth = 0;
  for (const Token& token : expression_text::tokenise(written)) {
    depth += int(token.is("(")) - int(token.is(")"));
    if (depth > 0) continue;
    if (token.ends_comparison() || token.is("!=")) return part;
    if (token.is_order() || token.is("==")) sign = token;
  }
  if (!sign) return part;
  std::string smaller = written.substr(0, sign->start),
              larger = written.substr(sign->start + sign->text.size());
  if (sign->text[0] == '>') std::swap(smaller, larger);
  try {
    part.gap.emplace(fmt::format("({}) - ({})", smaller, larger), variables, Location());
  } catch (const InputError&) {
    return part;  // it compares a category with a level
  }
  part.is_equality = sign->is("==");
  const Relation order = sign->text.size() == 1 ? Relation::below : Relation::at_most;
  part.linear =
      as_linear(domain, *part.gap, {written, part.is_equality ? Relation::equal : order, {}, {}, 0, 0});
  return part;
}

/// Reading a rule costs as much as testing a thousand points, so each thread remembers what it has read.
const std::vector<Conjunct>& conjuncts_of(const Domain& domain, const Expression& rule) {
  constexpr std::size_t kMostRemembered = 1024;
  // Copies of a rule share their places. The copy that is kept here stops that address from being reused.
  thread_local std::map<const void*, std::pair<Expression, std::vector<Conjunct>>> known;
  if (const auto found = known.find(&rule.places()); found != known.end()) return found->second.second;
  if (known.size() >= kMostRemembered) known.clear();
  std::vector<Conjunct> parts;
  for (const std::string& text : Expression::conjuncts(rule.text(), domain.variables()))
    parts.push_back(read_conjunct(domain, text));
  return known.try_emplace(&rule.places(), rule, std::move(parts)).first->second.second;
}

/// Where a projection aims: an inequality must hold after rounding too.
double aim_of(const LinearRule& rule) { return rule.relation == Relation::equal ? 0 : -2 * rule.tolerance; }

}  // namespace

double LinearRule::excess(Point x) const {
  double sum = -bound;
  for (std::size_t k = 0; k < places.size(); ++k) sum += slopes[k] * x[places[k]];
  return sum;
}

bool LinearRule::holds(Point x) const {
  if (relation == Relation::equal) return std::abs(excess(x)) <= tolerance;
  return excess(x) <= (relation == Relation::below ? -tolerance : tolerance);
}

bool holds_but_for_rounding(const Domain& domain, const Expression& rule, Point x) {
  const auto has_decimal_steps = [&](Index j) {
    return domain.inputs[j].is_discrete() && !domain.inputs[j].is_whole();
  };
  const bool is_stepped = std::ranges::any_of(rule.places(), has_decimal_steps);
  if (!is_stepped && rule.text().find("==") == std::string::npos) return false;
  return std::ranges::all_of(conjuncts_of(domain, rule), [&](const Conjunct& part) {
    const bool is_forgiven =
        part.linear && (part.is_equality || (is_stepped && part.linear->relation == Relation::at_most));
    return is_forgiven ? part.linear->holds(x) : std::abs(part.whole(x)) > 0;
  });
}

LinearRules::LinearRules(const Domain& domain) : inputs_(domain.inputs) {
  for (const Expression& rule : domain.where)
    for (const Conjunct& part : conjuncts_of(domain, rule)) {
      if (part.linear) {
        rules_.push_back(*part.linear);
        read_.insert(read_.end(), part.linear->places.begin(), part.linear->places.end());
      } else if (part.is_equality && reads_continuous(inputs_, part.whole.places())) {
        curved_.push_back(part.whole.text());
      }
    }
  std::ranges::sort(read_);
  read_.erase(std::unique(read_.begin(), read_.end()), read_.end());
}

bool LinearRules::leave_no_volume() const {
  return std::ranges::any_of(rules_, [&](const LinearRule& rule) {
    return rule.relation == Relation::equal && reads_continuous(inputs_, rule.places);
  });
}

bool LinearRules::hold(Point x) const {
  return std::ranges::all_of(rules_, [&](const LinearRule& rule) { return rule.holds(x); });
}

/// How far to go from `from` against the rule's slopes, within the box, to reach its aim. The excess falls
/// along a broken line, with a kink wherever an input meets a bound.
double LinearRules::multiplier(const LinearRule& rule, Point from,
                               const std::vector<double>& freedoms) const {
  const auto miss = [&](double along) {
    double sum = -rule.bound - aim_of(rule);
    for (std::size_t k = 0; k < rule.places.size(); ++k) {
      const Index j = rule.places[k];
      sum += rule.slopes[k] *
             std::clamp(from[j] - along * freedoms[j] * rule.slopes[k], inputs_[j].lower, inputs_[j].upper);
    }
    return sum;
  };
  const double at_start = miss(0), side = at_start > 0 ? 1 : -1;
  if (at_start == 0 || (at_start < 0 && rule.relation != Relation::equal)) return 0;
  std::vector<double> kinks{0};
  for (std::size_t k = 0; k < rule.places.size(); ++k) {
    const Index j = rule.places[k];
    for (const double end : {inputs_[j].lower, inputs_[j].upper})
      if (const double at = side * (from[j] - end) / (freedoms[j] * rule.slopes[k]);
          freedoms[j] > 0 && at > 0)
        kinks.push_back(at);
  }
  std::ranges::sort(kinks);
  const auto past =
      std::ranges::partition_point(kinks, [&](double at) { return side * miss(side * at) > 0; });
  if (past == kinks.end()) return side * kinks.back();
  const double near = side * *(past - 1), far = side * *past, short_by = miss(near);
  return near + (far - near) * short_by / (short_by - miss(far));
}

/// Ascent on each rule's multiplier in turn (Hildreth 1957), in units of the inputs' widths.
bool LinearRules::project(std::span<double> x, const std::vector<bool>& held) const {
  std::vector<double> unbounded(x.begin(), x.end()), freedoms(x.size()), multipliers(rules_.size());
  for (const Index j : read_) freedoms[j] = !held.empty() && held[j] ? 0 : square(inputs_[j].width());
  const auto shift = [&](const LinearRule& rule, double along) {
    for (std::size_t k = 0; k < rule.places.size(); ++k)
      unbounded[rule.places[k]] -= along * freedoms[rule.places[k]] * rule.slopes[k];
  };
  bool moved = true;
  for (Index sweep = 0; sweep < kMostProjectionSweeps && std::exchange(moved, false); ++sweep) {
    for (std::size_t r = 0; r < rules_.size(); ++r) {
      shift(rules_[r], -multipliers[r]);
      shift(rules_[r], multipliers[r] = multiplier(rules_[r], unbounded, freedoms));
    }
    for (const Index j : read_) {
      const double next = std::clamp(unbounded[j], inputs_[j].lower, inputs_[j].upper);
      moved = moved || std::abs(next - x[j]) > kRuleRounding / 100 * inputs_[j].width();
      x[j] = next;
    }
    if (rules_.size() == 1) break;
  }
  return hold(x);
}

bool LinearRules::repair(std::span<double> x, std::vector<bool> held) const {
  if (rules_.empty()) return true;
  const auto is_valid = [&](Index j) { return inputs_[j].round(x[j]) == x[j] && inputs_[j].contains(x[j]); };
  const auto is_kept = [&](const LinearRule& rule) {
    return rule.holds(x) && (rule.relation == Relation::equal || rule.excess(x) <= 0);
  };
  if (std::ranges::all_of(read_, is_valid) && std::ranges::all_of(rules_, is_kept)) return true;
  held.resize(x.size());
  if (!project(x, held)) return false;
  // Each input is rounded in turn, and the rest make up for it. Those furthest from a value go last, since it
  // matters least to them which way they go.
  std::vector<Index> order = read_;
  std::erase_if(order, [&](Index j) { return held[j] || !inputs_[j].is_discrete(); });
  std::ranges::stable_sort(
      order, {}, [&](Index j) { return std::abs(inputs_[j].round(x[j]) - x[j]) / inputs_[j].step; });
  std::vector<double> before;
  for (const Index j : order) {
    const Input& input = inputs_[j];
    held[j] = true;
    if (is_valid(j)) continue;
    before.assign(x.begin(), x.end());
    const double nearest = x[j] = input.round(x[j]);
    if (project(x, held)) continue;
    std::ranges::copy(before, x.begin());
    x[j] = input.round(nearest + (nearest < before[j] ? input.step : -input.step));
    if (!input.contains(x[j]) || !project(x, held)) return false;
  }
  return true;
}

}  // namespace simsurf
