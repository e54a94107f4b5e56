#pragma once

#include <numeric>

#include "support.hpp"

namespace simsurf::test {

/// Each response's tally, with the input x at 1.
inline std::vector<Tally> measured(const std::string& rest, Index runs = 30, Index length = 20'000) {
  const auto model = Simulator::registry().make("{type: network, inputs: {x: [0.99, 1]}, " + rest + "}");
  std::vector<Tally> tallies(model->responses().size());
  for (const Outcome& outcome : run_batch(*model, std::vector{1.0}, runs, length))
    for (Index k = 0; k < std::ssize(tallies); ++k) tallies[k].add(outcome.response(k));
  return tallies;
}

inline void check_near(const std::vector<Tally>& tallies, const std::vector<double>& expected) {
  REQUIRE(tallies.size() == expected.size());
  for (std::size_t k = 0; k < expected.size(); ++k) {
    CAPTURE(k, tallies[k].mean(), expected[k]);
    CHECK(z_score(tallies[k], expected[k]) < 3.7);
  }
}

/// The stationary law of a birth-and-death chain.
inline std::vector<double> balance(int most, const std::function<double(int)>& up,
                                   const std::function<double(int)>& down) {
  std::vector<double> law{1};
  for (int n = 0; n < most; ++n) law.push_back(law.back() * up(n) / down(n + 1));
  const double total = std::accumulate(law.begin(), law.end(), 0.0);
  for (double& p : law) p /= total;
  return law;
}

inline double expectation(const std::vector<double>& law, const std::function<double(int)>& of) {
  double total = 0;
  for (int n = 0; n < std::ssize(law); ++n) total += law[n] * of(n);
  return total;
}

inline double erlang_b(int servers, double load) {
  double lost = 1;
  for (int k = 1; k <= servers; ++k) lost = load * lost / (k + load * lost);
  return lost;
}

/// The mean wait of M/M/c, in mean services.
inline double erlang_wait(int servers, double load) {
  const double lost = erlang_b(servers, load);
  return lost / (1 - load / servers * (1 - lost)) / (servers - load);
}

}  // namespace simsurf::test
