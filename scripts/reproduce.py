"""Runs the tables of the MLS papers cell by cell, within a time budget, and writes docs/reproduction.md.

Each cell keeps its store, so running it again with a larger budget only adds macro-replications.
"""
import argparse
import csv
import json
import re
import subprocess
import time
from pathlib import Path

from reproduction_page import ROOT, Cell, Measured, page, published

PILOT = "{type: mls, derivatives: pilot, label: mls-pilot}"
# For each published table: its spec, and the metamodels run beside the paper's.
TABLES = {
    "2016-I": ("salemi2016-table1", ["auto"]),
    "2016-II": ("salemi2016-table2", ["auto"]),
    "2016-V": ("salemi2016-table5", [PILOT]),
    "2016-VI": ("salemi2016-table6", [PILOT]),
    "2016-VII": ("salemi2016-table7", []),
    "2012-1": ("salemi2012-table1", []),
    "2012-2": ("salemi2012-table2", []),
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


def spec_metamodels(spec: str) -> list[str]:
    text = (ROOT / "experiments/specs" / f"{spec}.yaml").read_text()
    listing = re.split(r"\n(?=[a-z])", text.split("\nmetamodels:")[1])[0]
    return re.findall(r"\{[^}]*\}|[a-z][\w-]*", listing)


def run(options: argparse.Namespace, cell: Cell, noise: str, *more: str) -> str:
    settings = {"simulator.type": cell.simulator, "simulator.dimension": cell.dimension,
                "design.points": cell.points, "run_length.rsd": cell.rsd, "noise": noise}
    command = [options.simsurf, "run", TABLES[cell.table][0], "--quiet", "--threads", str(options.threads), *more]
    command += [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def simulation_seconds(options: argparse.Namespace, cell: Cell) -> float:
    """For one macro-replication on one core, by --dry-run."""
    table = run(options, cell, "simulation", "--dry-run", "--set", "metamodels=[nearest]")
    number, unit = re.findall(r"([\d.]+) (s|min|h|days)\b", table)[0]
    return float(number) * SECONDS[unit] / 50


def measure(options: argparse.Namespace, cell: Cell, noise: str, known: Measured) -> None:
    if noise == "simulation" and "rows" not in known:
        known["cost"] = known.get("cost") or simulation_seconds(options, cell)
        if known["cost"] > options.simulate_limit:
            return
    spec, extra = TABLES[cell.table]
    out = options.out / "-".join(map(str, [noise, *cell[1:]]))
    done = known.get("macro_replications", 0)
    wanted = max(1, min(50, int(options.seconds * done / known["seconds"]))) if done else 1
    if wanted <= done:
        return
    start = time.monotonic()
    run(options, cell, noise, "--out", str(out), "--set", f"macro_replications={wanted}",
        "--set", f"metamodels=[{', '.join(spec_metamodels(spec) + extra)}]")
    with open(out / "results.csv") as results:
        known["rows"] = {row["metamodel"]: row for row in csv.DictReader(results)}
    known["seconds"] = known.get("seconds", 0) + time.monotonic() - start
    known["macro_replications"] = wanted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="for each cell; one macro-replication always runs")
    parser.add_argument("--simulate-limit", type=float, default=60,
                        help="skip real simulation that takes more core-seconds for one macro-replication")
    parser.add_argument("--noise", nargs="*", default=["gaussian", "simulation"], help="none: only write the page")
    parser.add_argument("--only", default="", help="a regular expression on TABLE,SIMULATOR,D,N,RSD")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--simsurf", default=str(ROOT / "build/simsurf"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/reproduction")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    def record(cell: Cell, noise: str) -> Path:
        return Path(options.out / f"{noise},{cell.key()}.json")

    def load(cell: Cell, noise: str) -> Measured:
        return dict(json.loads(record(cell, noise).read_text())) if record(cell, noise).exists() else {}

    cells = sorted(published(), key=lambda cell: list(TABLES).index(cell.table))
    for _ in range(2):  # the first pass times one macro-replication, and the second spends the budget
        for noise in options.noise:
            for cell in cells:
                if re.search(options.only, cell.key()):
                    known = load(cell, noise)
                    measure(options, cell, noise, known)
                    record(cell, noise).write_text(json.dumps(known))
                    print(noise, cell.key(), known.get("macro_replications", "not run"), flush=True)
    (ROOT / "docs/reproduction.md").write_text(page(cells, load, {table: TABLES[table][0] for table in TABLES}))


if __name__ == "__main__":
    main()
