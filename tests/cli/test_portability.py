"""A study's files on another machine, or on the same one after it has been updated."""
import shutil
from pathlib import Path

from conftest import calls, python_model, simsurf, table, write


def test_a_project_can_move_and_its_files_do_not_show_where_it_was(tmp_path):
    Path("first").mkdir()
    simulator = python_model('answer = {"y": 1 / (x["a"] < 0.9) + chance.random()}; print(__file__, file=sys.stderr)',
                             "first/model")
    spec = write("first/model/s.yaml", f"simulator: {{{simulator}, inputs: {{a: [0, 1]}}, retries: 0}}\n"
                 "design: {type: sobol, points: 16}\nreplications: 2\n")
    simsurf("study", tmp_path / spec, "--out", tmp_path / "first/out")
    assert table("first/out/failures.csv")
    for name in ("study.model", "resolved-spec.yaml", "report.html"):
        assert tmp_path.name.encode() not in Path("first/out", name).read_bytes()
    shutil.move("first", "second")
    assert "Simulated 0 now" in simsurf("study", "second/out/resolved-spec.yaml", "--out", "second/out").stdout


def test_an_input_of_a_program_may_be_named_y():
    simulator = python_model('answer = {"f": x["x"] - 2 * x["y"]}')
    spec = write("model/s.yaml", f"simulator: {{{simulator}, inputs: {{x: [0, 1], y: [0, 1]}}, responses: [f]}}\n"
                 "design: {type: sobol, points: 16}\nreplications: 1\n")
    simsurf("study", spec, "--out", "out")
    assert len(calls()) == 16
    predicted = simsurf("predict", "out/study.model", write("q.csv", "x,y\n0.5,0.5\n")).stdout.splitlines()
    assert abs(float(dict(zip(*(line.split(",") for line in predicted)))["prediction"]) + 0.5) < 1e-3
