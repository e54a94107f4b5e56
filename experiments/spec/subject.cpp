#include <algorithm>

#include <simsurf/designs/allowed.hpp>
#include <simsurf/designs/sobol.hpp>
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

bool allows_any(const Domain& domain) {
  const Stream stream = StreamAddress(0, Activity::design).stream();
  for (const Index count : {Index{256}, 4'000'000 / (domain.dimension() + 10)}) {
    Table unit = spread_points(count, domain.dimension(), stream);
    // The bounds themselves may be all that is allowed.
    for (double& u : std::span(unit.data(), unit.values().size())) u = std::clamp(1.1 * u - 0.05, 0.0, 1.0);
    const Table points = domain.from_unit(unit);
    for (Index i = 0; i < points.rows(); ++i)
      if (domain.allows(points.row(i))) return true;
  }
  return false;
}

}  // namespace

Domain allowed_domain(const Options& spec, const Simulator& simulator) {
  Domain domain = simulator.domain();
  if (!spec.has("where")) return domain;
  for (const Value& rule : spec.value("where").items) {
    domain.where.emplace_back(rule.text, domain.variables(), rule.where);
    const bool has_own_region = spec.has("design") && spec.value("design").find("type") != nullptr &&
                                (spec.value("design").find("type")->text == "file" ||
                                 spec.value("design").find("type")->text == "mixture");
    if (!has_own_region && !allows_any(domain))
      rule.where.fail(
          "with '{}', 'where' allows no point within the inputs' ranges; loosen it or widen them. For "
          "inputs that add up to a total, use the design mixture",
          excerpt(rule.text, 100));
  }
  return domain;
}

ResponseSet response_set(const Options& spec, const Simulator& simulator, const Domain& domain) {
  Strings taken = simulator.responses();
  ResponseSet set(domain, taken);
  if (!spec.has("derived")) return set;
  const Value& derived = spec.value("derived");
  if (!derived.is_map())
    derived.where.fail("'derived' maps names to expressions, as in {{cost: \"45 * nurses\"}}");
  for (const Value& item : derived.items) {
    if (!item.is_scalar()) item.where.fail("'{}' must be one expression; put it in quotes", item.key);
    claim_name(item.key, item.where, domain, taken);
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
        "only {} of the design's {} points could be placed where they are allowed; loosen 'where', "
        "or narrow the inputs' ranges to the allowed region",
        found, asked);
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
