"""No paid run is lost, repeated or ignored, and the workers are kept busy."""
import csv
import json
import os
import pty
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

from conftest import SIMSURF, calls, finish, python_model, simsurf, start, write

BOWL = ('time.sleep(float(os.environ.get("NAP", 0))); '
        'answer = {"id": request["id"], "cost": 10 * (x["a"] - 0.3) ** 2 + 10 * (x["b"] - 0.6) ** 2'
        ' + (x["c"] - 0.5) ** 2 + chance.gauss(5, 0.3), '
        '"wait": 3 - 2 * x["a"] - x["b"] + chance.gauss(0, 0.1), "idle": x["a"]}')
GOAL = ('design: {type: sobol, points: 10}\nreplications: 2\n'
        'goal: {minimize: cost, subject_to: ["wait <= 1.6"], runs: 120}')


def bowl(question=GOAL, before="", options=""):
    write("model/s.yaml", f"simulator: {{{python_model(before + BOWL)}, inputs: {{a: [0, 1], b: [0, 1], c: 0.5}}, "
                          f"responses: [cost, wait]{options}}}\n{question}\n")


def edit_model(old, new):
    write("model/m.py", Path("model/m.py").read_text().replace(old, new))


def words(*more, out="out", changes=()):
    return ["study", "model/s.yaml", "--out", out, "--quiet", "--no-fit", *more,
            *[word for change in changes for word in ("--set", change)]]


def study(*more, out="out", changes=(), **options):
    return simsurf(*words(*more, out=out, changes=changes), **options)


def table(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def wait_for_calls(count, process):
    while process.poll() is None and Path("calls.txt").read_text().count("\n") < count:
        time.sleep(0.002)


def status():
    return json.loads(simsurf("status", "out", "--json").stdout)


@pytest.mark.parametrize("change", ['goal.subject_to=["wait <= 1.7"]', "design.points=12", "replications=3",
                                    "simulator.inputs.a=[0, 1.2]", "simulator.inputs.c=[0, 1]"])
def test_a_new_question_inherits_every_stored_run(change):
    bowl()
    study()
    first = set(calls())
    assert "120 reused, up to 40 new, 0 set aside" in study("--dry-run", changes=[change, "goal.runs=40"]).stdout
    said = study(changes=[change, "goal.runs=40"]).stdout
    added = calls()
    assert len(added) == 40 and not first & set(added) and len(table("out/runs.csv")) == 160
    best, = table("out/best.csv")
    fresh = [line for line in added if json.loads(line)["inputs"]["a"] == float(best["a"])]
    assert int(said.split("from ")[1].split()[0]) <= len(fresh)
    assert abs(float(best["a"]) - 0.4) < 0.12 and abs(float(best["b"]) - 0.63) < 0.12
    study(changes=[change, "goal.runs=40"])
    study()
    assert not calls()


def test_runs_outside_a_narrower_range_are_set_aside_and_counted():
    bowl()
    study()
    outside = sum(float(row["a"]) > 0.5 for row in table("out/runs.csv"))
    done = study(changes=["simulator.inputs.a=[0, 0.5]"])
    assert outside > 0 and f"; {outside} set aside" in done.stdout
    assert len(table("out/runs.csv")) == 240 - outside


def test_a_newly_declared_response_costs_no_run():
    bowl()
    study()
    calls()
    study(changes=["simulator.responses=[cost, wait, idle]"])
    assert not calls() and all(row["idle"] == row["a"] for row in table("out/runs.csv"))


def test_a_terminal_is_asked_before_much_work_is_set_aside(monkeypatch):
    bowl("design: {type: sobol, points: 10}\nreplications: 8")
    monkeypatch.setenv("NAP", "0.8")
    study("--workers", 40)
    calls()
    monkeypatch.setenv("NAP", "0")
    for answer, code, made in (("n", 2, 0), ("y", 0, 80)):
        near, far = pty.openpty()
        os.write(near, f"{answer}\n".encode())
        done = subprocess.run([SIMSURF, *words(changes=["seed=2"])], stdin=far, stderr=far, stdout=subprocess.PIPE)
        assert "80 set aside" in os.read(near, 10_000).decode() and (done.returncode, len(calls())) == (code, made)


OUTAGE = 'os.path.exists("../outage") and os.path.getsize("../calls.txt") > 6000 and sys.exit("no licence"); '


def test_an_outage_stops_the_study_and_blames_no_input():
    bowl(before=OUTAGE)
    study(out="unbroken")
    calls()
    write("outage", "")
    said = study("--outage-wait", "1s", "--workers", 1, code=1).stderr
    assert "stopped working" in said and "no licence" in said
    assert not table("out/failures.csv") and status()["state"] == "stopped"
    os.remove("outage")
    study()
    assert not table("out/failures.csv") and len(table("out/runs.csv")) == 120
    assert Path("out/best.csv").read_bytes() == Path("unbroken/best.csv").read_bytes()


def test_a_study_goes_on_when_an_outage_ends():
    bowl(before=OUTAGE)
    write("outage", "")
    process = start(*words())
    assert "looks like an outage" in process.stderr.readline()
    os.remove("outage")
    finish(process)
    assert not table("out/failures.csv") and len(table("out/runs.csv")) == 120


def test_a_failing_region_is_no_outage():
    bowl("design: {type: factorial, levels: 4}\nreplications: 6", 'x["a"] > 0.5 and sys.exit(1); ', ", retries: 0")
    study()
    assert len(table("out/failures.csv")) == len(table("out/runs.csv")) == 48 and len(calls()) <= 96 + 5


@pytest.mark.parametrize("changes", [(), ("parallel=auto",)])
def test_kills_lose_only_the_runs_in_flight(changes, monkeypatch):
    bowl()
    study(out="unbroken")
    calls()
    monkeypatch.setenv("NAP", "0.02")
    chance, kills, workers = random.Random(1), 10, 3
    Path("calls.txt").touch()
    for kill in range(kills):
        process = start(*words("--workers", workers, changes=changes))
        wait_for_calls(11 * (kill + 1), process)
        time.sleep(chance.uniform(0, 0.03))
        process.kill()
        process.communicate()
    study("--workers", workers, changes=changes)
    made = Counter(calls())
    assert len(made) == len(table("out/runs.csv")) == 120 and sum(made.values()) <= 120 + kills * workers
    assert changes or Path("out/runs.csv").read_bytes() == Path("unbroken/runs.csv").read_bytes()


def test_parallel_keeps_more_runs_in_flight_than_a_batch_holds(monkeypatch):
    bowl("goal: {minimize: cost, runs: 160}", 'open("../log", "a").write("+"); ')
    edit_model("    print(", '    open("../log", "a").write("-")\n    print(')
    monkeypatch.setenv("NAP", "0.2")
    study("--workers", 24, changes=["parallel=auto"])
    log = Path("log").read_text()
    in_flight = [2 * log[:k].count("+") - k for k in range(len(log) // 2, len(log))]
    assert 12 < max(in_flight) <= 24 and len(table("out/runs.csv")) == 160


def test_idle_workers_are_told_of_once(monkeypatch):
    bowl("goal: {minimize: cost, runs: 40}")
    monkeypatch.setenv("NAP", "0.3")
    assert study("--workers", 16).stderr.count("'parallel: auto'") == 1


def test_a_stop_keeps_the_last_answer_and_status_shows_the_best_so_far(monkeypatch):
    bowl()
    simsurf("study", "model/s.yaml", "--out", "out", "--set", "metamodels=wls")
    answer = Path("out/best.csv").read_bytes()
    assert (status()["state"], status()["runs"], status()["best"]["status"]) == ("finished", 120, "met")
    monkeypatch.setenv("NAP", "0.1")
    process = start(*words("--workers", 1, changes=["goal.runs=200"]))
    wait_for_calls(130, process)
    now = status()
    assert now["state"] == "running" and now["runs"] > 120 and abs(now["best"]["a"] - 0.4) < 0.15
    simsurf("report", "out")
    assert "is running" in Path("out/report.html").read_text()
    process.terminate()
    process.communicate()
    assert status()["state"] == "stopped" and Path("out/best.csv").read_bytes() == answer
    calls()
    study()
    assert not calls() and status()["state"] == "finished" and Path("out/best.csv").read_bytes() == answer


def test_a_time_limit_gives_a_checked_answer_and_the_study_can_go_on(monkeypatch):
    bowl('goal: {minimize: cost, runs: 400}')
    monkeypatch.setenv("NAP", "0.05")
    said = study("--time-limit", "4s", "--workers", 1).stdout
    first = len(calls())
    assert first <= 80 + 10 and "The time limit allowed" in said and "fresh runs" in said
    monkeypatch.setenv("NAP", "0")
    study()
    assert first + len(calls()) == len(table("out/runs.csv")) == 400


@pytest.mark.parametrize("more, remedy", [(("--workers", "0"), "1"), (("--time-limit", "soon"), "8h"),
                                          (("--set", "parallel=0"), "auto"),
                                          (("--set", "goal.runs=25"), "at least 38")])
def test_what_cannot_work_is_refused_with_a_value_that_would(more, remedy):
    bowl()
    assert remedy in study(*more, code=2).stderr and not calls() and not Path("out").exists()


def test_a_slow_run_after_quick_ones_is_stored_when_it_ends():
    bowl("design: {type: sobol, points: 200}\nreplications: 1",
         'os.path.getsize("../calls.txt") > 12000 and (time.sleep(0.2), open("../slow", "a").write("x")); ')
    process = start(*words("--workers", 1))
    while not Path("slow").exists() or len(Path("slow").read_text()) < 4:
        time.sleep(0.01)
    process.kill()
    process.communicate()
    reused = int(study("--dry-run").stdout.split("Runs: ")[1].split()[0])
    assert reused >= len(calls()) - 2


def test_a_signal_to_the_whole_job_fails_no_run():
    bowl("design: {type: sobol, points: 6}\nreplications: 1",
         'open("../pid", "w").write(str(os.getpid())); time.sleep(0.2); ', ", retries: 0")
    Path("calls.txt").touch()
    process = start(*words("--workers", 1))
    wait_for_calls(3, process)
    time.sleep(0.05)
    os.kill(int(Path("pid").read_text()), signal.SIGTERM)
    time.sleep(0.1)
    process.terminate()
    process.communicate()
    study()
    assert len(table("out/runs.csv")) == 6


def test_the_first_timeout_is_told_and_tried_only_once_more():
    bowl("design: {type: sobol, points: 2}\nreplications: 1", "time.sleep(5); ", ", timeout: 0.5")
    assert study(code=1).stderr.count("raise the simulator's 'timeout'") == 1 and len(calls()) <= 4


@pytest.mark.parametrize("name, code", [("notes.txt", 0), ("demand.csv", 1)])
def test_only_a_file_that_the_scripts_can_reach_stops_a_batch(name, code, monkeypatch):
    bowl("design: {type: sobol, points: 20}\nreplications: 1", '\n    open("demand.csv").read()\n    ')
    edit_model('"../calls.txt"', '"../calls" + ".t" + "xt"')
    write("model/demand.csv", "1\n")
    write("model/notes.txt", "hello\n")
    monkeypatch.setenv("NAP", "0.05")
    Path("calls.txt").touch()
    process = start(*words("--workers", 1))
    wait_for_calls(5, process)
    write(f"model/{name}", "1\n2\n")
    assert f"{name} changed" in process.communicate()[1] and process.returncode == code
    calls()
    study()
    assert len(calls()) == 20 * code


def test_a_folder_named_like_the_systems_is_watched():
    bowl("design: {type: sobol, points: 3}\nreplications: 1")
    os.mkdir("model/proc")
    for text in ("1", "100"):
        write("model/proc/rate.dat", text)
        study()
        assert len(calls()) == 3


def shell_model(script, kind="command"):
    Path("model").mkdir()
    write("model/m.sh", script)
    write("model/s.yaml", f'simulator: {{type: {kind}, command: [sh, m.sh, "{{x}}"], inputs: {{x: [0, 1]}}, '
                          "timeout: 1, retries: 0}\ndesign: {type: sobol, points: 2}\nreplications: 1\n")


def test_a_descendant_in_a_group_of_its_own_ends_with_the_study():
    shell_model("read request\ntimeout 30 sh -c 'echo $$ >> ../pid; exec sleep 30'\n")
    study(code=1)
    time.sleep(0.2)
    pids = Path("pid").read_text().split()
    states = subprocess.run(["cat", *(f"/proc/{pid}/stat" for pid in pids)], capture_output=True, text=True)
    assert len(pids) == 2 and all(line.split()[2] in "ZX" for line in states.stdout.splitlines())


def test_a_programs_end_is_seen_although_the_parent_ignores_it():
    shell_model("echo $1\n", "executable")
    code = "import os, signal, sys; signal.signal(signal.SIGCHLD, signal.SIG_IGN); os.execv(sys.argv[1], sys.argv[1:])"
    subprocess.run([sys.executable, "-c", code, SIMSURF, *words()], check=True)
    assert len(table("out/runs.csv")) == 2


def test_an_output_keeps_its_link_and_its_mode():
    write("d.csv", "x,y\n0,0\n1,2\n2,4.1\n3,6\n4,8.2\n")
    os.chmod(write("target.model", "old"), 0o600)
    os.symlink("target.model", "link.model")
    simsurf("fit", "d.csv", "--model", "wls", "--out", "link.model")
    assert os.path.islink("link.model") and os.stat("target.model").st_mode & 0o777 == 0o600
    assert Path("target.model").read_bytes().startswith(b"simsurf-model")


def test_too_many_inputs_are_refused():
    write("s.yaml", "design: {type: lhs, points: 3}\nsimulator:\n  type: command\n  command: [cat]\n  inputs:\n"
          + "".join(f"    x{k}: [0, 1]\n" for k in range(10_001)))
    assert "the limit is 10000" in simsurf("study", "s.yaml", "--dry-run", code=2).stderr
