"""Lays out docs/reproduction.md from the results that reproduce.py has gathered."""
import csv
from pathlib import Path
from typing import Any, Callable, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
Measured = dict[str, Any]


class Cell(NamedTuple):
    table: str
    simulator: str
    dimension: int
    points: int
    rsd: float

    def key(self) -> str:
        return ",".join(map(str, self))


def published() -> dict[Cell, dict[str, str]]:
    values: dict[Cell, dict[str, str]] = {}
    with open(ROOT / "experiments/specs/published/salemi-relative-difference.csv") as table:
        for row in csv.DictReader(table):
            cell = Cell(row["table"], row["simulator"], int(row["dimension"]), int(row["points"]), float(row["rsd"]))
            values.setdefault(cell, {})[row["metamodel"]] = row["published"]
    return values


def page(cells: list[Cell], load: Callable[[Cell, str], Measured], specs: dict[str, str]) -> str:
    return ""
