"""`ask` and `tell`, on the command line and as simsurf.Study."""
import fcntl
import json
import math
import random
from pathlib import Path

import pytest
from conftest import HAS_PYTHON_PACKAGE, python_model, rows, simsurf, table, write

INPUTS = "inputs: {x: [0, 1], n: {type: integer, range: [1, 4]}, kind: {levels: ['=a', 'b,c']}}"
DESIGN = "design: {type: sobol, points: 6}\nreplications: 2\nmetamodels: [wls]\n"
LINE = "simulator: {type: external, inputs: {x: [0, 1]}, responses: [y, z]}\ndesign: {type: sobol, points: 4}\n" \
    "replications: 1\n"
needs_package = pytest.mark.skipif(not HAS_PYTHON_PACKAGE, reason="it needs the Python package")


def ask(count, *more):
    return rows(simsurf("ask", "s.yaml", "--out", "lab", "--count", count, *more).stdout)


def tell(text, *more, code=0):
    return simsurf("tell", "lab", write("told.csv", text), *more, code=code)


def numbers(tickets):
    return [int(ticket["ticket"]) for ticket in tickets]


def test_a_design_told_in_any_order_gives_the_runs_of_a_local_study():
    model = python_model("answer = {'y': x['x'] + x['n'] + chance.random()}")
    write("model/s.yaml", f"simulator: {{{model}, {INPUTS}}}\n{DESIGN}")
    simsurf("study", "model/s.yaml", "--out", "local", "--no-fit")
    write("s.yaml", f"simulator: {{type: external, {INPUTS}}}\n{DESIGN}")
    assert "simsurf ask" in simsurf("study", "s.yaml", code=2).stderr
    tickets = ask(5) + ask(100, "--new")
    assert list(tickets[0]) == ["ticket", "x", "n", "kind", "replication", "seed"]
    assert numbers(tickets) == list(range(1, 13))
    random.Random(1).shuffle(tickets)
    lines = [(one["ticket"], float(one["x"]) + int(one["n"]) + random.Random(int(one["seed"])).random())
             for one in tickets]
    tell("y,ticket\n" + "".join(f"{y},{number}\n" for number, y in lines[:7]))
    assert json.loads(simsurf("status", "lab", "--json").stdout)["runs"] == 7
    assert not Path("lab/report.html").exists()
    # As a German Excel saves it.
    saved = "".join(f"{number};{y}\r\n".replace(".", ",") for number, y in lines[5:])
    Path("excel.csv").write_text(f"Ticket;Y\r\n{saved};\r\n", encoding="utf-8-sig")
    assert "2 had been told before" in simsurf("tell", "lab", "excel.csv").stderr
    assert Path("lab/runs.csv").read_bytes() == Path("local/runs.csv").read_bytes()
    assert Path("lab/report.html").exists()
    assert simsurf("ask", "s.yaml", "--out", "lab").stdout == "ticket,x,n,kind,replication,seed\n"


def test_tickets_stay_open_until_they_are_told_and_can_fail_or_be_given_back():
    write("s.yaml", LINE)
    first = ask(3)
    assert ask(2) == first[:2]
    assert "stay open: 2, 3" in tell("ticket,y,z,cause\n1,failed,,the belt broke\n2,,,\n3,5,,\n").stderr
    assert [row["cause"] for row in table("lab/failures.csv")] == ["the belt broke"]
    assert numbers(ask(9)) == [2, 3, 4] and ask(9, "--new") == []
    simsurf("tell", "lab", "--give-back", "3", "--failed", "4")
    assert ask(9, "--new") == [first[2]]
    assert numbers(ask(9, "--retry-failed")) == [1, 2, 3, 4] == numbers(ask(9))
    tell("ticket,y,z\n1,1,NA\n2,2,2\n3,3,3\n4,NaN,#DIV/0!\n", "--no-fit")
    assert [(row["y"], row["z"]) for row in table("lab/runs.csv")] == [("1", ""), ("2", "2"), ("3", "3")]
    assert len(table("lab/failures.csv")) == 1 and ask(9, "--no-fit") == []


@pytest.mark.parametrize("row, complaint", [
    ("9,1,1,", "there is no ticket 9"), ("1,2,1,", "ticket 1 was already told, as y = 1, z = 1"),
    ("2,7,7,", "ticket 2 was already told"), ("1,failed,,", "already told"), ("3,much,1,", "y is 'much'"),
    ("2.5,1,1,", "the ticket is '2.5'"), ("3,1,1,7.25", "but this row has 7.25")])
def test_a_wrong_row_is_named_and_changes_nothing(row, complaint):
    write("s.yaml", LINE)
    tickets = ask(4)
    tell(f"ticket,y,z,x\n1,1,1,{float(tickets[0]['x']):.2f}\n")
    message = tell(f"ticket,y,z,x\n2,2,2,\n{row}\n", code=2).stderr
    assert "told.csv:3" in message and complaint in message
    assert numbers(ask(4)) == [2, 3, 4]


def test_an_old_sheet_cannot_answer_a_changed_spec():
    write("s.yaml", LINE)
    ask(4)
    assert numbers(ask(2, "--set", "seed=2")) == [5, 6]
    assert "before the spec's seed" in tell("ticket,y,z\n1,1,1\n", code=2).stderr
    assert numbers(ask(1)) == [1]
    assert "Took 1 result" in tell("ticket,y,z\n1,1,1\n").stderr


def test_a_goal_is_reached_with_the_process_ended_between_calls():
    write("s.yaml", "simulator: {type: external, inputs: {x: [0, 1]}}\ngoal: {minimize: y, runs: 60}\n")
    while tickets := ask(8):
        assert len(tickets) <= 8
        tell("ticket,y\n" + "".join(
            f"{one['ticket']},{(float(one['x']) - 0.3) ** 2 + random.Random(int(one['seed'])).gauss(0, 0.01)}\n"
            for one in tickets))
    assert len(table("lab/runs.csv")) == 60
    assert abs(float(table("lab/best.csv")[0]["x"]) - 0.3) < 0.1  # where the loss is one run's noise


def test_the_lock_that_another_machine_would_hold_keeps_writers_and_readers_out():
    """Over NFS a lock on the folder stays on its machine. What others see is SQLite's, on these bytes."""
    write("s.yaml", LINE)
    ask(1)
    for kind, commands in [(fcntl.LOCK_EX, [("ask", "s.yaml"), ("study", "s.yaml", "--dry-run")]),
                           (fcntl.LOCK_SH, [("ask", "s.yaml")])]:
        with open("lab/store.sqlite", "r+b") as store:
            fcntl.lockf(store, kind, 510, 0x40000002)
            for command in commands:
                assert "wait for it to end" in simsurf(*command, "--out", "lab", code=2).stderr
    assert numbers(ask(2)) == [1, 2]


@needs_package
def test_python_asks_and_tells_across_objects():
    import simsurf as package

    def model(x, fast, seed):
        return math.nan if x > 0.9 else x + fast + random.Random(seed).random()

    keys = {"inputs": {"x": (0, 1), "fast": [False, True]}, "responses": ["y"], "fit": False,
            "design": {"type": "sobol", "points": 12}, "replications": 2}
    while not (todo := (study := package.Study(out="lab", **keys)).ask(10)).empty:
        with pytest.raises(package.InputError, match="open ticket"):
            study.result()
        with pytest.raises(package.InputError, match="row 1: there is no ticket 99"):
            study.tell([{"ticket": todo.ticket[0], "y": 1}, {"ticket": 99, "y": 1}])
        study.tell(todo.assign(y=[model(row.x, row.fast, row.seed) for row in todo.itertuples()])[::-1])
    result, local = study.result(), package.study(model, workers=1, **keys)
    assert result.runs.equals(local.runs) and len(result.failures) == len(local.failures) > 0


@needs_package
def test_python_refines_without_a_folder():
    import simsurf as package
    study = package.Study(inputs={"x": (0, 3)}, refine={"runs": 40}, deterministic=True)
    while not (todo := study.ask(8)).empty:
        study.tell(todo.assign(y=todo.x.map(math.sin)))
    assert study.result().model.predict({"x": 1.0}).iloc[0]["prediction"] == pytest.approx(math.sin(1), abs=0.01)


@needs_package
def test_python_compares_scenarios_by_tickets():
    import simsurf as package
    study = package.Study(inputs={"staff": 3}, responses="wait", scenarios={"today": {}, "more": {"staff": 4}},
                          replications=6)
    while not (todo := study.ask(5)).empty:
        assert list(todo.scenario == "more") == list(todo.staff == 4)
        study.tell(todo.assign(wait=todo.seed % 7 - 2 * todo.staff))
    assert study.result().scenarios.set_index("scenario").difference["more"] == pytest.approx(-2)
