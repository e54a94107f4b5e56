#include <numeric>
#include <set>

#include <simsurf/core/system/cgroup.hpp>
#include <simsurf/designs/design.hpp>

#include "support.hpp"

namespace simsurf::test {
namespace {

Table laid_out(const std::string& design, Index inputs, double lower = 0) {
  return Design::registry().make(design)->lay_out(Domain::cube(inputs, lower, 1), stream(1)).points.table();
}

double least_distance(const Table& x) {
  double least = kInfinity;
  for (Index i = 0; i < x.rows(); ++i)
    for (Index k = 0; k < i; ++k)
      least = std::min(least, std::hypot(x(i, 0) - x(k, 0), x(i, 1) - x(k, 1), x(i, 2) - x(k, 2)));
  return least;
}

TEST_CASE("sixteen scrambled Sobol points fill sixteen strata", "[designs]") {
  const Table x = laid_out("{type: sobol, points: 16, scramble: true}", 5);
  for (Index j = 0; j < 5; ++j) {
    std::set<int> strata;
    for (const double u : x.column(j)) strata.insert(int(16 * u));
    CHECK(strata.size() == 16);
  }
}

TEST_CASE("factorials are orthogonal", "[designs]") {
  for (const auto& [design, inputs, rows] : {std::tuple("factorial", 4, 16),
                                             {"{type: fractional-factorial, resolution: 3}", 7, 8},
                                             {"{type: fractional-factorial, resolution: 5}", 5, 16}}) {
    const Table x = laid_out(design, inputs, -1);
    REQUIRE(x.rows() == rows);
    for (Index j = 0; j < inputs; ++j)
      for (Index k = 0; k < j; ++k) {
        const std::vector<double> a = x.column(j), b = x.column(k);
        CHECK(std::inner_product(a.begin(), a.end(), b.begin(), 0.0) == 0);
      }
  }
  CHECK(laid_out("central-composite", 3).rows() == 15);
}

TEST_CASE("mixtures add to 1, and a maximin hypercube keeps its points apart", "[designs]") {
  const Table mixture = laid_out("{type: mixture, points: 30}", 4);
  for (Index i = 0; i < mixture.rows(); ++i)
    CHECK(std::accumulate(mixture.row(i).begin(), mixture.row(i).end(), 0.0) == Approx(1));
  CHECK(least_distance(laid_out("{type: maximin-lhs, points: 30}", 3)) >
        1.5 * least_distance(laid_out("{type: lhs, points: 30}", 3)));
}

TEST_CASE("the tightest limit of a process's own control groups counts", "[core]") {
  const Scratch root;
  for (const char* folder : {"proc/self", "sys/fs/cgroup/job/step"}) create_directories(root / folder);
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/memory.max", "2000000000\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "150000 100000\n");
  const CgroupLimits limits = CgroupLimits::read(root / "");
  CHECK(limits.bytes == 2e9);
  CHECK(limits.cores == 1.5);
}

}  // namespace
}  // namespace simsurf::test
