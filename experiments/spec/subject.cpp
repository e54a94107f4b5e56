#include <algorithm>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/experiments/spec/plugins.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/spec/subject.hpp>
#include <simsurf/experiments/spec/sweep.hpp>

namespace simsurf {
namespace {

void rebase(Value& value, const Path& folder) {
  value.where.base = folder;
  for (Value& item : value.items) rebase(item, folder);
}

}  // namespace

Domain allowed_domain(const Options& spec, const Simulator& simulator) {
  Domain domain = simulator.domain();
  if (!spec.has("where")) return domain;
  const std::vector<Value>& rules = spec.value("where").items;
  for (const Value& rule : rules) domain.where.emplace_back(rule.text, domain.variables(), rule.where);
  const Value* type = spec.has("design") ? spec.value("design").find("type") : nullptr;
  if (type != nullptr && (type->text == "file" || type->text == "mixture")) return domain;
  if (spec.has("scenarios") || domain.dimension() == 0) return domain;
  // A lattice reaches the bounds, which may be all that is allowed. Without a design, points are drawn.
  const bool with_bounds = spec.has("design");
  if (allows_some_point(domain, with_bounds)) return domain;
  // The rule to name is the first that leaves nothing.
  Domain before = simulator.domain();
  for (const Expression& rule : domain.where) {
    before.where.push_back(rule);
    if (before.where.size() == rules.size() || !allows_some_point(before, with_bounds)) break;
  }
  const Value& last = rules[before.where.size() - 1];
  last.where.fail("with '{}', {}", excerpt(last.text, 100), why_too_thin(before));
}

ResponseSet response_set(const Options& spec, const Simulator& simulator, const Domain& domain) {
  return response_set(spec, simulator.responses(), domain);
}

ResponseSet response_set(const Options& spec, Strings simulated, const Domain& domain) {
  ResponseSet set(domain, simulated);
  if (!spec.has("derived")) return set;
  const Value& derived = spec.value("derived");
  if (!derived.is_map())
    derived.where.fail("'derived' maps names to expressions, as in {{cost: \"45 * nurses\"}}");
  for (const Value& item : derived.items) {
    if (!item.is_scalar()) item.where.fail("'{}' must be one expression; put it in quotes", item.key);
    claim_name(item.key, item.where, domain, simulated);
    set.derive(item.key, item.text, item.where);
  }
  return set;
}

Layout checked_layout(const Component<Design>& design, const Domain& domain, std::uint64_t seed,
                      Index macro_replication) {
  const Index asked = design->size(domain);
  Layout layout = design->lay_out(domain, StreamAddress(seed, Activity::design, macro_replication).stream());
  const Index found = layout.points.size();
  if (layout.points.dimension() != domain.dimension() || (domain.is_plain() && found > asked))
    throw WorkError("the design {} gave {} points of {} inputs, not the {} of {} that it promised",
                    design.type, found, layout.points.dimension(), asked, domain.dimension());
  const bool fills = dynamic_cast<const SpaceFillingDesign*>(design.object.get()) != nullptr;
  if (found == 0 || (fills && found < asked && domain.combinations() == kInfinity))
    design.options.where().fail(
        "only {} of the design's {} points could be placed where they are allowed{}", found, asked,
        fills ? ": " + why_too_thin(domain)
              : "; loosen 'where', or narrow the inputs' ranges to the allowed region");
  return layout;
}

std::vector<Path> files_of(const Component<Design>& design) {
  if (!design.object || !design.options.has("path")) return {};
  return {design.options.path("path")};
}

void throw_nothing_works(const RunFailure& first, const Component<Simulator>& simulator) {
  if (first.answered) simulator.options.where("responses").fail("{}", first.cause);
  throw WorkError("nearly every run failed, so no more were tried. The first: {}", first.what());
}

Value read_spec(const Path& file) {
  std::error_code ignored;
  if (file == "-" || (exists(file, ignored) && !is_directory(file)) || file.has_parent_path())
    return Value::load(file);
  const Strings names = bundled_spec_names();
  for (const std::string& name : names)
    if (file == name || file == name + ".yaml") return Value::load(bundled_specs() / (name + ".yaml"));
  throw InputError("there is no file '{}', nor a bundled spec of that name; {}", file.string(),
                   suggestion(file.string(), names));
}

void prepare_spec(Value& root, const Strings& overrides) {
  if (!root.is_map())
    root.where.fail(
        "a spec is a map with at least 'simulator' and 'design'; `simsurf init` writes one to start from");
  if (const Value* base = root.find("base"))
    rebase(root, weakly_canonical(base->where.folder() / base->text));
  for (const std::string& assignment : overrides) override_key(root, parse_assignment(assignment, "--set"));
  // It says how to treat the runs, and is no part of the model, so stored runs stay valid when it changes.
  if (const Value* given = root.find("simulator");
      given != nullptr && given->find("deterministic") != nullptr) {
    Value simulator = *given;
    root.set("deterministic", *simulator.find("deterministic"));
    simulator.erase("deterministic");
    root.set("simulator", simulator);
  }
  if (const Value* plugins = root.find("plugins"))
    for (const Value& plugin : plugins->is_list() ? plugins->items : std::vector{*plugins})
      if (plugin.is_scalar()) load_plugin(plugin.where.folder() / plugin.text, plugin.where);
}

std::string spec_name(const Value& root) {
  const Value* name = root.find("name");
  return name != nullptr ? name->text
                         : Path(root.where.line > 0 ? root.where.source : "spec").stem().string();
}

}  // namespace simsurf
