"""Files stored by every released format still open. Add files for a new format; never make the old ones again."""
import shutil
from pathlib import Path

import pytest

from conftest import column, rows, simsurf, table, write

FORMATS = Path(__file__).parent / "formats"
RELEASE = Path(__file__).parent / "release"


@pytest.mark.parametrize("model", sorted(FORMATS.glob("*/*.model")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_model_predicts_as_it_did(model):
    expected = [row for row in table(model.parent / "predictions.csv") if row["model"] == model.stem]
    found = rows(simsurf("predict", model, model.parent / "points.csv").stdout)
    for name in set(expected[0]) - {"model"}:
        if expected[0][name]:
            assert column(found, name) == pytest.approx(column(expected, name), rel=1e-5)


@pytest.mark.parametrize("folder", sorted(FORMATS.glob("store-*")), ids=lambda path: path.name)
def test_a_stored_run_reports_and_goes_on(folder):
    shutil.copytree(folder, "out")
    simsurf("report", "out")
    for then, now in zip(table(folder / "results.csv"), table("out/results.csv"), strict=True):
        assert then.items() <= now.items()
    assert "Simulated 0 " in simsurf("run", "out/spec.yaml", "--out", "out", "--set", "metamodels=[cart]").stderr


def test_a_stored_search_goes_on():
    shutil.copytree(FORMATS / "study-2", "out")
    assert "Simulated 0 now" in simsurf("study", "out/spec.yaml", "--out", "out", "--no-fit").stdout
    # Its intervals did not allow for skew; the answer, its means and its status stand.
    (then,), (now,) = table(FORMATS / "study-2/best.csv"), table("out/best.csv")
    assert all(now[name] == value for name, value in then.items() if not name.endswith(("_lower", "_upper")))
    said = simsurf("study", "out/spec.yaml", "--out", "out", "--set", "goal.failures=0.5", "--dry-run").stdout
    assert f"Runs: {len(table('out/runs.csv'))} reused" in said


def test_the_first_release_s_store_of_a_program_costs_no_call(monkeypatch):
    shutil.copytree(RELEASE / "command-store", "model")
    Path("out").mkdir()
    shutil.move("model/store.sqlite", "out")
    monkeypatch.setenv("CALLS", str(Path("calls.txt").resolve()))
    simsurf("run", "model/spec.yaml", "--out", "out")
    assert not Path("calls.txt").exists() and {row["status"] for row in table("out/results.csv")} == {"ok"}


def test_the_first_release_s_specs_give_its_numbers():
    for k, spec in enumerate((RELEASE / "specs.yaml").read_text().split("---\n")):
        found = rows(simsurf("simulate", write("s.yaml", spec), "--set", "replications=2").stdout)
        then = [row for row in table(RELEASE / "numbers.csv") if row["spec"] == str(k)]
        assert [float([*row.values()][-1]) for row in found] == pytest.approx(column(then, "y"), rel=1e-12)
