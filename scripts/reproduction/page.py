"""Prints docs/reproduction.md from docs/reproduction.csv."""
import re
from typing import Iterable

from explanations import FAR, NOTES, distance, explain
from record import CAUSES, NOISES, SPECS, TABLES, Cell, Record, Row, load, published, read_rows

LARGEST_DENSE = 10_000
INTRODUCTION = """\
# Reproduction

The tables of Salemi, Nelson and Staum (2012, 2016), published beside measured, with one set of defaults. A value is the
relative difference, 100 (RERMSE − RSD) / RSD: lower is better, and −100 is perfect. After it come its standard error
and, in brackets, the number of macro-replications; the papers have 50. A letter leads to the [note](#notes) on
a value more than 15 points from the paper's.

`gaussian` rows add normal noise of exactly the nominal RSD to the closed form. `simulation` rows really simulate, and
give the RSD that was achieved. Both are scored against the nominal RSD, as in the papers;
[reproduction.csv](reproduction.csv) also scores against the achieved one. `auto` and `mls-pilot`
(`{type: mls, derivatives: pilot}`) are not in the papers. `mls-paper` is `{type: mls, constants: paper}`: the paper's
own constants, without [our guards](methods/mls.md#departures-from-the-papers), and so the fairer match for its `mls`.
A † marks `kriging` by the approximate [solver `vecchia`](methods/kriging.md#solvers), at sizes where the papers could
not run it.

The command under each heading runs the table in full; add `--set noise=gaussian` for those rows.
[Reproduce a paper](guides/reproduce-a-paper.md) shows the quick forms. The values here come from
`scripts/reproduction/measure.py`, which runs the same specs a cell at a time, with as many macro-replications as a
budget of time allows. `scripts/reproduction/page.py` prints this page. Times are for one core of a virtual AMD EPYC
machine, and vary by a third between runs.
"""


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds >= 5400 else f"{seconds / 60:.0f} min"


def letter_of(note: str) -> str:
    return f"**{chr(ord('a') + list(NOTES).index(note))}**"


def score(row: Row) -> str:
    error = f" ± {float(row['relative_difference_se']):.1f}" if row["relative_difference_se"] else ""
    return f"{float(row['relative_difference']):+.0f}{error} ({row['macro_replications']})".replace("-", "−")


def value(noise: str, cell: Cell, metamodel: str, record: Record, paper: Row) -> str:
    row = record[noise, cell][metamodel]
    if row["status"] != "ok":
        return re.sub(r"\S+ needs about (.*?) of memory.*", r"needs \1", row["status"])
    note = explain(noise, cell, metamodel, record, paper.get(metamodel, ""))
    letter = f" {letter_of(note)}" if note else ""
    mark = " †" if metamodel == "kriging" and cell.points > LARGEST_DENSE else ""
    return score(row) + mark + letter


def accuracy_rows(cell: Cell, metamodels: list[str], record: Record, paper: Row) -> Iterable[list[str]]:
    yield [f"`{cell.simulator}`, {cell.dimension}, {cell.points:,}", str(cell.rsd), "published",
           *(paper.get(name, "").replace("-", "−") for name in metamodels)]
    for noise in NOISES:
        first = record[noise, cell][metamodels[0]]
        if first["status"] == "not run: too costly":
            cost = duration(float(first["simulate_seconds"]))
            yield ["", "", noise, f"not run: {cost} a macro-replication", *[""] * (len(metamodels) - 1)]
        else:
            achieved = f"{float(first['rsd_achieved']):.3f}" if noise == "simulation" else ""
            yield ["", achieved, noise, *(value(noise, cell, name, record, paper) for name in metamodels)]


def print_accuracy(table: str, record: Record) -> None:
    cells = {cell: paper for cell, paper in published().items() if cell.table == table}
    # The added rows stand last, whenever they were measured.
    added = TABLES[table][1]
    metamodels = [name for name in record[NOISES[0], next(iter(cells))] if name not in added] + added
    print(f"\n## {table.replace('-', ', Table ')}\n\n`simsurf run {TABLES[table][0]}`\n")
    print_table(["simulator, d, n", "RSD", "", *metamodels],
                (row for cell, paper in cells.items() for row in accuracy_rows(cell, metamodels, record, paper)))


def print_counts(record: Record) -> None:
    def counts(table: str, noise: str) -> str:
        gaps = [distance(record[noise, cell][name]["relative_difference"], printed)
                for cell, paper in published().items() if cell.table == table
                for name, printed in paper.items() if printed[-1:].isdigit()]
        better, worse = sum(gap < -FAR for gap in gaps), sum(gap > FAR for gap in gaps)
        return f"{len(gaps) - better - worse}, {better}, {worse}"

    print(f"\n## Summary\n\nThese are the numbers of published cells that agree to within {FAR} points, are better, "
          "and are worse.\n")
    print_table(["table", *NOISES],
                ([table.replace("-", ", Table "), *(counts(table, noise) for noise in NOISES)] for table in TABLES))


def print_causes(record: Record) -> None:
    def line(trial: Row) -> list[str]:
        cell, name = Cell.of(trial), trial["metamodel"]
        return [letter_of(trial["note"]), f"`{name}`",
                f"`{cell.simulator}`, {cell.dimension}, {cell.points:,}, {cell.rsd}",
                published()[cell][name].replace("-", "−"), score(record["gaussian", cell][name]),
                f"`{trial['change']}`", score(trial)]

    print("\n## Tests of the causes\n\nEach row changes one thing in a `gaussian` cell, by an option of the metamodel "
          "or by `--set`.\n`scripts/reproduction/causes.py` runs them in under a minute.\n")
    print_table(["note", "metamodel", "simulator, d, n, RSD", "published", "as above", "change", "with it"],
                map(line, read_rows(CAUSES)))


def print_times(column: str, record: Record) -> None:
    paper: dict[tuple[int, int], Row] = {}
    for row in read_rows(SPECS / "published/salemi-seconds.csv"):
        paper.setdefault((int(row["dimension"]), int(row["points"])), {})[row["metamodel"]] = row[column]
    rows = []
    for (d, n), theirs in paper.items():
        ours = next(found for (noise, cell), found in record.items() if noise == "gaussian"
                    and cell[1:] == ("mg1", d, n, 0.1) and cell.table in ("2016-V", "2016-VI", "2016-VII"))
        rows.append([f"{d}, {n:,}", *((f"{float(f'{float(ours[name][column]):.2g}'):g}" if ours[name]["status"] == "ok"
                                       else "not run") + f" ({theirs[name]})" for name in theirs)])
    print_table(["d, n", *next(iter(paper.values()))], rows)


def main() -> None:
    record = load()
    print(INTRODUCTION, end="")
    print_counts(record)
    for table in TABLES:
        print_accuracy(table, record)
    print("\n`simsurf run salemi2012-figure2` plots that table's errors against n, and fits their slopes.")
    print("\n## 2016, Tables III and IV\n\n`simsurf run salemi2016-table3 --threads 1`, and `salemi2016-table4`. "
          "Seconds at RSD 0.1, with the\npublished ones, for R on other hardware, in brackets. To set up:\n")
    print_times("fit_seconds", record)
    print("\nFor one prediction:\n")
    print_times("seconds_per_prediction", record)
    print("\n## Notes\n")
    for note, text in NOTES.items():
        print(f"- {letter_of(note)} {text}")
    print_causes(record)


if __name__ == "__main__":
    main()
