#include <simsurf/designs/design.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

double bowl(Point x) { return 2 + x[0] + square(x[1]); }

Table grid_points() {
  return Design::registry()
      .make("{type: sparse-grid, level: 5}")
      ->generate(Domain::cube(2), stream(1))
      .table();
}

/// A sparse grid suits every model. It comes with gradients and statistics, for those that want them.
Observations rich_data() {
  Observations data = observe(grid_points(), bowl, 0.05, 4);
  for (Index i = 0; i < data.size(); ++i) {
    data.details[i].gradient = {1, 2 * data.points->table()(i, 1)};
    data.details[i].gradient_variance = {0.01, 0.01};
    data.details[i].statistics = random_points(4, 4, i).values();
  }
  return data;
}

/// Data that breaks other toolkits, each with the function behind it.
std::map<std::string, std::pair<Observations, Function>> awkward_data() {
  const Table grid = grid_points();
  const auto with_third = [&](const Function& third) {
    Table points(0, 3);
    for (Index i = 0; i < grid.rows(); ++i)
      points.append(std::vector{grid(i, 0), grid(i, 1), third(grid.row(i))});
    return points;
  };
  Table crowded = grid, scaled = grid;
  for (Index i = 0; i < grid.rows(); ++i) {
    crowded.append(std::vector{grid(i, 0) + 1e-13, grid(i, 1)});
    scaled(i, 0) *= 1e-5;
    scaled(i, 1) = 1e9 + 1e4 * grid(i, 1);
  }
  const Function constant = [](Point) { return 7.0; }, zero = [](Point) { return 0.0; },
                 unscaled = [](Point x) {
                   return bowl(std::vector{x[0] * 1e5, (x[1] - 1e9) / 1e4});
                 };
  const Function huge = [](Point x) { return 1e12 * bowl(x); },
                 tiny = [](Point x) { return -1e-12 * bowl(x); };
  Observations partly_exact = observe(grid, bowl, 0.05, 3);
  for (Index i = 0; i < grid.rows(); i += 3) partly_exact.variance[i] = 0;
  std::map<std::string, std::pair<Observations, Function>> cases{
      {"constant input", {observe(with_third([](Point) { return 3; }), bowl, 0.05, 3), bowl}},
      {"collinear inputs",
       {observe(with_third([](Point x) { return 2 * x[0] - x[1]; }), bowl, 0.05, 3), bowl}},
      {"constant response", {observe(grid, constant, 0, 3), constant}},
      {"zero response", {observe(grid, zero), zero}},
      {"some zero variances", {partly_exact, bowl}},
      {"no noise", {observe(grid, bowl, 0, 3), bowl}},
      {"single replications", {observe(grid, bowl, 0.05), bowl}},
      {"nearly equal points", {observe(crowded, bowl, 0.05), bowl}},
      {"unlike scales", {observe(scaled, unscaled, 0.05, 3), unscaled}},
      {"huge response", {observe(grid, huge, 5e10, 3), huge}},
      {"tiny response", {observe(grid, tiny, 5e-14, 3), tiny}}};
  for (auto& entry : cases) {
    Observations& data = entry.second.first;
    data.domain = Domain::around(data.domain.names(), data.points->table());
  }
  return cases;
}

}  // namespace

TEST_CASE("every metamodel is sensible on awkward data, or refuses it clearly", "[metamodels]") {
  for (const auto& [problem, known] : awkward_data())
    for (const auto& [name, description] : Metamodel::registry().descriptions()) {
      CAPTURE(problem, name);
      const auto& [data, truth] = known;
      try {
        const FittedModel model = fit(name, data);
        const Table points = data.points->table();
        const Tally spread(values_of(truth, points));
        CHECK(rmse(model, truth, points) <= 0.75 * std::sqrt(spread.variance()) + 1e-6);
        CHECK(std::isfinite(
            Tally(model.predict(data.domain.from_unit(random_points(20, data.dimension(), 2))).mean).mean()));
      } catch (const InputError& refusal) {
        CHECK_THAT(refusal.what(), Contains("true second derivatives") || Contains("likelihood statistics") ||
                                       Contains("two points are at one node") || Contains("not halves"));
        CHECK((name != "sparse-kriging" || problem == "nearly equal points"));
      }
    }
}

TEST_CASE("every metamodel fits a handful of points, or asks for more", "[metamodels]") {
  for (const auto& [name, description] : Metamodel::registry().descriptions())
    for (const Index n : {1, 2, 3, 4, 6, 9, 13}) {
      CAPTURE(name, n);
      try {
        const FittedModel model = fit(name, observe(random_points(n, 2, n), bowl, 0.05, 1 + n % 2));
        CHECK(std::abs(model.predict(Table(1, 2, 0.5)).mean[0] - 2.75) < 3);
      } catch (const InputError& refusal) {
        CHECK_THAT(refusal.what(), Contains("needs") || Contains("sparse grid"));
      }
    }
}

TEST_CASE("every metamodel predicts the same after saving and loading", "[metamodels]") {
  Strings settings{"{type: mls, variant: 2012, stepwise: false, error_bound: true, cap: theorem3}",
                   "{type: mls, derivatives: pilot}",
                   "{type: polynomial, degree: 3, interactions: false, weights: gls}",
                   "{type: kriging, kernel: gibf, order: [1, 2], trend: linear}",
                   "{type: kriging, rank: 20, mean: 2}",
                   "{type: kriging, gradients: true, kernel: gaussian, tuning_points: 60}",
                   "{type: kriging, warp: always, smoothness: 3/2, form: radial}",
                   "{type: sparse-kriging, kernel: brownian, theta: [1, 2]}",
                   "{type: switching, max_regimes: 2, degree: 2}",
                   "{type: convex, concave: true, lipschitz: 1}",
                   "{type: orthogonal, basis: fourier, terms: 9}",
                   "{type: cart, cp: 0.02, min_split: 4, min_leaf: 2}",
                   "{type: additive, link: log, max_order: 1}",
                   "{type: rodeo, beta: 0.5}",
                   "{type: vanilla-mls, noise_bound: 1}",
                   "{type: nearest, neighbours: 3}",
                   "{type: likelihood-ratio, normalise: true}",
                   "{type: neural, units: 2}",
                   "{type: corrected, base: wls, correction: mls}",
                   "{type: auto, candidates: [wls, cart], stack: false}"};
  for (const auto& entry : Metamodel::registry().descriptions())
    if (entry.first != "mls-deriv") settings.push_back(entry.first);
  const Scratch scratch;
  const Table points = random_points(30, 2, 5);
  for (const std::string& setting : settings) {
    CAPTURE(setting);
    const FittedModel model = fit(setting, rich_data());
    save_model(model, scratch / "m");
    const FittedModel loaded = load_model(scratch / "m");
    const Prediction before = model.predict(points), after = loaded.predict(points);
    CHECK(before.mean == after.mean);
    CHECK(before.sd == after.sd);
    CHECK(before.noise_sd == after.noise_sd);
    CHECK(before.extra.size() == after.extra.size());
    CHECK(largest_gap(before.mean, loaded.mean(points)) < 1e-9);
    CHECK(loaded.metamodel().resolved().yaml() == model.metamodel().resolved().yaml());
  }
}

TEST_CASE("a model file that is cut, changed, foreign or newer is refused by name", "[metamodels]") {
  const Scratch scratch;
  save_model(fit("wls", rich_data()), scratch / "good");
  const std::string bytes = read_bytes(scratch / "good");
  Stream random = stream(1);
  for (int trial = 0; trial < 300; ++trial) {
    std::string changed = bytes;
    const Index place = random.below(trial % 2 == 0 ? 80 : std::ssize(bytes));
    if (trial % 3 == 0)
      changed.resize(place);
    else
      changed[place] = char(changed[place] ^ (1 + random.below(255)));
    REQUIRE_THROWS_MATCHES(load_model(scratch.write("bad.model", changed)), InputError,
                           Catch::Predicate<InputError>([](const InputError& e) {
                             return std::string(e.what()).find("bad.model") != std::string::npos;
                           }));
  }
  CHECK_THROWS_WITH(load_model(scratch.write("m", bytes.substr(0, 500))), Contains("truncated"));
  CHECK_THROWS_WITH(load_model(scratch.write("m", "x,y\n1,2\n")), Contains("not a simsurf model"));
  CHECK_THROWS_WITH(load_model(scratch.write("m", "simsurf-model 9" + bytes.substr(15))), Contains("newer"));
}

}  // namespace simsurf::test
