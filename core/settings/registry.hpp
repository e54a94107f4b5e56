#pragma once

#include <functional>
#include <map>
#include <memory>

#include <simsurf/core/settings/options.hpp>

namespace simsurf {

/// What `list` and `describe` say of a simulator, design or metamodel.
struct Description {
  std::string name;
  std::string summary;
  std::vector<Option> options;
  /// A metamodel that suits any data, which `validate` tries when none is named.
  bool general_purpose = false;
};

/// A component with the settings that made it.
template <class Interface>
struct Component {
  std::string type;
  Options options;
  std::shared_ptr<const Interface> object;

  const Interface* operator->() const { return object.get(); }
  const Interface& operator*() const { return *object; }

  /// {type: ..., every option}, from which the registry makes it again.
  Value resolved() const {
    Value result;
    result.set("type", Value::scalar(type));
    for (const Value& item : options.resolved().items) result.set(item.key, item);
    return result;
  }
};

/// The part of a registry that does not depend on the interface.
class Catalogue {
 public:
  /// A catalogue lives as long as the program does.
  explicit Catalogue(std::string kind);
  Catalogue(const Catalogue&) = delete;
  Catalogue& operator=(const Catalogue&) = delete;
  /// Simulators, designs and metamodels, then any others.
  static std::vector<const Catalogue*> all();

  const std::string& kind() const { return kind_; }
  const std::map<std::string, Description>& descriptions() const { return descriptions_; }
  /// Names that were registered twice; the first registration stands.
  const Strings& clashes() const { return clashes_; }

 protected:
  bool add(Description description);
  /// Reads `name` or `{type: name, option: value, ...}`.
  std::pair<std::string, Options> resolve(const Value& given) const;

 private:
  std::string kind_;
  std::map<std::string, Description> descriptions_;
  Strings clashes_;
};

template <class Interface>
class Registry : public Catalogue {
 public:
  using Factory = std::function<std::shared_ptr<const Interface>(const Options&)>;
  using Catalogue::Catalogue;

  void add(Description description, Factory factory) {
    const std::string name = description.name;
    if (Catalogue::add(std::move(description))) factories_[name] = std::move(factory);
  }

  Component<Interface> make(const Value& given) const {
    auto [type, options] = resolve(given);
    return {type, options, factories_.at(type)(options)};
  }
  Component<Interface> make(const std::string& yaml) const { return make(Value::parse(yaml)); }

 private:
  std::map<std::string, Factory> factories_;
};

/// Define one at namespace scope to register a class that has a constructor from `Options`:
///   const Registration<MyQueue> registration{{"my-queue", "A summary.", {options...}}};
template <class Implementation>
struct Registration {
  explicit Registration(Description description) {
    Implementation::registry().add(std::move(description), [](const Options& options) {
      return std::make_shared<const Implementation>(options);
    });
  }
};

}  // namespace simsurf
