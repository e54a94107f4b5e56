#pragma once

#include <simsurf/analysis/diagnosis/verdict.hpp>
#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/analysis/questions/question.hpp>

namespace simsurf {

// The answers that a terminal and a report both open with, so that the two agree.

inline constexpr const char* kSharesExplained =
    "Each percentage is the share of the response's variation, as the inputs move over their ranges, in "
    "which "
    "that input has a part (its total Sobol index). Inputs that act together both get the credit, so the "
    "shares "
    "can add up to more than 100%.";

Estimate predicted_at(const Surface& surface, Point x);
/// The places of the values, from the largest down.
std::vector<Index> largest_first(const std::vector<double>& values);

/// "The mean of wait depends most on load (52%) and queue (44%)."
std::string what_matters(const std::string& response, const Domain& domain,
                         const std::vector<double>& totals);
/// The table of `sensitivity`, as percentages with their intervals.
Sheet readable_shares(const Sheet& indices);

std::string optimum_sentence(const ModelSet& models, const OptimumQuestion& question,
                             const ModelOptimum& best);

/// Which metamodel predicted held-out points best. Empty if none could be fitted.
std::string ranking_sentence(const std::string& response, std::vector<Validation> validations);

/// How far several fits can be trusted, in one paragraph.
std::string fits_in_brief(const std::vector<std::pair<std::string, const Verdict*>>& fits);

/// A decision's alternatives, with no more digits than its own estimates have.
Sheet readable_runners_up(const Decision& decision, const Domain& domain, const Strings& responses);

}  // namespace simsurf
