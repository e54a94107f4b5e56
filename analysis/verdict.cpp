#include <simsurf/analysis/verdict.hpp>

namespace simsurf {

Verdict Verdict::of(const FittedModel& model, const FitContext& context) {
  Verdict verdict{validate_fit(model, context), "It could not be checked on unseen points.", {}};
  if (verdict.validation)
    verdict.sentences =
        fmt::format("It predicts unseen points to about {}.", rounded_text(verdict.validation->rmse, 2));
  return verdict;
}

}  // namespace simsurf
