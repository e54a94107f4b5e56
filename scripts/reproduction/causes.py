"""Runs the experiments that test why a cell differs from the paper, into docs/reproduction-causes.csv."""
import argparse
import csv
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from record import CAUSES, ROOT, Cell, Row, read_rows

KRIGING = "type: kriging, kernel: gaussian, warp: never"
ONE_BOTTLENECK = "simulator.service_rates=[2.5,3,4.5]"


class Trial(NamedTuple):
    """A cell with one thing changed: options of its metamodel, or settings of its spec."""
    note: str
    cell: Cell
    metamodel: str
    options: str = ""
    settings: tuple[str, ...] = ()
    repeats: int = 10


def mg1(dimension: int, rsd: float, table: str = "2016-I") -> Cell:
    return Cell(table, "mg1", dimension, {5: 500, 25: 5000}[dimension], rsd)


def jackson(dimension: int, rsd: float, table: str = "2016-II") -> Cell:
    return Cell(table, "jackson", dimension, {5: 500, 20: 5000, 25: 5000}[dimension], rsd)


TRIALS = [
    Trial("derivatives", mg1(5, 0.1, "2016-V"), "mls-deriv", "constants: paper"),
    Trial("derivatives", mg1(5, 0.1, "2016-V"), "mls-deriv", "", ("simulator.service_rates=[3,4,4,5]",)),
    Trial("derivatives", mg1(5, 0.1, "2016-V"), "mls-deriv", "constants: paper, mass_upper: 31"),
    Trial("kink", jackson(5, 0.05), "mls", "", (ONE_BOTTLENECK,)),
    Trial("kink", jackson(5, 0.05), "cart", "", (ONE_BOTTLENECK,)),
    Trial("kink", jackson(25, 0.05), "mls", "", (ONE_BOTTLENECK,)),
    Trial("kink", jackson(5, 0.05, "2012-1"), "mls", "", (ONE_BOTTLENECK,)),
    Trial("kink", jackson(20, 0.05, "2012-1"), "mls", "", (ONE_BOTTLENECK,)),
    Trial("kink", Cell("2012-1", "jackson", 75, 50_000, 0.05), "mls", "", (ONE_BOTTLENECK,), 3),
    Trial("network", jackson(5, 0.1), "wls", "", (ONE_BOTTLENECK,)),
    Trial("network", jackson(5, 0.1), "wls", "", ("simulator.service_rates=[1,5,5]",)),
    Trial("network", jackson(5, 0.25), "wls", "", ("simulator.service_rates=[1,5,5]",)),
    Trial("network", jackson(5, 0.1), "wls", "", ("noise=simulation", "replications=8")),
    Trial("network", jackson(5, 0.25), "wls", "", ("noise=simulation", "replications=8")),
    Trial("radius", mg1(5, 0.1), "vanilla-mls", "curvature_bound: 240"),
    Trial("radius", mg1(5, 0.1), "vanilla-mls", "curvature_bound: 0"),
    Trial("steps", mg1(5, 0.05), "cart", "", ("simulator.service_rates=[3,4,4,5]",)),
    Trial("steps", mg1(5, 0.05), "cart", "", ("simulator.service_rates=[1,1,1,1]",)),
    Trial("pruning", mg1(25, 0.1), "cart", "cp: 0, min_split: 2, min_leaf: 1"),
    Trial("pruning", mg1(25, 0.1), "cart", "cp: 0.01"),
    Trial("pruning", mg1(25, 0.05), "cart", "cp: 0.01"),
    Trial("variances", mg1(5, 0.1), "rodeo", "noise: pooled"),
    Trial("variances", mg1(25, 0.1), "rodeo", "noise: pooled", (), 3),
    Trial("variances", mg1(5, 0.1), "rodeo", "noise: pooled, bandwidth: 0.05"),
    Trial("variances", mg1(25, 0.1), "rodeo", "noise: pooled, bandwidth: 0.2", (), 3),
    Trial("likelihood", mg1(5, 0.1), "kriging", "noise: sample, starts: 1"),
    Trial("likelihood", mg1(5, 0.1), "kriging", "noise: sample, starts: 1, isotropic: true"),
]


def run(simsurf: str, trial: Trial) -> Row:
    cell = trial.cell
    own = [KRIGING if trial.metamodel == "kriging" else f"type: {trial.metamodel}",
           "variant: 2012" if cell.table.startswith("2012") else "", trial.options]
    settings = [f"simulator.type={cell.simulator}", f"simulator.dimension={cell.dimension}",
                f"design.points={cell.points}", f"run_length.rsd={cell.rsd}", f"macro_replications={trial.repeats}",
                "metamodels=[{" + ", ".join(filter(None, own)) + "}]", "noise=gaussian", *trial.settings]
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([simsurf, "run", "salemi2016-table1", "--quiet", "--threads", "1", "--out", out,
                        *(word for setting in settings for word in ("--set", setting))],
                       check=True, stdout=subprocess.DEVNULL)
        result = read_rows(Path(out, "results.csv"))[0]
    return {"note": trial.note, **{name: str(value) for name, value in cell._asdict().items()},
            "metamodel": trial.metamodel, "change": trial.options or " ".join(trial.settings),
            "macro_replications": result["macro_replications"],
            **{name: f"{float(result[name]):.4g}"
               for name in ("relative_difference", "relative_difference_se", "rsd_achieved")}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simsurf", default=str(ROOT / "build/simsurf"))
    simsurf = parser.parse_args().simsurf
    rows = [run(simsurf, trial) for trial in TRIALS]
    with open(CAUSES, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
