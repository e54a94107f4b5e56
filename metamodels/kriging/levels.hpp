#pragma once

#include <simsurf/metamodels/kriging/likelihood.hpp>

namespace simsurf::kriging {

/// Prior::mixing with all the levels of a category equally far apart. Empty if none has over two levels.
Matrix equidistant_levels(const Domain& encoded);

/// The entries of that matrix that the likelihood may move: each level's place in a plane, as in the latent
/// variables of Zhang, Tao, Chen and Apley (2020).
std::vector<FreeParameters::Placing> level_placings(const Domain& encoded, const Matrix& mixing);

}  // namespace simsurf::kriging
