#pragma once

#include <simsurf/metamodels/fitted_model.hpp>

namespace simsurf {

inline constexpr int kModelFormat = 1;

/// A line "simsurf-model FORMAT SIZE DIGEST", then the model's archive.
void save_model(const FittedModel& model, const Path& path);
/// Refuses, by name, a file that is foreign, newer, cut short or damaged.
FittedModel load_model(const Path& path);

}  // namespace simsurf
