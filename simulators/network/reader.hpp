#pragma once

#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// The network that the options describe, with the inputs at `x` put in wherever they are named.
/// `used` is set for each input that is.
Model read_model(const Options& options, const Domain& domain, Point x, std::vector<bool>& used);

}  // namespace simsurf::network
