#pragma once

#include <simsurf/simulators/network/spec/blueprint.hpp>

namespace simsurf::network {

/// Fills a blueprint from a spec. The list of methods says which file has each part.
class Reader {
 public:
  Reader(const Options& options, const Domain& domain, Terms& terms, Blueprint& blueprint);
  void read();

 private:
  /// Sets the part of the model that `place` picks out.
  template <class Place, class T>
  void bind(Place place, Formula<T> formula) {
    blueprint_.setters.emplace_back([=](Model& model, Point x) { place(model) = formula(x); });
  }
  template <class Part, class Member, class T>
  void bind(std::vector<Part> Model::*list, Member Part::*member, Formula<T> formula) {
    bind([=, k = (model_.*list).size() - 1](Model& model) -> Member& { return (model.*list)[k].*member; },
         std::move(formula));
  }
  void then(std::function<void(Model&, Point)> step) { blueprint_.setters.push_back(std::move(step)); }
  void warn(const Location& where, const std::string& text) {
    blueprint_.warnings.insert(where.prefix() + text);
  }

  // reader.cpp
  void read_horizon();
  void warn_of_idle_settings();

  // resources.cpp
  template <class Part>
  void read_servers(std::vector<Part> Model::*list, const Value& given);
  void read_pool(const Value& given);
  Index pool_named(const Value& given);
  void read_stock(const Value& given);
  void read_reorder(const Value& given);
  void read_station(const Value& given);
  void read_room(const Options& o);
  void read_batch(const Value& given);
  void read_breakdowns(const Value& given);

  // classes.cpp
  void read_class(const Value& given);
  void read_arrivals(const Options& o);
  void read_balking(const Value& given);

  // routes.cpp
  using StageAt = std::function<Index(Index station, const Location&)>;
  /// Where a customer may go next.
  struct Targets {
    std::vector<Branch> branches{};
    bool shortest = false;
    Formula<std::vector<Branch>> formula{};  // if the probabilities must be worked out
  };
  /// The class whose route is being read, and the stage that this part of it is within.
  struct Scope {
    const Options& customer_class;
    Index within = kNone;
  };
  const Value* at_station(const std::string& key, Index station, const Options& customer_class) const;
  Index add_stage(Index station, const Location& where, const Scope& scope);
  Index station_named(const std::string& name, const Location& where);
  Targets targets(const Value& given, const StageAt& stage_at);
  Formula<std::vector<Branch>> with_chances(std::vector<Branch> branches,
                                            std::vector<Formula<double>> chances, const Value& given);
  void connect(Index from, const Targets& to);
  void connect_inside(Index stage, const Targets& to);
  Targets read_sequence(const Value& given, const Scope& scope);
  void read_routing(const Options& o);

  // route_steps.cpp
  bool is_step(const Value& given) const;
  Targets read_entry(const Value& given, const Scope& scope);
  Targets read_step(const Value& given, const Scope& scope);
  Targets read_action(const std::string& kind, const Options& o, const Scope& scope);
  Index add_step(Action action, const std::string& label, const Options& o, const Scope& scope);
  Index add_group(const Scope& scope);
  Index read_part(const Value& given, const Scope& scope);
  Index read_one_of(const Value& given, const Scope& scope);
  void read_needs(Index stage, const Value& given);
  void read_amounts(Index stage, const Value& given);
  Formula<Distribution> number_or_distribution(const Value& given);
  void check_pools_suffice();
  void check_stocks_suffice();

  const Options& options_;
  const Domain& domain_;
  Terms& terms_;
  Blueprint& blueprint_;
  Model& model_;
  const Value stations_, classes_, pools_, stocks_;
  /// For each named step: its station, and what it needs, as written.
  std::map<std::string, std::pair<Index, std::string>> named_steps_;
};

}  // namespace simsurf::network
