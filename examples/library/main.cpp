// The main job from C++: run a spec, and read its results.
#include <simsurf/experiments/runner.hpp>

int main(int argc, char** argv) {
  try {
    const auto spec =
        simsurf::Spec::load(argc > 1 ? argv[1] : "mg1-demo", {.overrides = {"macro_replications=2"}});
    for (const simsurf::ResultRow& row : simsurf::run(spec, {.out = "results/from-cpp"}).rows)
      fmt::print("{}: {:.1f}%\n", row.row.label, row.value("relative_difference"));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
