#include <simsurf/experiments/strategies/calibrate/calibrate.hpp>
#include <simsurf/experiments/strategies/design/design.hpp>
#include <simsurf/experiments/strategies/front/front.hpp>
#include <simsurf/experiments/strategies/optimise/optimise.hpp>
#include <simsurf/experiments/strategies/refine/refine.hpp>
#include <simsurf/experiments/strategies/scenarios/scenarios.hpp>
#include <simsurf/experiments/strategies/strategies.hpp>

namespace simsurf {

Strategies strategies_for(const StudySpec& spec) {
  Strategies strategies;
  strategies.push_back(std::make_unique<DesignStrategy>(spec));
  if (spec.compared) strategies.push_back(std::make_unique<ScenarioStrategy>(spec, *spec.compared));
  if (spec.refinement) strategies.push_back(std::make_unique<RefineStrategy>(spec, *spec.refinement));
  if (spec.goal && spec.goal->is_front())
    strategies.push_back(std::make_unique<FrontStrategy>(spec, *spec.goal));
  else if (spec.goal)
    strategies.push_back(std::make_unique<GoalStrategy>(spec, *spec.goal));
  if (spec.calibration) strategies.push_back(std::make_unique<CalibrateStrategy>(spec, *spec.calibration));
  return strategies;
}

}  // namespace simsurf
