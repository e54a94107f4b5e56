"""The Python package."""
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import simsurf

from conftest import MPIRUN, ROOT, SMALL, calls, column, needs_r, rows, wait_until, write
from conftest import simsurf as program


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
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/guides/python.md").read_text(), re.S))


def test_the_manual_runs():
    done = subprocess.run([sys.executable, write("page.py", blocks("python"))], capture_output=True, text=True)
    assert done.returncode == 0 and "The best found" in done.stdout, done.stderr


def test_the_recipe_for_r_runs():
    needs_r("reticulate")
    if "CONDA_PREFIX" in os.environ:
        pytest.skip("the system's R cannot load an environment's libraries")
    script = write("page.R", blocks("r") + "\nstopifnot(abs(found$prediction - c(1, 4)) < 0.3)\n")
    subprocess.run(["Rscript", script], check=True, env={**os.environ, "RETICULATE_PYTHON": sys.executable})


def test_the_notebook_staffs_the_clinic(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples/clinic")
    cells = json.loads((ROOT / "examples/clinic/clinic.ipynb").read_text())["cells"]
    names = {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    assert (names["result"].best["cost"], names["result"].best["status"]) == (785, "met")
    assert "<svg" in Path("clinic.html").read_text()


def test_each_row_gets_its_own_number_whatever_the_array_s_layout():
    x = np.linspace(0, 1, 40).reshape(20, 2)[:, :1]
    model = simsurf.fit(x, 2 * x[:, 0], model="polynomial")
    for points in ([0.1, 0.5, 0.9], np.array([0.9, 7, 0.5, 7, 0.1])[::-2], np.float32([[0.1], [0.5], [0.9]])):
        assert model.predict(points).prediction.tolist() == pytest.approx([0.2, 1.0, 1.8])


def test_an_input_may_be_named_y():
    square = {"x": (-1, 1), "y": (-1, 1)}
    result = simsurf.study(lambda x, y: {"f": x * x + (y - 0.5) ** 2}, square, goal={"minimize": "f", "runs": 60})
    assert result.best["y"] == pytest.approx(0.5, abs=0.1)
    runs = simsurf.study(lambda x, y: x + y, square, fit=False).runs
    assert (runs["response"] == runs["x"] + runs["y"]).all()
    assert list(simsurf.design("lhs", inputs=square, points=4)) == ["x", "y"]
    with pytest.raises(simsurf.InputError, match="'y' is taken"):
        simsurf.study({"simulator": {"type": "command", "command": ["true"], "inputs": square}, "design": "sobol"})


def test_two_whole_numbers_in_a_list_are_a_range_and_warn():
    with pytest.warns(simsurf.SimsurfWarning, match=r"continuous range.*range\(3, 6\).*'levels': \[3, 5\]"):
        assert simsurf.design("lhs", inputs={"staff": [3, 5]}, points=9).staff.nunique() == 9
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simsurf.design("lhs", inputs={"a": (3, 5), "b": [3.0, 5.0], "c": [False, True], "d": [3, 4, 5]}, points=9)


@pytest.mark.parametrize("wrap", [lambda value: value, lambda value: {"y": value, "z": 1, "remark": "fine"}])
def test_text_for_a_response_is_a_failed_run(wrap):
    with pytest.warns(simsurf.SimsurfWarning, match="failed"):
        result = simsurf.study(lambda x: wrap({0.25: "0.25", 0.75: "diverged"}.get(x, np.array([x]))), {"x": (0, 1)},
                               replications=1, fit=False)
    causes = dict(zip(result.failures.x, result.failures.cause))
    assert set(causes) == {0.25, 0.75} and "the text 'diverged'" in causes[0.75]
    assert len(result.runs) == 18 and (result.runs.y == result.runs.x).all()


def test_a_function_may_return_a_table_of_one_row():
    runs = simsurf.study(lambda x: pd.DataFrame({"double": [2 * x], "remark": ["fine"]}), {"x": (0, 1)}, fit=False).runs
    assert runs.double.tolist() == (2 * runs.x).tolist() and "remark" not in runs


def test_messages_name_keywords(frame):
    model = simsurf.fit(frame.assign(z=frame.a), ["y", "z"], inputs=["a", "kind"], model="polynomial")
    for message, call in [("choose one with response=", model.optimize),
                          ("fix=: the model has no input 'b'", lambda: model.optimize("y", fix={"b": 1})),
                          ("remove integer=", lambda: simsurf.fit(frame, "y", integer="a")),
                          ("the command `false --out x`", lambda: simsurf.simulate({
                              "simulator": {"type": "command", "command": ["false", "--out", "x"],
                                            "inputs": {"a": (0, 1)}}, "design": {"type": "sobol", "points": 2}}))]:
        with pytest.raises((simsurf.InputError, simsurf.WorkError), match=message):
            call()
    write("d.csv", "a;y\n" + "".join(f"{k},{k}00;{2 * k},{2 * k}00\n" for k in range(1, 5)))
    assert simsurf.fit("d.csv", decimal="comma", model="wls").predict([2.0]).prediction[0] == pytest.approx(4)


def test_the_inputs_keep_their_types_from_a_study_to_a_fit():
    inputs = {"n": range(1, 9), "rate": {"range": [1, 20], "scale": "log"}, "size": [2, 4, 8], "on": [False, True]}
    runs = simsurf.study(lambda n, rate, size, on: {"y": (n - 3.4) ** 2 + np.log(rate) + size - on, "z": n * rate},
                         inputs, replications=1, fit=False).runs
    model = simsurf.fit(runs[runs.n < 8], "y", model="polynomial")
    best = model.optimize(anywhere=True)
    assert model.inputs == list(inputs) and [best[name] for name in ("n", "size", "on")] == [3, 2, True]
    assert type(best["n"]) is int and type(best["on"]) is bool
    # A quadratic is exact only on the log scale.
    at = {"n": 3, "rate": 5, "size": 4, "on": False}
    assert model.predict(at).prediction[0] == pytest.approx(0.16 + np.log(5) + 4)
    assert simsurf.fit(runs.astype({"n": float}), "y", model="polynomial").optimize(anywhere=True)["n"] == \
        pytest.approx(3.4, abs=0.01)


def test_each_rank_of_a_script_does_its_own_study():
    script = write("go.py", "import simsurf\nprint(len(simsurf.study(lambda x: x, {'x': (0, 1)}, fit=False).runs))")
    assert subprocess.check_output([*MPIRUN, sys.executable, script], text=True, timeout=120).split() == ["200", "200"]


def test_the_keywords_for_a_files_shape_find_the_same_plane():
    x = np.linspace(0, 1, 12)
    runs = pd.DataFrame({"id": range(12), "x": x, "y": 2 * x + 1})
    runs[["id", "x"]].to_csv("inputs.csv", index=False)
    runs[["id", "y"]][::-1].to_csv("outputs.csv", index=False)
    pd.concat([runs, runs.assign(x=x + 2, y=-99)])[["x", "y"]].to_csv("spoilt.csv", index=False)
    pd.DataFrame({"x": x, "a1": runs.y - 1, "a2": runs.y + 1}).to_csv("wide.csv", index=False)
    runs.assign(z=-x).melt(["id", "x"], var_name="what", value_name="much").to_csv("long.csv", index=False)
    pd.concat([runs.assign(era=k, y=runs.y * k / 3) for k in range(4)]).sort_values(["id", "era"]).to_csv(
        "steps.csv", index=False)
    for file, keywords in [("inputs.csv", dict(join="outputs.csv", on="id")), ("spoilt.csv", dict(drop="x > 1.5")),
                           ("wide.csv", dict(replications_across="a*")), ("steps.csv", dict(time="era")),
                           ("long.csv", dict(long=["what", "much"], response="y"))]:
        model = simsurf.fit(file, model={"type": "polynomial", "degree": 1}, **keywords)
        assert model.predict({"x": [0.25]}).prediction[0] == pytest.approx(1.5), file
