#include <numeric>

#include <simsurf/analysis/inference/intervals.hpp>
#include <simsurf/analysis/questions/criterion.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

using Draw = std::function<double(Stream&)>;

std::vector<double> drawn_values(const Draw& draw, Index count, Stream& chance) {
  std::vector<double> values(count);
  for (double& value : values) value = draw(chance);
  return values;
}

/// The share of 1,500 samples whose interval holds the truth. Its standard error at 95% is 0.6%.
double coverage_of(const Draw& draw, Index count, double truth,
                   const std::function<Estimate(Point)>& interval) {
  constexpr int kSamples = 1500;
  Stream chance = stream(count);
  int held = 0;
  for (int sample = 0; sample < kSamples; ++sample) {
    const Estimate found = interval(drawn_values(draw, count, chance));
    held += int(found.lower <= truth && truth <= found.upper);
  }
  return double(held) / kSamples;
}

double standard_normal(Stream& chance) { return chance.normal(); }
double unit_lognormal(Stream& chance) { return std::exp(chance.normal() - 0.5); }

}  // namespace

TEST_CASE("Shares have the exact bounds that R's binom.test gives", "[analysis]") {
  CHECK(share_interval(0, 13, 0.95).lower == 0);
  CHECK(share_interval(0, 13, 0.95).upper == Approx(1 - std::pow(0.025, 1.0 / 13)));
  CHECK(share_interval(3, 10, 0.95).lower == Approx(0.06673951));
  CHECK(share_interval(3, 10, 0.95).upper == Approx(0.65245285));
  CHECK(runs_to_show_share(0, 0.05, 0.95) == Index(std::ceil(std::log(0.025) / std::log(0.95))));
  CHECK(!runs_to_show_share(0.05, 0.05, 0.95));
}

TEST_CASE("A mean's interval is Student's for symmetric runs, and holds for skewed ones", "[analysis]") {
  const Estimate plain = mean_interval(std::vector{1.0, 2.0, 3.0, 4.0, 5.0}, 0.95);
  CHECK(plain.lower == Approx(1.036757));  // R's t.test
  CHECK(plain.upper == Approx(4.963243));
  const auto interval = [](Point values) { return mean_interval(values, 0.95); };
  CHECK(coverage_of(standard_normal, 12, 0, interval) == Approx(0.955).margin(0.018));
  CHECK(coverage_of(unit_lognormal, 20, 1, interval) > 0.9);
}

TEST_CASE("A loss that another point has shown widens the interval as a binomial bound would", "[analysis]") {
  const std::vector<double> calm(13, 1.0);
  const std::vector<std::vector<double>> alike{{1, 51, 1}}, unlike{{400, 450, 400}};
  const Estimate found = mean_interval(calm, 0.95, Tails::shown(calm, alike));
  CHECK(found.lower == 1);
  CHECK(found.upper - 1 == Approx(50 * share_interval(0, 13, 0.95).upper).epsilon(0.03));
  CHECK(mean_interval(calm, 0.95, Tails::shown(calm, unlike)).upper == 1);
}

TEST_CASE("Quantiles and standard deviations are covered", "[analysis]") {
  std::vector<double> ranks(100);
  std::iota(ranks.begin(), ranks.end(), 1);
  // The ranks that tables give for the median of 100 values.
  CHECK(quantile_interval(ranks, 0.5, 0.95).lower == 40);
  CHECK(quantile_interval(ranks, 0.5, 0.95).upper == 61);
  CHECK(linearised_quantile(ranks, 0.5).value == Approx(50.5));
  const Index least = runs_to_bound_quantile(0.9, 0.95);
  CHECK(quantile_interval(Point(ranks).first(least), 0.9, 0.95).upper == double(least));
  CHECK(quantile_interval(Point(ranks).first(least - 1), 0.9, 0.95).upper == kInfinity);
  const auto sd = [](Point values) { return sd_interval(values, 0.95); };
  CHECK(coverage_of(standard_normal, 30, 1, sd) == Approx(0.96).margin(0.025));
  CHECK(coverage_of([](Stream& chance) { return -std::log(chance.uniform()); }, 40, 1, sd) > 0.92);
}

TEST_CASE("A criterion reads its terms run by run, and warns of a test on a mean", "[analysis]") {
  const ResponseSet responses(Domain{{Input{"speed", 1, 10}}}, {"wait", "mean cost"});
  const auto limits = [&](const std::string& text) {
    return Criterion::limits({text}, responses, {}, Criterion::Source::runs);
  };
  const Criterion chance = limits("probability(wait > 2 * speed) <= 0.1")[0];
  CHECK(chance.terms.at(0).of_run(std::vector{3.0, 7.0, 0.0}) == 1);
  CHECK(chance.terms.at(0).of_run(std::vector{4.0, 7.0, 0.0}) == 0);
  CHECK(chance(std::vector{3.0, 7.0, 0.0, 0.25}) == Approx(0.15));
  CHECK(chance.responses(1) == std::vector<Index>{0});
  CHECK(chance.warnings.empty());
  const Criterion steered = limits("5 <= quantile(mean cost, 0.25)")[0].as_chance(responses);
  CHECK(steered.terms.at(0).of_run(std::vector{3.0, 7.0, 4.0}) == 1);
  CHECK(steered(std::vector{3.0, 7.0, 4.0, 0.25}) == 0);
  CHECK(limits("90 <= wait <= 110 and speed > 2").size() == 3);
  CHECK_THAT(limits("if(wait > 20, 1, 0) <= 0.1")[0].warnings.at(0), Contains("probability(wait > 20)"));
  CHECK_THAT(limits("max(wait) <= 12")[0].warnings.at(0), Contains("quantile(wait, 0.99)"));
  CHECK(limits("if(speed > 2, 1, 0) * max(mean(wait), 1) <= 3")[0].warnings.empty());
  CHECK_THROWS_WITH(limits("quantile(wait, 90) <= 3"), Contains("between 0 and 1"));
  CHECK_THROWS_WITH(limits("probability(wait > mean(wait)) <= 0.5"), Contains("run by run"));
  CHECK_THROWS_WITH(Criterion::limit("sd(wait) <= 1", responses, {}), Contains("only means"));
}

}  // namespace simsurf::test
