#include <algorithm>

#include <simsurf/analysis/questions/effects.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/classical/scatter.hpp>
#include <simsurf/metamodels/ensemble/classical.hpp>

namespace simsurf {
namespace {

using classical::Regression;
using classical::Scatter;

/// With more, only a screening design gets a table: other data would have too many interactions to read.
constexpr Index kMostInputs = 30;
/// Single runs fit every interaction only if this many degrees of freedom are left for the error.
constexpr Index kAmpleSpare = 4;
/// Below this p, what the table leaves out is taken to be real.
constexpr double kMisfitChance = 0.1;
/// A term with less of itself in an effect is not named as its alias.
constexpr double kLeastAliasShare = 0.05;
constexpr std::size_t kMostAliasesNamed = 3;
/// Up to here the points are alternatives, whose own means are of as much interest as the effects.
constexpr Index kMostAlternatives = 6;
constexpr int kEffectDigits = 5, kMostEffectDigits = 12;

/// An estimate and its interval's ends, to enough digits that rounding does not move them by much of its
/// width.
Strings interval_texts(double estimate, const classical::Margins& margins, double rounding) {
  const double needed = std::log10(std::abs(estimate) / std::min(margins.below, margins.above)) + 3;
  const int digits =
      needed > kEffectDigits ? int(std::min<double>(needed, kMostEffectDigits)) : kEffectDigits;
  Strings texts;
  for (const double value : {estimate, estimate - margins.below, estimate + margins.above})
    texts.push_back(rounded_text(std::abs(value) < rounding ? 0 : value, digits));
  return texts;
}

class EffectsTable {
 public:
  explicit EffectsTable(const Observations& encoded)
      : data_(encoded),
        terms_(encoded),
        replicated_(encoded.deterministic || classical::PureError(encoded).suffices(
                                                 double(encoded.size() - std::ssize(terms_.main())))),
        fitted_(interactions_to_fit()),
        effects_(terms_.with(fitted_)),
        fit_(terms_.columns(effects_), encoded),
        scatter_(encoded, fit_, replicated_),
        left_out_(terms_.absorbed()) {
    for (Index t = 0; t < std::ssize(terms_.interactions()); ++t)
      if (!std::ranges::binary_search(fitted_, t))
        for (const auto& alias : terms_.interactions()[t].aliases) left_out_.push_back(alias.term);
    // Interactions that cannot be fitted are part of the main effects' error, which replications do not show.
    if (replicated_ && has_inseparable() && misfit_chance() < kMisfitChance) {
      Observations noisy = encoded;
      noisy.deterministic = false;
      std::ranges::fill(noisy.replications, 1);
      noisy.details.clear();
      misfit_.emplace(noisy, Regression(terms_.columns(effects_), noisy), false);
    }
  }

  Sheet sheet(const Observations& natural) const {
    Sheet sheet{"Effects: the change from low to high, or from a category's first level",
                {"term", "effect", "lower_95", "upper_95", "partly_aliased_with"},
                {},
                {}};
    const Index mains = std::ssize(terms_.main());
    for (Index t = 1; t < mains; ++t) sheet.rows.push_back(row(effects_[t], fit_, t));
    for (const Index t : terms_.separable()) {
      const auto place = std::ranges::find(fitted_, t);
      std::vector<Index> more = fitted_;
      more.push_back(t);
      sheet.rows.push_back(place != fitted_.end()
                               ? row(terms_.interactions()[t], fit_, mains + (place - fitted_.begin()))
                               : row(terms_.interactions()[t],
                                     Regression(terms_.columns(terms_.with(more)), data_),
                                     std::ssize(effects_)));
    }
    if (replicated_ && data_.size() <= kMostAlternatives) add_means(natural, sheet.notes);
    sheet.notes.push_back(basis());
    add_remarks(sheet.notes);
    sheet.drop_empty_columns();
    return sheet;
  }

 private:
  bool has_inseparable() const { return terms_.separable().size() < terms_.interactions().size(); }

  std::vector<Index> interactions_to_fit() const {
    const std::vector<Index>& all = terms_.separable();
    if (replicated_ || data_.size() - std::ssize(terms_.main()) - std::ssize(all) >= kAmpleSpare) return all;
    std::vector<Index> chosen = terms_.outstanding(data_);
    std::erase_if(chosen, [&](Index t) { return !std::ranges::binary_search(all, t); });
    return chosen;
  }

  /// The F test of lack of fit. Missing if there is nothing to test.
  double misfit_chance() const {
    if (fit_.spare == 0) return kMissing;
    // What noise alone would leave is its whole sum of squares, less that of the fitted values.
    const Vector runs =
        Vector::NullaryExpr(data_.size(), [&](Index i) { return double(data_.replications[i]); });
    const Matrix columns = terms_.columns(effects_);
    const double expected =
        scatter_.variances().sum() -
        scatter_.covariance(fit_.weights, columns.transpose() * runs.asDiagonal()).trace();
    if (!(expected > 0)) return fit_.residuals.norm() > 1e-9 * view(data_.mean).norm() ? 0 : kMissing;
    const double freedom = scatter_.is_shared() ? std::max(runs.mean() - 1, 1.0) : scatter_.freedom();
    return fisher_tail(fit_.squares / expected, fit_.spare, freedom);
  }

  Strings row(const classical::Effect& effect, const Regression& fit, Index place) const {
    const Vector weights = fit.weights.row(place);
    classical::Margins margins = scatter_.margins(weights);
    if (misfit_) {
      const classical::Margins wider = misfit_->margins(weights);
      margins = {0, std::max(margins.below, wider.below), std::max(margins.above, wider.above)};
    }
    if (scatter_.source() == Scatter::Source::nothing) margins = {kMissing, kMissing, kMissing};
    // An effect that is only rounding is shown as none.
    const double rounding = 1e-13 * view(data_.mean).cwiseAbs().maxCoeff();
    const Strings texts = interval_texts(fit.estimates(place), margins, rounding);
    return {terms_.name(effect), texts[0], texts[1], texts[2], partial_aliases(effect, weights)};
  }

  /// The terms that are left out and would be taken, in part, for this effect; the largest parts first.
  std::string partial_aliases(const classical::Effect& effect, const Vector& weights) const {
    std::vector<std::pair<double, classical::Term>> parts;
    for (const classical::Term term : left_out_) {
      if (std::ranges::count(effect.aliases, term, &classical::Effect::Alias::term) > 0) continue;
      const double part = weights.dot(terms_.column(term, terms_.coded_points()).matrix());
      if (std::abs(part) >= kLeastAliasShare) parts.emplace_back(std::round(100 * part) / 100, term);
    }
    std::ranges::stable_sort(parts, std::greater(), [](const auto& part) { return std::abs(part.first); });
    Strings names;
    for (const auto& [part, term] : std::span(parts).first(std::min(parts.size(), kMostAliasesNamed)))
      names.push_back(fmt::format("{} ({:.2f})", terms_.name(term), part));
    return join(names) +
           (parts.size() > names.size() ? fmt::format(" and {} more", parts.size() - names.size()) : "");
  }

  void add_means(const Observations& natural, Strings& notes) const {
    std::vector<double> buffer;
    for (Index i = 0; i < data_.size(); ++i) {
      const Strings texts = interval_texts(data_.mean[i], scatter_.margins(Vector::Unit(data_.size(), i)), 0);
      notes.push_back(fmt::format("The mean at {} is {} (95% interval {} to {}).",
                                  natural.domain.describe(natural.points->row(i, buffer)), texts[0], texts[1],
                                  texts[2]));
    }
  }

  std::string basis() const {
    switch (scatter_.source()) {
      case Scatter::Source::replications:
        return "The intervals come from the replications.";
      case Scatter::Source::paired_replications:
        return "The intervals come from the replications, paired by their common random numbers.";
      case Scatter::Source::unpaired_summaries:
        return "Summaries cannot be paired by their common random numbers, so the intervals may be far too "
               "wide.";
      case Scatter::Source::residuals:
        return fmt::format("The intervals come from {} of freedom that the fit leaves spare.",
                           counted(Index(scatter_.freedom()), "degree"));
      case Scatter::Source::small_effects:
        return "With no spare points, the intervals take the smaller effects for noise (Lenth's method).";
      case Scatter::Source::nothing:
        return "With no replications and no spare points, the effects have no intervals.";
      default:
        return "The model has no noise.";
    }
  }

  void add_remarks(Strings& notes) const {
    if (classical::has_common_numbers(data_) && !replicated_)
      notes.emplace_back(
          "Single runs with common random numbers do not show the error that they share, so the "
          "intervals cannot be trusted.");
    if (const double chance = scatter_.source() == Scatter::Source::replications ? misfit_chance() : kMissing;
        !std::isnan(chance))
      notes.push_back(fmt::format("Lack of fit of these terms, against the pure error: p = {:.2g}.", chance));
    if (!has_inseparable()) return;
    notes.push_back(fmt::format(
        "The design cannot separate {} from each other, so they are not listed. An effect includes the "
        "stated share of each of its partial aliases{}.",
        counted(std::ssize(terms_.interactions()) - std::ssize(terms_.separable()), "interaction"),
        misfit_ ? ", and its interval is widened for them" : ""));
    Strings likely;
    for (const Index t : terms_.outstanding(data_))
      if (!std::ranges::binary_search(terms_.separable(), t))
        likely.push_back(terms_.name(terms_.interactions()[t]));
    if (!likely.empty())
      notes.push_back(fmt::format(
          "What the effects leave is best explained by {}; more runs could confirm that.", join(likely)));
  }

  const Observations& data_;
  classical::DesignTerms terms_;
  bool replicated_;
  std::vector<Index> fitted_;  // the interactions, in order
  classical::Effects effects_;
  Regression fit_;
  Scatter scatter_;
  std::vector<classical::Term> left_out_;
  std::optional<Scatter> misfit_;
};

}  // namespace

std::optional<Sheet> factorial_effects(const Observations& data) {
  const auto encoded = Encoding(data)(std::make_shared<Observations>(data));
  if (encoded->dimension() > kMostInputs ? !ensemble::is_classical(*encoded) : !Problem::of(*encoded).coarse)
    return std::nullopt;
  return EffectsTable(*encoded).sheet(data);
}

std::optional<std::string> lack_of_fit(const FittedModel& model) {
  const Observations& data = model.data();
  const classical::PureError pure(data);
  if (!(pure.squares > 0) || pure.freedom < 3 || data.size() > 5000 || classical::has_common_numbers(data))
    return std::nullopt;
  const std::vector<double> fitted = model.mean(data.points->table());
  double squares = 0;
  for (Index i = 0; i < data.size(); ++i)
    squares += double(data.replications[i]) * square(fitted[i] - data.mean[i]);
  // Counting no parameters errs towards silence.
  const double ratio = squares / double(data.size()) / (pure.squares / pure.freedom);
  if (ratio < 2 || fisher_tail(ratio, double(data.size()), pure.freedom) > 1e-3) return std::nullopt;
  return fmt::format(
      "lack of fit: it misses the points' means by {:.2g} times their noise; try a more flexible model",
      std::sqrt(ratio));
}

}  // namespace simsurf
