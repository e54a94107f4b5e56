"""Checks simsurf's claims against known truths, and prints the table of docs/audit.md."""
import argparse
import contextlib
import importlib
import math
import multiprocessing
import os
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np

from cells import LEVEL, Cell, Outcome
from families import ORDINARY_NOISES

LEAST_COVERAGE = 0.90
MOST_WITHHELD = 0.10
AVERAGE_COVERAGE = (0.93, 0.98)
# A short run cannot show a cell to be sound. It fails only those that are this many standard errors short.
SLICE_ERRORS = 3

CELLS: list[Cell] = [cell for path in sorted(Path(__file__).with_name("claims").glob("*.py"))
                     for cell in importlib.import_module(f"claims.{path.stem}").CELLS]


class Row(NamedTuple):
    cell: Cell
    claim: str
    outcomes: list[Outcome]

    @property
    def is_interval(self) -> bool:
        return self.outcomes[0].score is not None

    @property
    def counted(self) -> list[Outcome]:
        """A withheld verdict is not a false one, but a withheld interval says nothing of coverage."""
        return [one for one in self.outcomes if not (self.is_interval and one.withheld)]

    @property
    def right(self) -> float:
        return float(np.mean([one.right for one in self.counted])) if self.counted else math.nan

    @property
    def withheld(self) -> float:
        return float(np.mean([one.withheld for one in self.outcomes]))

    def faults(self, errors: float) -> Iterator[str]:
        def slack(share: float, count: int) -> float:
            return errors * math.sqrt(share * (1 - share) / max(count, 1)) + 1e-9
        least = LEAST_COVERAGE if self.is_interval else LEVEL
        if self.right < least - slack(least, len(self.counted)):
            yield f"{self.cell.name}: {self.claim} is right in {self.right:.1%}"
        if self.is_interval and self.cell.noise in ORDINARY_NOISES \
                and self.withheld > MOST_WITHHELD + slack(MOST_WITHHELD, len(self.outcomes)):
            yield f"{self.cell.name}: {self.claim} is withheld in {self.withheld:.0%}"

    def __str__(self) -> str:
        scores = [one.score for one in self.counted if one.score is not None]
        return (f"| {self.cell.design} | {self.cell.noise} | {self.claim} | {len(self.outcomes)} | "
                f"{f'{self.right:.1%}' if self.counted else ''} | {f'{np.mean(scores):.2f}' if scores else ''} | "
                f"{self.withheld:.0%} |")


def trial(task: tuple[int, int]) -> list[Outcome]:
    cell, seed = CELLS[task[0]], task[1]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return cell.trial(seed)
        except Exception as error:
            raise RuntimeError(f"{cell.name}, seed {seed}: {error}") from error


def audit(words: list[str], seeds: int | None, first: int, jobs: int) -> Iterator[Row]:
    with multiprocessing.Pool(jobs) as pool:
        for number, cell in enumerate(CELLS):
            if words and not any(word in cell.name for word in words):
                continue
            claims: dict[str, list[Outcome]] = {}
            for outcomes in pool.imap(trial, [(number, first + k) for k in range(seeds or cell.seeds)]):
                for outcome in outcomes:
                    claims.setdefault(outcome.claim, []).append(outcome)
            yield from (Row(cell, claim, outcomes) for claim, outcomes in claims.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the cells whose names, 'design: noise', have one of these")
    parser.add_argument("--seeds", type=int, help="a slice: this many seeds in each cell, with allowance for chance")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    given = parser.parse_args()

    print("| design | noise | claim | seeds | right | interval score | withheld |\n" + "| --- " * 7 + "|")
    rows = []
    for row in audit(given.words, given.seeds, given.first, given.jobs):
        print(row, flush=True)
        rows.append(row)
    if not rows:
        sys.exit("The cells are:\n" + "\n".join(cell.name for cell in CELLS))
    faults = [fault for row in rows for fault in row.faults(SLICE_ERRORS if given.seeds else 0)]
    if coverages := [row.right for row in rows if row.is_interval and row.counted]:
        average = float(np.mean(coverages))
        print(f"\nOver these {len(coverages)} rows of intervals, the coverage averages {average:.1%}.")
        if not (given.seeds or given.words) and not AVERAGE_COVERAGE[0] <= average <= AVERAGE_COVERAGE[1]:
            faults.append(f"the coverage averages {average:.1%}")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
