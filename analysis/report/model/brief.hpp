#pragma once

#include <simsurf/analysis/diagnosis/fitting.hpp>
#include <simsurf/analysis/questions/decision.hpp>
#include <simsurf/analysis/questions/question.hpp>
#include <simsurf/analysis/questions/sensitivity.hpp>

namespace simsurf {

/// What the report on a model file says, before any of it is drawn.
struct Brief {
  struct Response {
    Index number;
    std::string name;
    SurfacePtr surface;
    std::optional<Appraisal> appraisal{};  // none for a formula
    std::vector<double> shares{};          // each input's total Sobol index
    std::vector<Index> order{};            // the inputs, most important first

    bool is_idle() const { return appraisal && appraisal->verdict.explains_nothing; }
  };

  /// With no question, a study's own goal is the subject, if it has one.
  Brief(const ModelSet& given, const std::optional<OptimumQuestion>& question, const PointSource& source);

  /// For each point, a number that is positive if it is not allowed or is predicted to break a limit.
  std::vector<double> exclusions(const Table& x) const;

  const ModelSet& models;
  std::optional<Decision> decision;
  /// The objective and then the limits; empty if nothing was asked.
  std::vector<Criterion> criteria;
  /// Those that are drawn, with those that the question is about first; and those for which there is no room.
  std::vector<Response> responses, undrawn;
  std::vector<Index> order;  // of the inputs, over all the responses
  /// The answer to the question, if there is one, and its name; and where inputs that are not shown are held.
  std::vector<double> marked, base;
  std::string mark;
  /// The answer, a paragraph each; and then how far the fits can be trusted.
  Strings sentences;
  std::string trust;
  Strings warnings;

 private:
  void answer(const OptimumQuestion& question);
  void add_responses(const PointSource& source);
  void find_extremes();
  void choose_base();
  void tell_what_matters();
  void account_for_the_rest();

  /// Those with the same mean at every point, which are not drawn unless there is nothing else.
  std::vector<Response> constants_;
};

}  // namespace simsurf
