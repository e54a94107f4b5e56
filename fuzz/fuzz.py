"""Fuzzes one parser from the project's own examples. What fails is left in build-fuzz/PARSER/found."""
import argparse
import os
import subprocess
import tarfile
import zipfile
from io import BytesIO
from pathlib import Path
from typing import Callable, Iterator

ROOT = Path(__file__).resolve().parent.parent


def files(*patterns: str) -> Iterator[bytes]:
    return (path.read_bytes() for pattern in patterns for path in sorted(ROOT.glob(pattern)) if path.is_file())


def tables() -> Iterator[bytes]:
    return (text[:3000] for text in files(*(f"tests/cli/cases/**/*.{end}" for end in ("csv", "dat", "txt"))))


def workbooks() -> Iterator[bytes]:
    import openpyxl
    book, saved = openpyxl.Workbook(), BytesIO()
    for row in [["x", "kind", "on", "y"], *([k, "ab"[k % 2], k < 3, k * 0.5] for k in range(6))]:
        book.active.append(row)
    book.active["D2"].number_format = "0.0%"
    book.active["A7"].number_format = "yyyy-mm-dd"
    book.save(saved)
    with zipfile.ZipFile(saved) as parts:
        yield b"\f".join(name.encode() + b"\n" + parts.read(name) for name in parts.namelist()
                         if name.startswith("xl/") and "theme" not in name)


def archives() -> Iterator[bytes]:
    saved = BytesIO()
    with tarfile.open(fileobj=saved, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, content in [("experiments.csv", b"a,scenario,policy,model\n1,0,p,m\n2,1,p,m\n"),
                              ("y.cls", b"3\n4\n"), ("z.csv", b"0,1\n5,6\n7,8\n")]:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, BytesIO(content))
    yield saved.getvalue()[:3584]


SEEDS: dict[str, Callable[[], Iterator[bytes]]] = {
    "table": lambda: iter([*tables(), *archives()]),
    "shapes": lambda: iter([b"k,a,m,v,r1,r2\n1,2,p,3,4,5\n1,2,q,4,5,6\n2,3,p,5,6,7\n2,3,q,6,7,8\n\fk,b\n1,5\n2,6\n"]),
    "workbook": workbooks,
    "spec": lambda: files("examples/*/*.yaml", "experiments/specs/[gm]*.yaml", "tests/cli/cases/**/*.yaml"),
    "expression": lambda: iter([b"a * 2 + sqrt(abs(b)) <= fixed", b"kind == 'light blue' or not (a > 1e-3 and b != 2)",
                                b"max(a, b, 3) ^ 2 / min(1, exp(-a))", b"kind == red ? round(a) : log(a)"]),
    "model": lambda: (text.split(b"\n", 1)[1] for text in files("tests/cli/formats/*/*.model")),
}


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parser", choices=SEEDS)
    arguments.add_argument("--seconds", type=int, default=600)
    options = arguments.parse_args()
    folder = ROOT / "build-fuzz" / options.parser
    for name in ("corpus", "found", "work"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    for place, seed in enumerate(SEEDS[options.parser]()):
        (folder / "corpus" / f"seed-{place}").write_bytes(seed)
    subprocess.run([ROOT / "build-fuzz/fuzz/simsurf_fuzz", "../corpus", "-artifact_prefix=../found/", "-fork=1",
                    "-ignore_crashes=1", "-timeout=10", f"-max_total_time={options.seconds}"],
                   cwd=folder / "work", env={**os.environ, "SIMSURF_FUZZ": options.parser}, check=False)
    raise SystemExit(any((folder / "found").glob("crash-*")))


if __name__ == "__main__":
    main()
