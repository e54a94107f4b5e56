"""Builds a wheel with CMake. It needs no Python package, so pip can use it without an index."""
import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path
from shutil import which
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
VERSION = re.findall(r"project\(simsurf VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
METADATA = f"""Metadata-Version: 2.1
Name: simsurf
Version: {VERSION}
Summary: Metamodels and decisions for stochastic simulation
Requires-Python: >=3.10
Requires-Dist: numpy
Requires-Dist: pandas
Provides-Extra: sklearn
Requires-Dist: scikit-learn; extra == "sklearn"
"""


def compile_package(build: Path) -> None:
    # The same flags and relative paths as scripts/build, so that the two share a compiler cache.
    environment = {**os.environ, "CCACHE_BASEDIR": str(ROOT), "CCACHE_NOHASHDIR": "1",
                   "CCACHE_SLOPPINESS": "pch_defines,time_macros"}
    configure = ["--preset", "release", "-B", str(build), f"-DPython_EXECUTABLE={sys.executable}",
                 "-DSIMSURF_PYTHON=REQUIRED", "-DCMAKE_BUILD_WITH_INSTALL_RPATH=ON"]
    if which("ccache") is None:
        configure.append("-DCMAKE_CXX_COMPILER_LAUNCHER=")
    try:
        compile_all = ["--build", str(build), "--target", "simsurf_python", "--parallel", str(os.cpu_count())]
        for words in (configure, compile_all):
            subprocess.run(["cmake", *words], cwd=ROOT, env=environment, check=True)
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"simsurf could not be built ({error}). `scripts/packages build` installs what it needs.")


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    build = ROOT / "build-wheel"
    compile_package(build)
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    tag, info = f"{python}-{python}-{re.sub('[-.]', '_', sysconfig.get_platform())}", f"simsurf-{VERSION}.dist-info"
    parts = [*(build / "python/simsurf").glob("*.*"), *build.glob(f"libsimsurf_*.so.{VERSION.split('.')[0]}")]
    files = {f"simsurf/{file.name}": file.read_bytes() for file in parts if file.is_file()}
    files |= {f"simsurf/{file.relative_to(ROOT / 'experiments')}": file.read_bytes()
              for file in (ROOT / "experiments/specs").rglob("*.*")}
    files |= {f"{info}/METADATA": METADATA.encode(), f"{info}/LICENSE": (ROOT / "LICENSE").read_bytes(),
              f"{info}/WHEEL": f"Wheel-Version: 1.0\nGenerator: simsurf\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()}
    record = "".join(f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},"
                     f"{len(data)}\n" for name, data in files.items())
    wheel = f"simsurf-{VERSION}-{tag}.whl"
    with zipfile.ZipFile(Path(wheel_directory, wheel), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {**files, f"{info}/RECORD": f"{record}{info}/RECORD,,\n".encode()}.items():
            archive.writestr(name, data)
    return wheel


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    name = f"simsurf-{VERSION}"
    with tarfile.open(Path(sdist_directory, f"{name}.tar.gz"), "w:gz") as archive:
        for file in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
            archive.add(ROOT / file, f"{name}/{file}")
    return f"{name}.tar.gz"
