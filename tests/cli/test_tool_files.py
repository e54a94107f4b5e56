"""The files that simulation tools write."""
import csv
import gzip
import json
import resource
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from conftest import CASES, column, rows, simsurf, write


def read(*words):
    """The inputs, the response, the points and the runs."""
    one = json.loads(simsurf("fit", *words, "--model", "{type: polynomial, degree: 0}", "--out", "m",
                             "--json").stdout)["fits"][0]
    return one["inputs"], one["response"], one["points"], one["runs"]


@pytest.mark.parametrize("file, expected", [
    ("run-id-displaces-input/d.csv", (["staff", "load"], "wait", 9, 36)),
    ("netlogo-spreadsheet/d.csv", (["staff"], "wait", 3, 6)), ("boolean-input/d.csv", (["rain", "load"], "wait")),
    ("dakota-spaces/d.dat", (["x1"], "response_fn_1"))])
def test_roles_are_found(file, expected):
    assert read(CASES / file)[:len(expected)] == expected


def test_a_run_counter_takes_no_share_of_the_variance():
    simsurf("fit", CASES / "run-id-displaces-input/d.csv", "--out", "m")
    assert column(rows(simsurf("sensitivity", "m").stdout), "total") == pytest.approx([0.04, 0.96], abs=0.03)


def test_two_spreadsheets_in_one_file_are_refused():
    both = "".join(Path(netlogo_spreadsheet([[k, k % 3, k * k] for k in range(n)])[0]).read_text() for n in (4, 9))
    assert "a file of its own" in simsurf("fit", write("d.csv", both), "--out", "m", code=2).stderr


def test_one_slip_does_not_turn_an_input_into_a_response():
    runs = [[k // 2 / 7, ["fifo", "lifo"][k // 2 % 2], k % 2 + 1, k * k % 11] for k in range(24)]
    runs[0][1] = "FIFO"
    said = simsurf("fit", write("d.csv", lines([["a", "order", "replication", "y"], *runs])), "--out", "m").stderr
    assert "order (FIFO | fifo | lifo)" in said and "spell them alike" in said and "d.csv:3" in said


def test_another_output_is_set_aside_or_warned_of():
    done = simsurf("fit", CASES / "other-outputs-as-inputs/d.csv", "--response", "wait", "--out", "m")
    assert any("cost" in line and "another response" in line for line in done.stderr.splitlines())


def test_predict_asks_only_for_what_the_model_uses():
    simsurf("fit", CASES / "constant-column-required/d.csv", "--out", "m")
    found = rows(simsurf("predict", "m", CASES / "constant-column-required/q.csv").stdout)
    assert float(found[0]["prediction"]) == pytest.approx(1.16, abs=0.05)


def test_an_input_that_rises_with_the_row_stays_an_input():
    assert read(write("d.csv", "staff,wait\n" + "".join(f"{k},{9 / k}\n" for k in range(1, 21))))[0] == ["staff"]


def lines(records, separator=","):
    return "".join(separator.join(map(str, record)) + "\n" for record in records)


def quoted(records):
    return lines([f'"{cell}"' for cell in record] for record in records)


def workbook(runs):
    book = openpyxl.Workbook()
    book.active.append(["Notes about the runs"])
    sheet = book.create_sheet("runs")
    for record in [["a", "b", "y"], *runs]:
        sheet.append(record)
    book.save("d.xlsx")
    return ["d.xlsx"]


def zipped(runs):
    Path("d.csv.gz").write_bytes(gzip.compress(lines([["a", "b", "y"], *runs]).encode()))
    return ["d.csv.gz"]


NETLOGO = [["BehaviorSpace results (NetLogo 6.2.0)"], ["m.nlogo"], ["trial"], ["01/01/2020 10:00:00:000 +0000"],
           ["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"], [0, 9, 0, 9]]


def two_files(runs):
    return [write("1.csv", lines([["a", "b", "y"], *runs[:5]])),
            write("2.csv", lines([["b", "a", "y"], *([b, a, y] for a, b, y in runs[5:])]))]


def units(runs):
    return [write("d.csv", lines([["a", "b", "y"], ["[m]", "[kg]", "[s]"], *runs]))]


def quoted_whole(runs):
    return [write("d.csv", "".join(f'"{line}"\n' for line in lines([["a", "b", "y"], *runs]).split()))]


def dakota(runs):
    body = ([k + 1, "NO_ID", *run] for k, run in enumerate(runs))
    return [write("d.dat", lines([["%eval_id", "interface", "a", "b", "y"], *body], "    "))]


def mesa_steps(runs):
    body = ([k, k % 2, step, a, b, y * step / 2] for k, (a, b, y) in enumerate(runs) for step in range(3))
    return [write("d.csv", lines([["RunId", "iteration", "Step", "a", "b", "y"], *body]))]


def netlogo_table(runs):
    body = ([k + 1, a, b, step, y * step / 2] for k, (a, b, y) in enumerate(runs) for step in range(3))
    return [write("d.csv", quoted([*NETLOGO, ["[run number]", "a", "b", "[step]", "y"], *body]))]


def netlogo_spreadsheet(runs):
    (a, b, y), n = zip(*runs), len(runs)
    return [write("d.csv", quoted([*NETLOGO, ["[run number]", *range(1, n + 1)], ["a", *a], ["b", *b],
                                   ["[steps]", *[9] * n], [], ["[initial & final values]", *["y"] * n], ["", *y]]))]


def jaamsim(runs):
    body = [["Scenario", "Replication", "a", "b", "y"]]
    for k, (a, b, y) in enumerate(runs):
        body.append([k // 2 + 1, k % 2 + 1, a, b, y])
        if k % 2:
            body.append([k // 2 + 1, "", a, b, (y + runs[k - 1][2]) / 2, 0.1])
    return [write("d.dat", lines(body, "\t"))]


def omnet(runs):
    body = [["run", "type", "module", "name", "attrname", "attrvalue", "value"]]
    for k, (a, b, y) in enumerate(runs):
        run = f"General-{k}"
        body += [[run, "runattr", "", "", "repetition", k % 2, ""], [run, "itervar", "", "", "a", a, ""],
                 [run, "itervar", "", "", "b", b, ""], [run, "scalar", "Net.sink", "y", "", "", y]]
    return [write("d.csv", lines(body))]


LAYOUTS = [workbook, zipped, two_files, units, quoted_whole, dakota, mesa_steps, netlogo_table, netlogo_spreadsheet,
           jaamsim, omnet]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_numbers_that_were_written(layout, seed):
    chance = np.random.default_rng(seed)
    points = np.repeat(chance.uniform(-5, 5, (chance.integers(8, 30), 2)), 2, axis=0) * 10.0 ** chance.integers(-3, 4)
    runs = np.c_[points, chance.normal(size=len(points))]
    simsurf("fit", *layout(runs.tolist()), "--model", "{type: polynomial, degree: 1}", "--out", "m",
            "--parameters", "p.csv")
    found = rows(Path("p.csv").read_text())
    expected = np.linalg.lstsq(np.c_[np.ones(len(runs)), points], runs[:, 2], rcond=None)[0]
    assert {row["parameter"]: float(row["estimate"])
            for row in found[:3]} == pytest.approx(dict(zip(["intercept", "a", "b"], expected)))


def test_a_warm_up_and_a_summary_with_standard_errors():
    steps = write("d.csv",
                  lines([["run", "step", "a", "y"], *([k, t, k / 7, t + k] for k in range(6) for t in range(5))]))
    for flags, mean in [([], 6.5), (["--warm-up", 2], 5.5)]:
        read(steps, *flags)
        assert column(rows(simsurf("predict", "m", write("q.csv", "a\n0.3\n")).stdout),
                      "prediction") == pytest.approx([mean])
    assert read(write("d.csv", "a,mean,sem,n\n0.1,1,0.1,5\n0.5,2,0.1,5\n0.9,4,0.2,10\n")) == (["a"], "mean", 3, 20)


@pytest.mark.parametrize("note", ["ok; converged", "servers 1|2|3"])
def test_a_separator_inside_quotes_is_text(note):
    with open("d.csv", "w", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([["x", "y", "note"],
                                                                  *([k / 10, k * k / 7, note] for k in range(30))])
    assert read("d.csv") == (["x"], "y", 30, 30)


@pytest.mark.parametrize("text, message", [
    ('{"simulator": "mg1", "design": {"type": "sobol", "points": 20}},', "comma"),
    ("simulator:\n\ttype: mg1\n", "tab"), ("simulator:\u00a0mg1\n", "breaking space"),
    ("simulator: mg1\ndesign: {type: sobol, points: 9}\nmetamodels: [gp]\n", "simsurf list")])
def test_a_spec_s_fault_is_named(text, message):
    assert message in simsurf("run", write("s.yaml", text), "--dry-run", code=2, timeout=20).stderr


@pytest.mark.parametrize("head, name, tail, value", [
    ("OBJSENSE\n    MAX\n", "x", "", 0), ("", "x", " rhs obj -10\n", -2), ("", "x", "QUADOBJ\n x x 2\n", None),
    ("", "x", "QMATRIX\n x x 2\n", None), ("", "x", "SOS\n S1 SOS s1 1\n x 1\n", None),
    ("", "x", "BOUNDS\n SC b x 3\n", None), ("", "v" * 300, "", -12)])
def test_mps_is_honoured_or_refused(head, name, tail, value):
    write("p.mps", f"NAME T\n{head}ROWS\n N obj\n L c1\nCOLUMNS\n {name} obj -3 c1 1\nRHS\n rhs c1 4\n{tail}ENDATA\n")
    write("s.yaml",
          "simulator: {type: lp, path: p.mps, spread: 1e-9}\ndesign: {type: sobol, points: 1}\nreplications: 1\n")
    done = simsurf("simulate", "s.yaml", code=2 if value is None else 0)
    if value is None:
        assert "p.mps" in done.stderr
    else:
        assert column(rows(done.stdout), "y") == pytest.approx([value], abs=0.05)


def test_files_that_unpack_past_the_limit_are_refused_in_little_memory():
    piece = b"0.5,0.25\n" * 1_000_000
    Path("d.gz").write_bytes(gzip.compress(b"a,y\n") + gzip.compress(piece) * 130)
    with zipfile.ZipFile(workbook([[1, 2, 3]])[0]) as small, zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED,
                                                                             compresslevel=1) as big:
        for name in small.namelist():
            with big.open(name, "w", force_zip64=True) as part:
                part.write(small.read(name))
                for _ in range(115 if name.endswith("sheet1.xml") else 0):
                    part.write(b" " * 9_000_000)
    for name in ("d.gz", "big.xlsx"):
        assert "limit" in simsurf("fit", name, "--out", "m", code=2, timeout=60).stderr
    assert resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss < 1_000_000
