#pragma once

#include <simsurf/simulators/engine/engine.hpp>
#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// How a visit, or a stay in the network, ended.
enum class Fate : std::uint8_t { served, lost, abandoned, balked };

/// The times of one visit or stay.
struct Spell {
  double total = 0, waited = 0, blocked = 0;
};

/// Turns what happens in a run into its responses. Only what some response needs is recorded.
class Meter {
 public:
  /// Of a stage: its customers who wait or are present, and its servers that work or are blocked. Of a
  /// station: its servers that are down. Of a pool: its staff who work.
  enum Level : std::uint8_t { waiting, present, working, blocked, down, staff, kLevels };

  explicit Meter(const Model& model);

  void change(Level level, Index where, double now, double step) {
    if ((wanted_ >> level & 1U) != 0) record_change(level, where, now, step);
  }
  void end_visit(Index stage, Fate fate, bool measured, const Spell& spell) {
    record(by_visit_[stage], fate, measured, spell);
  }
  void end_stay(Index stage, Fate fate, bool measured, const Spell& spell) {
    record(by_stay_[stage], fate, measured, spell);
  }
  bool counts_visits() const { return counts_visits_; }

  /// Averages over time, and throughputs, are between these two.
  void open(double now);
  void close(double now);
  /// `end` is when the last measured customer left.
  std::vector<double> responses(double end);

 private:
  struct Gauge {
    Measure measure;
    double Spell::*time = nullptr;  // that it averages, if any
    bool keeps_values = false;
    std::array<Index, 4> fates{};
    Index completions = 0;
    double total = 0;
    std::vector<double> values{};
    TimeAverage level{};
    double closed = kMissing;
  };
  using Gauges = std::vector<Gauge*>;

  static void record(const Gauges& gauges, Fate fate, bool measured, const Spell& spell) {
    for (Gauge* gauge : gauges) {
      gauge->completions += fate == Fate::served ? 1 : 0;
      if (!measured) continue;
      ++gauge->fates[std::size_t(fate)];
      if (fate != Fate::served) continue;
      if (gauge->keeps_values)
        keep(*gauge, spell.*gauge->time);
      else if (gauge->time != nullptr)
        gauge->total += spell.*gauge->time;
      else
        gauge->total += spell.waited <= gauge->measure.within ? 1 : 0;
    }
  }
  static void keep(Gauge& gauge, double value);
  void record_change(Level level, Index where, double now, double step);
  void attach(Gauge& gauge);
  bool counts_servers_of(const Measure& measure, Index station) const;
  double servers_on_duty(const Measure& measure, double now) const;

  const Model& model_;
  std::vector<Gauge> gauges_;
  std::vector<Gauges> by_visit_, by_stay_;
  std::array<std::vector<Gauges>, kLevels> by_level_;
  unsigned wanted_ = 0;
  bool counts_visits_ = false;
  double opened_ = 0;
};

}  // namespace simsurf::network
