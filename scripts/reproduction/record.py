"""The published cells of the MLS papers, and docs/reproduction.csv, which holds what was measured in them."""
import csv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
SPECS = ROOT / "experiments/specs"
RECORD = ROOT / "docs/reproduction.csv"
CAUSES = ROOT / "docs/reproduction-causes.csv"
NOISES = ["gaussian", "simulation"]
# Each published table's spec, and the metamodels that are run beside the paper's.
TABLES: dict[str, tuple[str, list[str]]] = {
    "2016-I": ("salemi2016-table1", ["mls-paper", "auto"]),
    "2016-II": ("salemi2016-table2", ["mls-paper", "auto"]),
    "2016-V": ("salemi2016-table5", ["mls-pilot"]),
    "2016-VI": ("salemi2016-table6", ["mls-pilot"]),
    "2016-VII": ("salemi2016-table7", []),
    "2012-1": ("salemi2012-table1", []),
    "2012-2": ("salemi2012-table2", []),
}
SCORES = ["relative_difference", "relative_difference_se", "relative_difference_achieved", "rsd_achieved"]
TIMES = ["simulate_seconds", "fit_seconds", "predict_seconds", "seconds_per_prediction"]
Row = dict[str, str]


class Cell(NamedTuple):
    table: str
    simulator: str
    dimension: int
    points: int
    rsd: float

    @staticmethod
    def of(row: Row) -> "Cell":
        return Cell(row["table"], row["simulator"], int(row["dimension"]), int(row["points"]), float(row["rsd"]))


# A row for each metamodel, by noise and cell.
Record = dict[tuple[str, Cell], dict[str, Row]]


def read_rows(path: Path) -> list[Row]:
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def published() -> dict[Cell, Row]:
    values: dict[Cell, Row] = {}
    for row in read_rows(SPECS / "published/salemi-relative-difference.csv"):
        values.setdefault(Cell.of(row), {})[row["metamodel"]] = row["published"]
    return dict(sorted(values.items(), key=lambda item: list(TABLES).index(item[0].table)))


def load() -> Record:
    record: Record = {}
    for row in read_rows(RECORD) if RECORD.exists() else []:
        record.setdefault((row["noise"], Cell.of(row)), {})[row["metamodel"]] = row
    return record


def save(record: Record) -> None:
    draft = RECORD.with_suffix(".tmp")
    with open(draft, "w", newline="") as file:
        columns = ["noise", *Cell._fields, "metamodel", "status", "macro_replications", *SCORES, *TIMES]
        writer = csv.DictWriter(file, columns, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for (noise, cell), rows in sorted(record.items()):
            for metamodel, row in rows.items():
                rounded = {name: f"{float(row[name]):.4g}" for name in SCORES + TIMES if row.get(name)}
                writer.writerow({**row, **rounded, **cell._asdict(), "noise": noise, "metamodel": metamodel})
    draft.replace(RECORD)
