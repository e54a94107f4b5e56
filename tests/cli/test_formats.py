"""Files stored by every released format still open. Add files for a new format; never make the old ones again."""
import shutil
from pathlib import Path

import pytest

from conftest import column, rows, simsurf, table

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize("model", sorted(FORMATS.glob("*/*.model")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_model_predicts_as_it_did(model):
    expected = [row for row in table(model.parent / "predictions.csv") if row["model"] == model.stem]
    found = rows(simsurf("predict", model, model.parent / "points.csv").stdout)
    for name in ["prediction", "sd", "noise_sd"]:
        if expected[0][name]:
            assert column(found, name) == pytest.approx(column(expected, name), rel=1e-5)


@pytest.mark.parametrize("folder", sorted(FORMATS.glob("store-*")), ids=lambda path: path.name)
def test_a_stored_run_reports_and_goes_on(folder):
    shutil.copytree(folder, "out")
    simsurf("report", "out")
    for then, now in zip(table(folder / "results.csv"), table("out/results.csv"), strict=True):
        assert then.items() <= now.items()
    assert "Simulated 0 " in simsurf("run", "out/spec.yaml", "--out", "out", "--set", "metamodels=[cart]").stderr
