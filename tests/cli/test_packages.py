"""What pip and scripts/package make, each installed in a new environment.

SIMSURF_WHEEL and SIMSURF_CONDA_CHANNEL name a wheel and the folder dist/conda, from scripts/package.
"""
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import ROOT, SIMSURF, write

# What the manylinux tags since 2_28 let a wheel take from the system, of those that could matter here.
ALLOWED = r"(libc|libm|libdl|librt|libpthread|libutil|libresolv|libnsl|libmvec|libatomic|libgcc_s|libstdc\+\+|libz" \
          r"|libexpat|ld-linux[\w-]*)\.so"
STUDY = """
import json, numpy, pandas
def libraries():
    return {line.split()[-1] for line in open("/proc/self/maps") if ".so" in line}
before = libraries()
import simsurf
result = simsurf.study("examples/call-centre/day.yaml", out="python")
print(json.dumps([simsurf.__file__, numpy.__version__, result.best["status"], sorted(libraries() - before),
                  len(simsurf.design("mg1-demo")), len(simsurf.study(lambda x: x, {"x": (0, 1)}, fit=False).runs)]))
"""


def given(variable):
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


def new_environment(*arguments):
    program = next(filter(shutil.which, ["micromamba", "mamba", "conda"]), None) or pytest.skip("it needs micromamba")
    subprocess.run([program, "create", "--yes", "--quiet", "--prefix", Path("fresh").resolve(), "--override-channels",
                    "--channel", "conda-forge", *arguments], check=True)


def run_fresh(program, *words):
    return subprocess.check_output([Path.cwd() / "fresh/bin" / program, *words], text=True, env={"PATH": "/nowhere"})


def does_the_readme_s_study():
    """From the command and from Python. Returns NumPy's version, and the libraries that the package loaded."""
    shutil.copytree(ROOT / "examples", "examples")
    assert run_fresh("simsurf", "--version") == subprocess.check_output([SIMSURF, "--version"], text=True)
    assert "is met" in run_fresh("simsurf", "study", "examples/call-centre/day.yaml", "--out", "command")
    file, numpy, status, loaded, points, runs = json.loads(run_fresh("python", write("go.py", STUDY)))
    assert "/fresh/" in file and status == "met" and points > 0 and runs == 200
    assert Path("command/runs.csv").read_bytes() == Path("python/runs.csv").read_bytes()
    for folder in ("command", "python"):
        page = Path(folder, "report.html").read_text()
        assert page.count("<svg") >= 5 and "<image" in page
    return numpy, loaded


def test_the_wheel_needs_only_numpy_and_pandas():
    wheel = given("SIMSURF_WHEEL")
    new_environment("python=3." + re.search(r"-cp3(\d+)-", wheel.name)[1], "numpy>=2", "pandas", "pip")
    run_fresh("python", "-m", "pip", "install", "--no-index", wheel)
    numpy, loaded = does_the_readme_s_study()
    program = next(Path("fresh/lib").glob("python*/site-packages/simsurf/bin/simsurf")).resolve()
    loaded += re.findall(r"=> (\S+)", subprocess.check_output(["ldd", program], text=True))
    outside = [path for path in loaded if "/site-packages/" not in path and "/lib-dynload/" not in path]
    assert int(numpy.split(".")[0]) >= 2 and "manylinux" in wheel.name and any("openblas" in path for path in loaded)
    assert [path for path in outside if not re.match(ALLOWED, Path(path).name)] == []


def test_the_conda_package_brings_all_that_it_needs():
    new_environment("--channel", given("SIMSURF_CONDA_CHANNEL").resolve().as_uri(), "simsurf")
    _, loaded = does_the_readme_s_study()
    assert [path for path in loaded if "/fresh/" not in path and not re.match(ALLOWED, Path(path).name)] == []


def test_pip_installs_the_checkout():
    """With the options of the tests' own build, the compiler cache has nearly all of it."""
    pytest.importorskip("scikit_build_core")
    options = re.findall(r"^(SIMSURF_WERROR|CMAKE_CXX_COMPILER|CMAKE_CXX_FLAGS_RELEASE):\w+=(.*)",
                         (Path(SIMSURF).parent / "CMakeCache.txt").read_text(), re.M)
    subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "fresh"], check=True)
    subprocess.run(["fresh/bin/python", "-m", "pip", "install", "--quiet", "--no-index", "--no-build-isolation",
                    *(f"--config-settings=cmake.define.{name}={value}" for name, value in options), ROOT],
                   check=True, env={key: value for key, value in os.environ.items() if key != "PYTHONPATH"})
    does_the_readme_s_study()
