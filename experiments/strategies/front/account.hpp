#pragma once

#include <simsurf/experiments/strategies/front/checked_front.hpp>
#include <simsurf/experiments/study/strategy.hpp>

namespace simsurf::front {

/// The front in sentences and tables, and for the report.
Finding account_of(const Objectives& objectives, const CheckedFront& front);

/// Its plots, with a way to pick a point and see the row of `table` that is its own.
Page::Section front_section(const Objectives& objectives, const CheckedFront& front, const Sheet& table);

}  // namespace simsurf::front
