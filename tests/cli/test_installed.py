"""The package, used from outside the checkout, and the manual's commands."""
import importlib.util
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from conftest import HAS_PYTHON_PACKAGE, ROOT, SIMSURF, SMALL, column, run_manual, table, write

PLUGIN = """\
#include <simsurf/designs/design.hpp>
#include <simsurf/metamodels/metamodel.hpp>
using namespace simsurf;
namespace {
struct Centre : SpaceFillingDesign {
  using SpaceFillingDesign::SpaceFillingDesign;
  Table fill(Index n, Index d, Stream&) const override { return Table(n, d, 0.5); }
};
struct Level : Surface {
  std::vector<double> mean(const Table& x) const override { return std::vector<double>(x.rows(), LEVEL); }
};
struct Flat : Metamodel {
  explicit Flat(const Options&) {}
  SurfacePtr fit(const Observations&, const FitContext&) const override { return std::make_shared<Level>(); }
};
const Registration<Centre> design{{"centre", "", SpaceFillingDesign::options()}};
const Registration<Flat> metamodel{{"flat", "", {}}};
}
"""


def using(prefix):
    return {**os.environ, "PATH": f"{prefix}/bin:{os.environ['PATH']}", "CMAKE_PREFIX_PATH": str(prefix),
            "CXXFLAGS": os.environ.get("SIMSURF_CXX_FLAGS", "")}


def shell(script, prefix):
    return subprocess.run(["bash", "-euo", "pipefail", "-c", script], env=using(prefix), check=True,
                          stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """The .deb, unpacked; or for a build that could not be one, an installation."""
    folder = tmp_path_factory.mktemp("package")
    if "CONDA_PREFIX" in os.environ or not shutil.which("dpkg-shlibdeps"):
        subprocess.run(["cmake", "--install", Path(SIMSURF).parent, "--prefix", folder], check=True)
        return folder
    subprocess.run(["cpack", "--config", Path(SIMSURF).parent / "CPackConfig.cmake"], cwd=folder, check=True)
    package = next(folder.glob("*.deb"))
    depends = subprocess.check_output(["dpkg-deb", "--field", package, "Depends"], text=True)
    assert all(name in depends for name in ["libtbb", "libyaml-cpp", "libopenblas"])
    subprocess.run(["dpkg-deb", "--extract", package, folder / "root"], check=True)
    return folder / "root/usr"


def test_the_package_runs_a_bundled_spec_from_anywhere(prefix):
    assert str(prefix) in shell("ldd $(which simsurf) | grep simsurf_core", prefix)
    shell("simsurf run salemi2016-table1 --set simulator.dimension=5 --set macro_replications=1", prefix)
    results = table("results/salemi2016-table1/results.csv")
    assert len(results) == 18 and results[0]["published"] == "-58" and {row["status"] for row in results} == {"ok"}
    assert (prefix / "share/bash-completion/completions/simsurf").exists()


@pytest.mark.skipif(not HAS_PYTHON_PACKAGE, reason="built without Python")
def test_the_package_carries_the_python_one(prefix):
    found = shell(f"PYTHONPATH={prefix}/lib/python3/dist-packages python3 -c 'import simsurf; "
                  "print(simsurf.__file__, len(simsurf.design(\"mg1-demo\")))'", prefix)
    assert found.startswith(str(prefix)) and int(found.split()[1]) > 0


def test_another_project_finds_the_library(prefix):
    assert "mls: -6" in shell(f"cmake -S {ROOT}/examples/library -B b && cmake --build b && b/main_job", prefix)


def test_a_project_that_asks_for_the_first_release_finds_this_one(prefix):
    write("CMakeLists.txt", "cmake_minimum_required(VERSION 3.25)\nproject(old CXX)\n"
          "find_package(simsurf 0.1 REQUIRED)\nmessage(STATUS \"found ${simsurf_VERSION}\")\n")
    assert f"found {shell('simsurf --version', prefix).split()[1]}\n" in shell("cmake -S . -B b", prefix)


def test_the_first_release_s_programs_and_headers_compile(prefix):
    release = Path(__file__).parent / "release"
    headers = [name for name in (release / "headers.txt").read_text().split() if "-inl" not in name]
    write("all.cpp", "".join(f"#include <simsurf/{name}>\n" for name in headers))
    shell(f"c++ -std=c++20 -fsyntax-only -I{prefix}/include $(pkg-config --cflags eigen3 clp) all.cpp "
          f"-x c++ {release}/*.cpp.txt", prefix)


def test_each_public_header_compiles_alone(prefix):
    section = (ROOT / "docs/install.md").read_text().split("## The C++ interface")[1].split("\n## ")[0]
    headers = re.findall(r"`([a-z/_]+\.hpp)`", section)
    assert len(headers) >= 10
    shell(f"for h in {' '.join(headers)}; do echo \"#include <simsurf/$h>\" | "
          f"c++ -std=c++20 -fsyntax-only -I{prefix}/include -x c++ -; done", prefix)


def test_a_plug_in_adds_a_design_and_a_metamodel_and_is_never_stale(prefix):
    write("flat.cpp", PLUGIN)
    write("s.yaml", SMALL.replace("sobol", "centre").replace("mls, wls", "flat") + "plugins: [flat.so]\n")
    for level, least, most in [(0, 1, 1), (6, 0.1, 0.6)]:
        shell(f"c++ $CXXFLAGS -std=c++20 -shared -fPIC -DLEVEL={level} -I{prefix}/include flat.cpp -o flat.so\n"
              "simsurf run s.yaml", prefix)
        assert least <= column(table("results/s/results.csv"), "rermse")[0] <= most


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md",
                                  *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/guides/*.md"))])
def test_the_manual_runs_as_printed(page, prefix):
    if "import simsurf" in (ROOT / page).read_text() and not HAS_PYTHON_PACKAGE:
        pytest.skip("built without Python")
    dask = ["--has", "dask"] if importlib.util.find_spec("distributed") else []
    run_manual(page, "--has", "library", *dask, environment=using(prefix))


def test_the_example_of_a_plug_in_builds_and_fits(prefix):
    shutil.copytree(prefix / "share/doc/simsurf/examples/inventory", "inventory")
    shell("cmake -S inventory -B inventory/build -DCMAKE_BUILD_TYPE=Release && cmake --build inventory/build && "
          "simsurf run inventory/inventory.yaml", prefix)
    assert column(table("results/inventory/results.csv"), "rermse")[0] < 0.02
