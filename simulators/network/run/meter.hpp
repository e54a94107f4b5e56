#pragma once

#include <simsurf/simulators/engine/engine.hpp>
#include <simsurf/simulators/network/model.hpp>

namespace simsurf::network {

/// How a visit, or a stay in the network, ended.
enum class Fate : std::uint8_t { served, lost, abandoned, balked, unfinished };

/// The times of one visit or stay.
struct Spell {
  double total = 0, waited = 0, blocked = 0;
};

/// Turns what happens in a run into its responses. Only what some response needs is recorded.
class Meter {
 public:
  /// Of a stage: its customers who wait or are present, and its servers that work or are blocked. Of a
  /// station: its servers that are down. Of a pool: its members in use. Of a stock: its units.
  enum Level : std::uint8_t { waiting, present, working, blocked, down, staff, on_hand, backlog, kLevels };

  explicit Meter(const Model& model);
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;

  bool wants(Level level) const { return (wanted_ >> level & 1U) != 0; }
  void change(Level level, Index where, double now, double step) {
    if (wants(level)) record_change(level, where, now, step);
  }
  void end_visit(Index stage, Fate fate, bool measured, double began, const Spell& spell) {
    record(by_visit_[stage], fate, measured, began, spell);
  }
  void end_stay(Index stage, Fate fate, bool measured, double began, const Spell& spell) {
    record(by_stay_[stage], fate, measured, began, spell);
  }
  /// The run stops during a visit whose wait is over. The measures of waits count it, as served.
  void cut_visit(Index stage, double began, double waited);
  bool counts_visits() const { return counts_visits_; }

  /// A change in the servers of a station (`working`), the members of a pool (`staff`), or the servers that
  /// could break down (`down`): in those that the schedule has, and in those besides, as in overtime.
  void change_duty(Level level, Index where, double now, Index scheduled, Index besides);
  void count_demand(Index stock, Index stage, bool measured, double now, double units, bool filled);
  void count_order(Index stock, double now);

  /// Averages over time, and throughputs, are between these two.
  void open(double now);
  void close(double now);
  /// Adds another day's customers to the measures that are pooled.
  void absorb(const Meter& day);
  /// `end` is when the last measured customer left.
  std::vector<double> responses(double end);

 private:
  struct Gauge {
    Measure measure;
    std::optional<Level> of{};      // the level that it averages, if any
    double Spell::*time = nullptr;  // likewise
    bool only_sums = true;
    std::array<Index, 5> fates{};
    Index completions = 0;
    double total = 0, demanded = 0;
    std::vector<double> values{};
    TimeAverage level{}, besides{};
    double scheduled = 0, peak = 0, peak_checked = 0;
    double opened = 0, closed = kMissing;
    /// Of a series. What is counted goes straight to its interval; a level is copied there as each ends.
    std::vector<Gauge> intervals{};
    Index intervals_ended = 0;
  };
  using Gauges = std::vector<Gauge*>;

  void record(const Gauges& gauges, Fate fate, bool measured, double began, const Spell& spell) const {
    for (Gauge* gauge : gauges) {
      if (gauge->measure.every > 0) [[unlikely]]
        record_in_series(*gauge, fate, began, spell);
      else
        record(*gauge, fate, measured, spell);
    }
  }
  static void record(Gauge& gauge, Fate fate, bool measured, const Spell& spell) {
    gauge.completions += fate == Fate::served ? 1 : 0;
    if (!measured) return;
    ++gauge.fates[std::size_t(fate)];
    if (fate != Fate::served) return;
    if (gauge.measure.kind == Response::service_level)
      gauge.total += spell.waited <= gauge.measure.within ? 1 : 0;
    if (gauge.time == nullptr) return;
    if (gauge.only_sums)
      gauge.total += spell.*gauge.time;
    else
      keep(gauge, spell.*gauge.time);
  }
  static void keep(Gauge& gauge, double value);
  static void check_peak(Gauge& gauge, double now);
  static void open(Gauge& gauge, double now);
  void close(Gauge& gauge, double now) const;
  void record_change(Level level, Index where, double now, double step);
  void attach(Gauge& gauge);
  bool counts_servers_of(const Measure& measure, Index station) const;
  double servers_on_duty(const Measure& measure, double from, double to) const;
  double response(Gauge& gauge, double end) const;

  // series.cpp
  void divide(Gauge& gauge) const;
  /// The gauge itself if it is no series. Null past the horizon.
  Gauge* interval_at(Gauge& gauge, double time) const;
  void record_in_series(Gauge& gauge, Fate fate, double began, const Spell& spell) const;
  void end_intervals(Gauge& gauge, double now) const;

  const Model& model_;
  std::vector<Gauge> gauges_;
  std::vector<Gauges> by_visit_, by_stay_;
  std::array<std::vector<Gauges>, kLevels> by_level_;
  unsigned wanted_ = 0;
  bool counts_visits_ = false;
};

}  // namespace simsurf::network
