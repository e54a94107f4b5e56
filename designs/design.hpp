#pragma once

#include <simsurf/core/domain.hpp>
#include <simsurf/core/points.hpp>
#include <simsurf/core/settings/registry.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf {

inline constexpr Index kMostPoints = 1'000'000'000;
inline constexpr Index kMostInputs = 10'000;

/// Points that are ready to simulate.
struct Layout {
  Points points;
  /// For each point: its own number of replications, if the design says. Otherwise empty.
  std::vector<Index> replications{};
};

/// Where to simulate.
class Design {
 public:
  static Registry<Design>& registry();
  virtual ~Design() = default;

  /// The number of points, found without building them. Throws InputError if the design cannot serve this
  /// domain.
  virtual Index size(const Domain& domain) const = 0;
  /// The points, in natural units.
  virtual Points generate(const Domain& domain, Stream stream) const = 0;

  /// The points as they are simulated: each value of its input's kind, all allowed, and no two equal. In a
  /// plain box they are those of `generate`. There may be fewer than `size`.
  virtual Layout lay_out(const Domain& domain, Stream stream) const;
  /// Maps the unit cube onto the region that the design samples.
  virtual Table place(const Domain& domain, Table unit) const { return domain.from_unit(std::move(unit)); }

  /// Whether the points fill the box evenly, so that their density need not be estimated.
  virtual bool is_uniform() const { return false; }
  virtual bool is_lattice() const { return false; }
  /// Whether each macro-replication draws its own points.
  virtual bool is_redrawn() const { return false; }
  virtual double memory(const Domain& domain) const {
    return 8.0 * double(size(domain)) * double(domain.dimension());
  }
  /// Whatever decides the points besides the options, such as a file's content.
  virtual std::string fingerprint() const { return ""; }
};

/// A design of a given number of points that fills the unit cube evenly.
class SpaceFillingDesign : public Design {
 public:
  static std::vector<Option> options(std::vector<Option> more = {});
  explicit SpaceFillingDesign(const Options& options)
      : count_(options.integer("points")), redrawn_(options.flag("redraw")) {}

  virtual Table fill(Index count, Index dimension, Stream& stream) const = 0;

  Index size(const Domain& /*domain*/) const override { return count_; }
  Points generate(const Domain& domain, Stream stream) const override {
    return Points(place(domain, fill(size(domain), domain.dimension(), stream)));
  }
  Layout lay_out(const Domain& domain, Stream stream) const override;
  /// Whether asking `fill` for more points leaves the first ones as they were.
  virtual bool is_sequence() const { return false; }
  bool is_uniform() const override { return true; }
  bool is_redrawn() const override { return redrawn_; }

 private:
  Index count_;
  bool redrawn_;
};

}  // namespace simsurf
