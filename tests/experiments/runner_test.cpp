#include <simsurf/experiments/comparison/cell_data.hpp>
#include <simsurf/experiments/comparison/runner.hpp>
#include <simsurf/experiments/comparison/worker.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

const std::string kSmall =
    "simulator: {type: mg1, dimension: 3}\ndesign: {type: sobol, points: 40}\nmacro_replications: "
    "2\nmetamodels: [wls]\n";

Spec spec_of(const std::string& text, const Strings& overrides = {}, double memory = 0) {
  return Spec::load(Scratch().write("spec.yaml", text), {overrides, memory});
}

TEST_CASE("a record too large for the database is stored in pieces", "[experiments]") {
  const Scratch scratch;
  const Path folder = scratch.write("spec.yaml", "").parent_path();
  std::string value(1000, '\0');
  std::iota(value.begin(), value.end(), char{0});
  {
    Store store(folder / "a", Store::Mode::create);
    store.set_largest_piece(64);
    store.write("key", 3, value, Ledger::Kind::result);
    store.write("key", 4, "short", Ledger::Kind::result);
  }
  Store store(folder / "a", Store::Mode::read_only), merged(folder / "b", Store::Mode::create);
  merged.absorb(store);
  CHECK(store.read("key", 3) == value);
  CHECK(merged.read_all("key") == Strings{value, "short"});
}

/// No closed form, a variance that grows along x, and a failure on demand.
class Plain : public Simulator {
 public:
  static inline std::atomic<Index> calls_left{-1};
  explicit Plain(const Options& /*options*/) {}
  Domain domain() const override { return Domain::cube(1, 1, 2); }
  Index default_run_length() const override { return 100; }
  Outcome replicate(Point x, const Replication& run) const override {
    if (calls_left-- == 0) throw WorkError("on demand");
    return x[0] + std::pow(x[0], 3) * run.stream().normal() / std::sqrt(double(run.run_length));
  }
};
const Registration<Plain> plain{{"test-plain", "", {}}};

}  // namespace

TEST_CASE("a bad spec is refused with its line and a remedy", "[experiments]") {
  const std::pair<std::string, std::string> cases[] = {
      {"replication: 5", "spec.yaml:5: unknown key 'replication' in the spec; did you mean 'replications'?"},
      {"design: sobol", ":5: repeated key"},
      {"replications: many", ":5: 'replications' is many; it must be an integer"},
      {"run_length: {rule: fixed, rsd: 0.1}", ":5: a fixed run length"},
      {"sweep: [{design.point: [5]}]", "did you mean 'points'"},
      {"sweep: [{design.points: [40, 3]}]", "wls needs at least 4"},
      {"sweep: [{design.points: [10, 20], seed: [1]}]", "move together"},
      {"sweep: [{design.points: [1e9], simulator.dimension: [2000]}]", "of memory"},
      {"budget: {effort: 1000}", "a budget sets"},
      {"plugins: [nothing.so]", ":5: cannot load"},
      {"slopes: [{of: rmse, against: seed}]", "needs a sweep"},
      {"published: {file: salemi-relative-difference.csv, table: 2016-X}", "no table '2016-X'"},
      {"seed: [1", "not valid YAML"}};
  for (const auto& [line, message] : cases) CHECK_THROWS_WITH(spec_of(kSmall + line), Contains(message));
  for (const auto& [setting, message] : {std::pair("metamodels=[mls-deriv]", "true second derivatives"),
                                         {"metamodels=[likelihood-ratio]", "likelihood statistics"},
                                         {"noise=gaussian", "needs a closed form"},
                                         {"run_length.rule=whitt", "variance formula"}})
    CHECK_THROWS_WITH(spec_of(kSmall, {"simulator=test-plain", setting}), Contains(message));
}

TEST_CASE("sweeps cross their entries, and --set narrows them", "[experiments]") {
  const std::string swept = kSmall +
                            "sweep:\n- {simulator.dimension: [2, 4], design.points: [10, 1e2]}\n- "
                            "{run_length.rsd: [0.1, 0.2, 0.3]}";
  const Spec all = spec_of(swept);
  REQUIRE(all.cells.size() == 6);
  CHECK(all.cells[4].swept == Strings{"4", "100", "0.2"});
  const Spec one = spec_of(swept, {"simulator.dimension=4", "run_length.rsd=0.5"});
  REQUIRE(one.cells.size() == 1);
  CHECK(one.cells[0].swept == Strings{"4", "100", "0.5"});
  CHECK(spec_of(all.manifest.spec).manifest.identity() == all.manifest.identity());
}

TEST_CASE("every bundled spec loads", "[experiments]") {
  REQUIRE(bundled_spec_names().size() > 20);
  for (const std::string& name : bundled_spec_names()) CHECK(Spec::load(name).manifest.name == name);
}

TEST_CASE("the memory limit decides what runs, and how much at once", "[experiments]") {
  const Strings large{"design.points=5000", "metamodels=[kriging, wls]"};
  CHECK_THROWS_WITH(spec_of(kSmall, large, 1e8), Contains("oversized: skip"));
  CHECK_THAT(spec_of(kSmall + "oversized: skip", large, 1e8).cells[0].entries[0].refusal,
             Contains("not run"));
  CHECK(units_at_once(spec_of(kSmall, large, 1e9), 8) == 1);
  CHECK(units_at_once(spec_of(kSmall, large, 2e9), 8) == 3);
}

TEST_CASE("only new work is simulated", "[experiments]") {
  const Scratch scratch;
  const auto simulated = [&](const Strings& overrides, double disk = 1e9) {
    const Spec spec = spec_of(kSmall, overrides);
    Run job(spec, {.out = scratch / "out", .disk_budget = disk});
    job.execute();
    return job.simulated();
  };
  CHECK(simulated({}) == 800);
  CHECK(simulated({}) == 0);
  CHECK(simulated({"metamodels=[mls, wls, switching]", "prediction.points=20"}) == 0);
  CHECK(simulated({"macro_replications=3"}) == 400);
  CHECK(simulated({"sweep=[{design.points: [40, 50]}]"}) == 200);
  CHECK(simulated({"simulator.service_rates=[1, 4]"}) == 800);
  CHECK(simulated({"seed=2"}, 0) == 800);
  CHECK(simulated({"seed=2"}, 0) == 0);
  CHECK(simulated({"seed=2", "metamodels=[mls]"}, 0) == 800);
}

TEST_CASE("a slow point resumes in the middle", "[experiments]") {
  const Scratch scratch;
  const Spec spec = spec_of(kSmall, {"simulator=test-plain", "design.points=1", "metamodels=[nearest]"});
  Store store(scratch / "out", Store::Mode::create);
  NoLedger nothing;
  SamplingMonitor first, second;
  SamplingPlan plan = CellData(spec.cells[0], nothing, first).plan(0);
  plan.checkpoint_seconds = -1;
  Plain::calls_left = 7;
  CHECK_THROWS_WITH(sample_responses(plan, store, "key", first), "on demand");
  const Responses resumed = sample_responses(plan, store, "key", second);
  CHECK(second.replications == 3);
  CHECK(resumed.archive().bytes() == sample_responses(plan, nothing, "key", first).archive().bytes());
}

TEST_CASE("pilot runs reach the wanted RSD, and reference runs stand in for the truth", "[experiments]") {
  const Scratch scratch;
  const Spec spec = spec_of(
      kSmall, {"simulator=test-plain", "design.points=300", "run_length={rule: pilot, rsd: 0.02}",
               "reference={replications: 400, length: 10000}", "metamodels=[{type: polynomial, degree: 1}]"});
  const ResultRow row = run(spec, {.out = scratch / "out"}).rows[0];
  CHECK(row.value("rsd_achieved") == Approx(0.02).epsilon(0.15));
  // The root mean square of x^3 over [1.1, 1.9], over the root of 400 * 10000.
  CHECK(row.value("reference_error") ==
        Approx(std::sqrt((std::pow(1.9, 7) - std::pow(1.1, 7)) / 5.6) / 2000).epsilon(0.03));
  CHECK(row.value("rmse") < 0.01);
}

TEST_CASE("gaussian noise is exactly nominal, and a failing metamodel spares the others", "[experiments]") {
  const Scratch scratch;
  const Results results = run(spec_of(kSmall, {"noise=gaussian", "replications=64", "design.points=500",
                                               "metamodels=[sparse-kriging, wls]"}),
                              {.out = scratch / "out"});
  CHECK_THAT(results.rows[0].status, Contains("failed: the data is not a sparse grid"));
  CHECK(results.rows[1].status == "ok");
  CHECK(results.rows[1].value("rsd_achieved") == Approx(0.1).epsilon(4 / std::sqrt(2.0 * 63000)));
  CHECK_THAT(read_bytes(scratch / "out/table.md"), Contains("noise: gaussian"));
}

}  // namespace simsurf::test
