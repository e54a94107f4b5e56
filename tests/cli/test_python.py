"""The Python package."""
import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT, SMALL, calls, column, rows, wait_until, write
from conftest import simsurf as program

if os.environ.get("SIMSURF_CXX_FLAGS"):
    pytest.skip("the interpreter is not built with the sanitizers", allow_module_level=True)
simsurf = pytest.importorskip("simsurf")
pd = pytest.importorskip("pandas")


def shop(price, stock, ads, seed):
    with open("calls.txt", "a") as log:
        log.write(f"{price} {stock} {ads} {seed}\n")
    assert type(stock) is int and type(ads) is bool
    return {
        "loss": (price - 2) ** 2 + abs(stock - 5) - ads + np.random.default_rng(seed).normal(0, 0.1),
        "left": stock / price
    }


INPUTS = {"price": (1, 5), "stock": range(1, 10), "ads": [False, True]}


@pytest.fixture
def frame():
    chance = np.random.default_rng(1)
    frame = pd.DataFrame({"a": chance.uniform(size=60), "kind": pd.Categorical(chance.choice([10, 20, 30], 60))})
    return frame.assign(y=np.sin(4 * frame.a) + (frame.kind == 20) + chance.normal(0, 0.05, 60))


def test_a_function_goes_to_a_decision_and_resumes(capfd):
    goal = {"minimize": "loss", "runs": 120}
    result = simsurf.study(shop, inputs=INPUTS, goal=goal, out="out")
    assert len(calls()) == len(result.runs) == 120 and capfd.readouterr() == ("", "")
    assert (result.best["stock"], result.best["ads"]) == (5, True) and result.best["price"] == pytest.approx(2, abs=0.2)
    assert result.model.responses == ["loss", "left"] and "The best found" in result._repr_html_()
    again = simsurf.study(shop, inputs=INPUTS, goal=goal, out="out", workers=1, fit=False)
    assert not calls() and again.best == result.best and again.runs.equals(result.runs)
    assert simsurf.study(shop, inputs=INPUTS, goal=goal, workers=1, fit=False).runs.equals(result.runs)


def test_a_changed_function_is_never_served_old_runs():
    def levels(offset, **flags):
        return set(simsurf.study(lambda x: offset, {"x": (0, 1)}, replications=1, out="out", fit=False, **flags).runs.y)

    assert levels(1) == {1}
    with pytest.warns(simsurf.SimsurfWarning, match="changed"):
        assert levels(2) == {2}
    with pytest.warns(simsurf.SimsurfWarning):
        assert levels(3, accept_changes=True) == {2}


def test_exceptions_crashes_and_hangs_are_failed_runs():
    def fragile(x):
        if x == 0.5:
            os._exit(7)
        time.sleep(60 if x == 0.25 else 0)
        return 1 / int(x < 0.9) + np.random.normal()

    with pytest.warns(simsurf.SimsurfWarning, match="failed"):
        result = simsurf.study(fragile, {"x": (0, 1)}, replications=1, timeout=1, fit=False)
    causes = dict(zip(result.failures.x, result.failures.cause))
    assert "status 7" in causes.pop(0.5) and "over 1 s" in causes.pop(0.25) and result.runs.y.is_unique
    assert causes and all("Traceback" in cause and "ZeroDivisionError" in cause and x >= 0.9
                          for x, cause in causes.items())
    with pytest.raises(simsurf.WorkError, match="ZeroDivisionError"):
        simsurf.study(lambda x: 1 / 0, {"x": (0, 1)})


def test_python_and_the_program_agree_and_share_files(frame):
    frame.to_csv("d.csv", index=False)
    program("fit", "d.csv", "--categorical", "kind", "--seed", 3, "--out", "theirs")
    model = simsurf.fit(frame, inputs=["a", "kind"], response="y", seed=3)
    model.save("ours")
    expected = column(rows(program("predict", "ours", "d.csv").stdout), "prediction")
    for same in (model, simsurf.load("theirs"), pickle.loads(pickle.dumps(model))):
        assert same.predict(frame).prediction.tolist() == expected
    assert model.optimize(maximize=True)["kind"] == 20 and model.optimize(fix={"kind": 30})["a"] > 0.9
    assert model.sensitivity().input.tolist() == ["a", "kind"] and len(model.suggest(3)) == 3
    assert "<svg" in model.report("r.html").read_text() and "has a typical error of" in repr(model)
    assert simsurf.validate(frame, "y", models=["cart", "kriging"]).metamodel[0] == "kriging"


def test_arrays_errors_and_warnings(frame):
    x = np.random.default_rng(1).uniform(size=(30, 2))
    model = simsurf.fit(x, x @ [1, -2], model="polynomial")
    assert model.predict([[0.5, 0.25]]).prediction[0] == pytest.approx(0)
    with pytest.warns(simsurf.SimsurfWarning, match="extrapolation"):
        model.predict({"x1": 3, "x2": 0.5})
    for message, call in [("no column 'x2'", lambda: model.predict({"x1": [1]})),
                          ("did you mean 'kriging'", lambda: simsurf.fit(frame, model="krigin")),
                          ("the data:2",
                           lambda: simsurf.fit(frame.assign(a=frame.a.mask(frame.index == 2)), inputs=["a"])),
                          ("cannot be called", lambda: simsurf.study(shop, {"price": (0, 1)}))]:
        with pytest.raises(simsurf.InputError, match=message):
            call()


def test_columns_that_differ_only_in_case_stay_apart():
    x = pd.DataFrame(np.random.default_rng(1).uniform(size=(20, 3)), columns=["s", "S", "Lead time"])
    model = simsurf.fit(x, x["s"] + 10 * x["S"] + x["Lead time"], model="polynomial")
    found = model.predict(pd.DataFrame({"lead_time": [0.5], "S": [0.5], "s": [0.25]}))
    assert found["prediction"][0] == pytest.approx(5.75)
    with pytest.raises(simsurf.InputError, match="no column 'S'"):
        model.predict(x.drop(columns="S"))


def test_names_with_units_and_levels_that_pandas_cannot_hold():
    def kiln(heat, liner):
        return {"energy (kWh)": heat + (0 if liner is None else sum(liner)), "mean yield": heat}

    result = simsurf.study(kiln, inputs={"heat": range(1, 5), "liner": [None, (1, 2), [3, 4]]}, workers=1,
                           goal={"minimize": "energy (kWh)", "subject_to": ["mean yield >= 2"], "runs": 60})
    assert (result.best["heat"], result.best["liner"]) == (2, None)
    assert result.model.predict({"heat": [2], "liner": [None]})["energy (kWh)"][0] == pytest.approx(2, abs=0.1)
    with pytest.raises(simsurf.InputError, match="it must be one of"):
        result.model.predict({"heat": [2], "liner": [np.nan]})


def test_numpy_and_pandas_habits():
    result = simsurf.study(lambda n, size: {"y": n * size, "note": "ok", "all": [1, 2]}, replications=1, workers=1,
                           inputs={"n": np.arange(1, 5), "size": np.array([2, 8])}, fit=False)
    assert list(result.runs) == ["n", "size", "replication", "y"]
    assert sorted(result.runs["y"]) == sorted(n * size for n in range(1, 5) for size in (2, 8))

    data = pd.DataFrame({0: np.linspace(0, 1, 9), 1: np.linspace(0, 2, 9)})
    for model in [simsurf.fit(data, 1, model="wls"), simsurf.fit(data[[0]], 2 * data[0], model="wls")]:
        assert model.predict([0.25])["prediction"][0] == pytest.approx(0.5)
    with pytest.raises(simsurf.InputError, match="different orders"):
        simsurf.fit(data[[0]], data[1][::-1])


def test_specs_as_paths_and_dicts():
    write("s.yaml", SMALL)
    program("run", "s.yaml", "--out", "out")
    assert simsurf.run("s.yaml").equals(pd.read_csv("out/results.csv", float_precision="round_trip"))
    spec = {"simulator": {"type": "mg1", "dimension": 2}, "design": {"type": "sobol", "points": 6}, "replications": 2}
    assert simsurf.simulate(spec).rho.unique().tolist() == simsurf.design(spec).rho.tolist()
    assert len(simsurf.study(spec, replications=3, fit=False).runs) == 18
    assert sorted(simsurf.design("lhs", inputs={"n": range(4), "x": (0, 1)}, points=4).n) == [0, 1, 2, 3]


def test_the_regressor_is_a_scikit_learn_estimator(frame):
    from sklearn.utils.estimator_checks import check_estimator
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_estimator(simsurf.Regressor())
    mean, sd = simsurf.Regressor().fit(frame[["a", "kind"]], frame.y).predict(frame[["a", "kind"]], return_std=True)
    assert np.abs(mean - frame.y).max() < 0.2 and 0 < sd.min() <= sd.max() < 0.1


def test_other_threads_run_during_a_fit():
    x = np.random.default_rng(1).uniform(size=(500, 3))
    worker, ticks = threading.Thread(target=simsurf.fit, args=(x, np.sin(5 * x).sum(1)), kwargs={"model": "kriging"}), 0
    worker.start()
    while worker.is_alive():
        time.sleep(0.001)
        ticks += 1
    assert ticks > 20


@pytest.mark.parametrize("work", [
    "simsurf.study(lambda x: time.sleep(600), {'x': (0, 1)}, out='out')",
    "simsurf.fit(x := numpy.random.rand(1900, 9), numpy.sin(9 * x).sum(1))",
    "simsurf.run('mg1-demo', set={'macro_replications': 100000})"])
def test_ctrl_c_leaves_the_process_usable(work):
    # A job in the background inherits a SIGINT that is ignored.
    write("main.py", "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
          f"import numpy, simsurf, time\ntry:\n    open('began', 'w')\n    {work}\nexcept KeyboardInterrupt:\n"
          "    print(len(simsurf.study(lambda x: x, {'x': (0, 1)}, out='out', fit=False).runs), flush=True)\n")
    child = subprocess.Popen([sys.executable, "main.py"], stdout=subprocess.PIPE, text=True)
    wait_until(Path("began").exists)
    time.sleep(0.7)
    child.send_signal(signal.SIGINT)
    assert child.communicate(timeout=30)[0] == "200\n" and child.returncode == 0


def test_numpy_keeps_its_threads():
    script = (
        "import numpy, threadpoolctl\ncount = lambda: [pool['num_threads'] for pool in threadpoolctl.threadpool_info()"
        " if pool['user_api'] == 'blas']\nbefore = count()\nimport simsurf\nafter = count()\n"
        "simsurf.fit(numpy.random.rand(20, 2), model='kriging')\n"
        "assert before == after[:len(before)] == count()[:len(before)]"
    )
    subprocess.run([sys.executable, "-c", script], check=True, env={**os.environ, "OPENBLAS_NUM_THREADS": "2"})


def blocks(language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S))


def test_the_manual_and_the_recipe_for_r_run():
    subprocess.run([sys.executable, write("page.py", blocks("python"))], check=True)
    script = write("page.R", blocks("r") + "\nstopifnot(abs(found$prediction - c(1, 4)) < 0.3)\n")
    subprocess.run(["Rscript", script], check=True, env={**os.environ, "RETICULATE_PYTHON": sys.executable})


def test_pip_installs_a_git_url_and_its_wheel_runs_the_notebook():
    """The clone is of the working tree. It compiles nothing that the compiler cache has from the tests' own build."""
    files = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True).split("\n")
    for file in filter(lambda file: (ROOT / file).is_file(), files):
        Path("source", file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, Path("source", file))
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    subprocess.run(
        f"""set -e
        git -C source init -q; git -C source add -A
        git -C source -c user.name=t -c user.email=t@example.com commit -qm t
        {sys.executable} -m venv --system-site-packages fresh
        fresh/bin/pip wheel -q --no-index --no-deps git+file://$PWD/source
        fresh/bin/pip install -q --no-index simsurf-*.whl
        cp source/examples/clinic/* .; rm -rf source""", shell=True, check=True, env=environment)
    cells = [
        "".join(cell["source"]) for cell in json.loads(Path("clinic.ipynb").read_text())["cells"]
        if cell["cell_type"] == "code"
    ]
    assert cells[0].count("\n") < 14
    check = "print(simsurf.__file__, result.best['cost'], result.best['status'], len(simsurf.design('mg1-demo')) > 0)"
    found = subprocess.check_output(["fresh/bin/python", "-c", "\n".join([*cells, check])], env=environment, text=True)
    assert "/fresh/" in found and found.split()[1:] == ["785.0", "met", "True"] and Path("clinic.html").exists()
