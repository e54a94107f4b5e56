#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// The options that the multi-product queues of Salemi, Nelson and Staum share, followed by `more`.
std::vector<Option> product_mix_options(const std::vector<Option>& more);

/// Inputs x1, ... for the products' relative arrival rates, then rho. `listed` is the number of products that
/// another option implies, or 0.
Domain product_mix_domain(const Options& options, Index listed);

/// Cut points for choosing among weights by inversion: a random word chooses the number of cuts below it.
std::vector<std::uint32_t> inversion_cuts(Point weights);
Index invert(const std::vector<std::uint32_t>& cuts, std::uint32_t word);

}  // namespace simsurf
