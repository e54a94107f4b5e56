#include <nlohmann/json.hpp>

#include <simsurf/experiments/spec/schema.hpp>
#include <simsurf/experiments/spec/spec.hpp>
#include <simsurf/experiments/study/scenario_spec.hpp>

namespace simsurf {
namespace {

using Json = nlohmann::ordered_json;
using Type = Option::Type;

Json object_schema(const std::vector<Option>& options);

Json one_or_list(const Json& item) {
  return {{"anyOf", Json::array({item, {{"type", "array"}, {"items", item}}})}};
}

Json number_schema(const Option& option) {
  Json schema{{"type", option.type == Type::integer ? "integer" : "number"}};
  if (option.minimum > -kInfinity)
    schema[option.open_minimum ? "exclusiveMinimum" : "minimum"] = option.minimum;
  if (option.maximum < kInfinity) schema["maximum"] = option.maximum;
  // YAML 1.1 takes 1e5 for text.
  return {
      {"anyOf", Json::array({schema, {{"type", "string"}, {"pattern", "^[-+]?[0-9.]+[eE][-+]?[0-9]+$"}}})}};
}

Json option_schema(const Option& option) {
  const Json scalar{{"type", {"string", "number", "boolean"}}};
  Json schema = Json::object();
  if (option.type == Type::integer || option.type == Type::number) schema = number_schema(option);
  if (option.type == Type::numbers) schema = one_or_list(number_schema(option));
  if (option.type == Type::text || option.type == Type::path) schema = scalar;
  if (option.type == Type::texts) schema = one_or_list(scalar);
  if (option.type == Type::flag) schema["type"] = "boolean";
  if (option.type == Type::group) schema = object_schema(option.members);
  for (const std::string& choice : option.choices) {
    if (option.type == Type::integer) {
      schema["anyOf"].push_back({{"const", choice}});
      continue;
    }
    schema["enum"].push_back(choice);
    if (parse_number(choice)) schema["enum"].push_back(Json::parse(choice));
  }
  schema["description"] = option.help;
  if (const Json parsed = Json::parse(option.fallback, nullptr, false);
      !option.fallback.empty() && option.type != Type::group)
    schema["default"] = parsed.is_discarded() ? Json(option.fallback) : parsed;
  return schema;
}

/// Nothing is marked as required, since a sweep or a budget may supply it.
Json object_schema(const std::vector<Option>& options) {
  Json schema{{"type", "object"}, {"properties", Json::object()}, {"additionalProperties", false}};
  for (const Option& option : options) schema["properties"][option.name] = option_schema(option);
  return schema;
}

Json component_schema(const Catalogue& catalogue) {
  Json names = Json::array(), cases = Json::array();
  for (const auto& [name, description] : catalogue.descriptions()) {
    names.push_back(name);
    Json own = object_schema(description.options);
    own["properties"]["type"] = {{"const", name}, {"description", description.summary}};
    if (catalogue.kind() == "metamodel")
      own["properties"]["label"] = {{"description", "Its name in the tables."}};
    if (catalogue.kind() == "simulator")
      own["properties"]["deterministic"] = {{"type", "boolean"}, {"description", "The model has no noise."}};
    cases.push_back(
        {{"if", {{"required", {"type"}}, {"properties", {{"type", {{"const", name}}}}}}}, {"then", own}});
  }
  return {
      {"anyOf",
       Json::array({{{"enum", names}},
                    {{"type", "object"}, {"properties", {{"type", {{"enum", names}}}}}, {"allOf", cases}}})}};
}

}  // namespace

std::string spec_schema() {
  Json schema{{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "simsurf spec"}};
  schema.update(object_schema(spec_options()));
  schema["properties"]["simulator"].update(component_schema(Simulator::registry()));
  schema["properties"]["design"].update(component_schema(Design::registry()));
  schema["properties"]["replications"]["anyOf"].push_back(object_schema(precision_options()));
  schema["definitions"]["metamodel"] = component_schema(Metamodel::registry());
  schema["properties"]["metamodels"].update(one_or_list({{"$ref", "#/definitions/metamodel"}}));
  return schema.dump(2) + "\n";
}

}  // namespace simsurf
