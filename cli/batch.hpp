#pragma once

#include <simsurf/core/system/parallel.hpp>
#include <simsurf/simulators/simulator.hpp>

#include "command.hpp"

namespace simsurf::cli {

// What the commands that simulate share.

Flag accept_changes_flag();
/// A spec's name as that of a folder.
std::string folder_name(std::string name);
void tell_warnings(const Simulator& simulator);
/// Last words for the other ranks: once one has ended, mpirun kills rank 0 before it has written its tables.
void wait_for_rank_zero();

}  // namespace simsurf::cli
