"""Runs the tables of the MLS papers cell by cell, within a time budget, into docs/reproduction.csv.

Each cell keeps its store, so running it again with a larger budget only adds macro-replications.
"""
import argparse
import os
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from record import NOISES, ROOT, SPECS, TABLES, TIMES, Cell, Row, load, published, read_rows, save

ADDED = {"auto": "auto", "mls-pilot": "{type: mls, derivatives: pilot, label: mls-pilot}",
         "mls-paper": "{type: mls, constants: paper, label: mls-paper}"}
FEWEST = {"gaussian": 3, "simulation": 1}
FEWEST_IN_MAIN_TABLES = {"gaussian": 10, "simulation": 3}
COUNTS = [2, 3, 5, 10, 20, 50]
SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}


def metamodels(cell: Cell) -> dict[str, str]:
    """The settings of each, by its label."""
    spec, added = TABLES[cell.table]
    listing = re.split(r"\n(?=[a-z])", (SPECS / f"{spec}.yaml").read_text().split("\nmetamodels:")[1])[0]
    own = {re.findall(r"[\w-]+", text.removeprefix("{type"))[0]: text
           for text in re.findall(r"\{[^}]*\}|[a-z][\w-]*", listing)}
    return own | {label: ADDED[label] for label in added}


def fewest(noise: str, cell: Cell, label: str) -> int:
    """The macro-replications that run whatever they cost."""
    return (FEWEST_IN_MAIN_TABLES if cell.table in ("2016-I", "2016-II") and label not in ADDED else FEWEST)[noise]


def folder(options: argparse.Namespace, noise: str, cell: Cell) -> Path:
    """Tables that share a cell share its store."""
    return Path(options.out, "-".join(map(str, [noise, *cell[1:]])))


def run(options: argparse.Namespace, noise: str, cell: Cell, models: list[str], count: int,
        *flags: str) -> tuple[str, float]:
    """The output, and the share of its time for which the program had a core."""
    settings = {"simulator.type": cell.simulator, "simulator.dimension": cell.dimension, "design.points": cell.points,
                "run_length.rsd": cell.rsd, "noise": noise, "macro_replications": count,
                "metamodels": f"[{', '.join(models)}]"}
    if cell.simulator == "jackson":
        settings["simulator.method"] = "jobs"
    command = [options.simsurf, "run", TABLES[cell.table][0], "--quiet", "--threads", "1", *flags]
    command += [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    done = subprocess.run(["/usr/bin/time", "-f", "%P", *command], check=True, capture_output=True, text=True)
    return done.stdout, min(float(done.stderr.split()[-1].rstrip("%").replace("?", "100")) / 100, 1)


def measure(options: argparse.Namespace, noise: str, cell: Cell, known: dict[str, Row]) -> dict[str, Row]:
    models, out = metamodels(cell), folder(options, noise, cell)
    if options.fill is not None:
        models = {label: text for label, text in models.items() if label in options.fill or label not in known
                  or known[label]["status"] != "ok"
                  or int(known[label]["macro_replications"]) < fewest(noise, cell, label)}
    models = {label: text for label, text in models.items() if label not in options.skip}
    if not models:
        return {}
    plan = run(options, noise, cell, ["nearest"], 1, "--dry-run")[0]
    number, unit = re.findall(r"([\d.]+) (s|min|h|days)\b", plan)[0]
    estimate = float(number) * SECONDS[unit]
    if estimate > options.simulate_limit and not out.exists():
        return {label: {"status": "not run: too costly", "simulate_seconds": str(estimate)} for label in models
                if known.get(label, {}).get("status") != "ok"}
    rows: dict[str, Row] = {}
    chosen = list(models)
    for count in [1, *COUNTS]:
        if count > 1:
            # Each metamodel has the budget to itself, so a slow one does not hold back the others.
            seconds = {label: max(estimate / 3, float(row["fit_seconds"]) + float(row["predict_seconds"]))
                       for label, row in rows.items() if row["status"] == "ok"}
            chosen = [label for label in seconds
                      if count * seconds[label] <= options.seconds or count <= fewest(noise, cell, label)]
        if chosen:
            share = run(options, noise, cell, [models[label] for label in chosen], count, "--out", str(out))[1]
            for result, timing in zip(read_rows(out / "results.csv"), read_rows(out / "timings.csv")):
                # Times are those of the first macro-replication, as if it had had a core to itself.
                times = rows.get(result["metamodel"]) or {name: str(share * float(timing[name] or 0)) for name in TIMES}
                rows[result["metamodel"]] = result | {name: times[name] for name in TIMES}
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10,
                        help="for each metamodel in a cell, and three times that for simulating; "
                             "a few macro-replications always run, and more in Tables I and II")
    parser.add_argument("--skip", nargs="*", default=[], metavar="METAMODEL", help="leave these as they are")
    parser.add_argument("--fill", nargs="*", metavar="METAMODEL",
                        help="measure only what the record lacks, and these metamodels")
    parser.add_argument("--simulate-limit", type=float, default=1000,
                        help="skip real simulation that takes more seconds for one macro-replication")
    parser.add_argument("--only", default="", help="a regular expression on NOISE,TABLE,SIMULATOR,D,N,RSD")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="cells at once, on one thread each")
    parser.add_argument("--simsurf", default=str(ROOT / "build/simsurf"))
    parser.add_argument("--out", type=Path, default=ROOT / "results/reproduction")
    options = parser.parse_args()

    groups: dict[Path, list[tuple[str, Cell]]] = {}
    for noise in NOISES:
        for cell in published():
            if re.search(options.only, ",".join(map(str, [noise, *cell]))):
                groups.setdefault(folder(options, noise, cell), []).append((noise, cell))
    lock = threading.Lock()

    def measure_group(group: list[tuple[str, Cell]]) -> None:
        shared: dict[str, Row] = {}
        for noise, cell in group:
            known = load().get(
                (noise, cell), {}) | {label: shared[label]
                                      for label in metamodels(cell) if label in shared}
            rows = measure(options, noise, cell, known)
            shared |= rows
            with lock:
                save(load() | {(noise, cell): known | rows})
                print(noise, *cell, *(row.get("macro_replications", "-") for row in rows.values()), flush=True)

    with ThreadPoolExecutor(options.jobs) as pool:
        list(pool.map(measure_group, groups.values()))


if __name__ == "__main__":
    main()
