#pragma once

#include <simsurf/core/data/column_roles.hpp>

namespace simsurf {

/// The inputs of a frame, each of its kind and over the range of its values. Text becomes the place of its
/// level, with the levels in order. Adds a note for any scale that is found.
Domain data_inputs(Frame& frame, const ColumnRoles& roles, const DataOptions& options, Strings& notes);

/// A line for the inputs, one for the responses, and one for each reason to set columns aside.
Strings describe_roles(const Frame& frame, const ColumnRoles& roles, const Domain& domain);

/// In quotes if a shell would make anything of it.
std::string shell_word(const std::string& word);

/// Nothing if the roles are certain.
std::optional<RoleGuess> describe_guess(const Frame& frame, const ColumnRoles& roles);

}  // namespace simsurf
