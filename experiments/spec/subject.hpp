#pragma once

#include <simsurf/core/response_set.hpp>
#include <simsurf/designs/design.hpp>
#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

// The parts of a spec that say what is simulated and where, which `run` and `study` read alike.

/// The simulator's domain, with the spec's `where`. Throws InputError if that allows nothing.
Domain allowed_domain(const Options& spec, const Simulator& simulator);
/// The simulator's responses, and the spec's `derived`.
ResponseSet response_set(const Options& spec, const Simulator& simulator, const Domain& domain);
ResponseSet response_set(const Options& spec, Strings simulated, const Domain& domain);
/// The design's points. Throws InputError if there are none, or too few could be found.
Layout checked_layout(const Component<Design>& design, const Domain& domain, std::uint64_t seed,
                      Index macro_replication = 0);

/// The file that a design reads, if any.
std::vector<Path> files_of(const Component<Design>& design);
/// For a model that fails in nearly every run: InputError if it answers with other names than the spec's.
[[noreturn]] void throw_nothing_works(const RunFailure& first, const Component<Simulator>& simulator);

/// A spec's YAML from a path or a bundled name.
Value read_spec(const Path& file);
/// Applies `base` and `--set`, and loads the plug-ins.
void prepare_spec(Value& root, const Strings& overrides);
std::string spec_name(const Value& root);

}  // namespace simsurf
