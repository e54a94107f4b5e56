#pragma once

#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {

inline constexpr int kModelFormat = 2;

/// A line "simsurf-model FORMAT SIZE DIGEST", then the models' archive.
std::string model_file_bytes(const ModelSet& models);
/// Refuses, by `name`, bytes that are foreign, newer, cut short or damaged.
ModelSet models_from_bytes(std::string_view bytes, const std::string& name);

void save_models(const ModelSet& models, const Path& path);
ModelSet load_models(const Path& path);

/// The same for a file of one response.
void save_model(const FittedModel& model, const Path& path);
FittedModel load_model(const Path& path);

}  // namespace simsurf
