"""Simulators that are other programs."""
import json
import re
import sys
from pathlib import Path

import pytest

from conftest import ROOT, column, rows, simsurf, start, table, wait_until, write

ANSWER = "print(json.dumps({'y': x + random.Random(request['seed']).gauss(0, 0.1)}), flush=True)"


def spec(body, **options):
    """A model that notes its process number, and runs `body` for each request."""
    write("model.py", "import json, os, random, subprocess, sys, time\n"
                      "open('pids', 'a').write(f'{os.getpid()}\\n')\n"
                      "for line in sys.stdin:\n    request = json.loads(line)\n    x = request['inputs']['x']\n"
                      + "".join(f"    {line}\n" for line in body.splitlines()))
    return write("s.yaml", json.dumps({
        "simulator": {"type": "command", "command": [sys.executable, "model.py"], "inputs": {"x": [0, 1]}, **options},
        "design": {"type": "sobol", "points": 12}, "replications": 3, "macro_replications": 2,
        "prediction": {"points": 5}, "metamodels": ["wls"]}))


def pids():
    return Path("pids").read_text().split() if Path("pids").exists() else []


def none_alive():
    def alive(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
        except OSError:
            return False
    return not any(map(alive, pids()))


def test_one_process_for_each_worker_and_the_same_results():
    for threads in (1, 2):
        simsurf("run", spec(ANSWER), "--out", threads, "--threads", threads)
        assert 1 <= len(pids()) <= threads and none_alive()
        Path("pids").unlink()
    assert Path("1/results.csv").read_bytes() == Path("2/results.csv").read_bytes()
    assert float(table("1/results.csv")[0]["reference_error"]) == pytest.approx(0.01, rel=0.15)


@pytest.mark.parametrize("body, message", [
    ("sys.exit(3)", "exited with code 3"), ("os.kill(os.getpid(), 9)", "signal 9"), ("time.sleep(60)", "timeout"),
    ("print('hello', flush=True)", "'hello' is not a JSON"), ("print('{\"y\": NaN}', flush=True)", "NaN"),
    ("print('{\"y\": null}', flush=True)", "no finite number"), ("os.write(1, b'{\"y\": 1}\\n' * 2)", "more than one"),
    ("sys.stdout.write('9' * 9000000)", "without ending"),
])
def test_a_failure_is_retried_and_then_explained(body, message):
    failing = spec("print('x' * 100000, 'last words', file=sys.stderr, flush=True)\n" + body, timeout=1, retries=1)
    error = simsurf("run", failing, "--threads", 1, code=1).stderr
    assert message in error and "failed 2 times" in error and "last words" in error and len(error) < 5000
    assert re.search(r"inputs: x = 0\.\d+\n +seed: \d+", error)
    assert len(pids()) == 2 and none_alive()


def test_a_passing_crash_changes_no_result():
    simsurf("run", spec(ANSWER), "--out", "steady")
    simsurf("run", spec("if len(open('pids').readlines()) < 4: sys.exit(1)\n" + ANSWER, retries=5), "--out", "flaky")
    assert table("steady/results.csv") == table("flaky/results.csv")


def test_no_descendant_outlives_a_killed_run():
    run = start("run", spec("open('pids', 'a').write(f\"{subprocess.Popen(['sleep', '60']).pid}\\n\")\ntime.sleep(60)"),
                "--threads", 1)
    wait_until(lambda: len(pids()) == 2)
    run.kill()
    run.communicate()
    wait_until(none_alive, 10)


def test_arguments_reach_no_shell():
    echoing = spec("print(json.dumps({'y': len(sys.argv[1])}), flush=True)",
                   command=[sys.executable, "model.py", "$(touch hit); *"])
    assert set(column(rows(simsurf("simulate", echoing).stdout), "y")) == {15} and not Path("hit").exists()
    assert "cannot find" in simsurf("run", spec(ANSWER, command="python3 model.py"), code=2).stderr


def test_a_changed_script_or_import_is_simulated_again():
    model = spec("import helper\nprint(json.dumps({'y': helper.SLOPE * x}), flush=True)")
    for slope, simulated in [(2, 572), (2, 0), (30, 572)]:
        write("helper.py", f"SLOPE = {slope}\n")
        assert f"Simulated {simulated} " in simsurf("run", model).stderr
        assert column(table("results/s/parameters.csv"), "estimate")[1] == pytest.approx(slope)


def test_regimes_and_gradients():
    regimes = "[{'regime': 'a', 'share': 0.25, 'y': 4 * x}, {'regime': 2, 'share': 0.75, 'y': 8}]"
    simsurf("run", spec(f"print(json.dumps({{'regimes': {regimes}}}), flush=True)"), "--set", "metamodels=[switching]")
    assert column(table("results/s/results.csv"), "rmse")[0] < 1e-9
    sloped = spec("print(json.dumps({'y': x * x, 'gradient': {'x': 2 * x}}), flush=True)", gradients=True)
    assert rows(simsurf("simulate", sloped).stdout)[0] == {"x": "0.5", "replication": "0", "gradient_x": "1",
                                                           "y": "0.25"}


@pytest.mark.parametrize("example", ["python-model/shop.yaml", "call-centre/call-centre.yaml"])
def test_examples_run(example):
    simsurf("run", ROOT / "examples" / example, "--out", "out")
    results = table("out/results.csv")
    assert {row["status"] for row in results} == {"ok"} and min(column(results, "rermse")) < 0.3


def test_a_program_that_cannot_start_is_named():
    Path(write("model", "print(1)\n")).chmod(0o755)
    error = simsurf("run", spec(ANSWER), "--set", "simulator.command=[./model]", code=1).stderr
    assert "cannot start" in error and "#! line" in error
