#pragma once

#include <simsurf/simulators/simulator.hpp>

namespace simsurf {

/// A known function plus normal noise. A run averages `run_length` draws, and the truth is found once for a
/// batch.
class NoisyFunction : public Simulator {
 public:
  static std::vector<Option> options(std::vector<Option> own, const std::string& absolute,
                                     const std::string& relative) {
    own.push_back(
        Option::number("noise_sd", absolute, "The standard deviation of a replication's noise.").range(0));
    own.push_back(
        Option::number("relative_noise", relative,
                       "Further noise, with this share of the function's value as its standard deviation.")
            .range(0));
    return own;
  }

  explicit NoisyFunction(const Options& options)
      : absolute_(options.number("noise_sd")), relative_(options.number("relative_noise")) {}

  virtual double value(Point x) const = 0;

  std::optional<double> truth(Point x) const override { return value(x); }
  Index default_run_length() const override { return 1; }
  Index batch_size() const override { return 4096; }

  Outcome replicate(Point x, const Replication& replication) const override {
    Outcome outcome;
    replicate_batch(x, replication, {&outcome, 1});
    return outcome;
  }

  void replicate_batch(Point x, Replication first, std::span<Outcome> outcomes) const override {
    const double mean = value(x),
                 sd = std::hypot(absolute_, relative_ * mean) / std::sqrt(double(first.run_length));
    for (Outcome& outcome : outcomes) {
      outcome.y = mean + sd * first.stream().normal();
      ++first.index;
    }
  }

 private:
  double absolute_, relative_;
};

}  // namespace simsurf
