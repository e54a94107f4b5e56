"""Long batches: kills, signals, shards, ranks and a troubled disk."""
import contextlib
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
from pathlib import Path

import pytest

from conftest import ROOT, SIMSURF, SMALL, finish, on_two_ranks, simsurf, start, table, wait_until, write


def reference(spec=SMALL):
    simsurf("run", write("s.yaml", spec), "--out", "whole")
    return Path("whole/results.csv").read_bytes()


def endless():
    run = start("run", write("s.yaml", SMALL), "--out", "out", "--set", "macro_replications=1e5")
    log = Path("out/store.sqlite-wal")
    wait_until(lambda: log.exists() and log.stat().st_size > 500_000)
    return run


def stored_records():
    """From a copy, since to open the store itself would do the next run's recovery for it."""
    shutil.rmtree("copy", ignore_errors=True)
    shutil.copytree("out", "copy")
    with contextlib.closing(sqlite3.connect("copy/store.sqlite")) as store:
        return set(store.execute("select key, part, digest from records"))


def test_twenty_kills_lose_nothing():
    # Each kill comes just after a write to the store, so many land within a commit.
    spec = SMALL.replace("mls, ", "").split("sweep")[0] + "noise: gaussian\nrun_length: {rsd: 0.1}\n"
    write("s.yaml", spec)
    log, kept, growths = Path("out/store.sqlite-wal"), set(), 0

    def last_write():
        return log.stat().st_mtime_ns if log.exists() else None

    for _ in range(20):
        run = start("run", "s.yaml", "--out", "out", "--set", "macro_replications=1e5", "--threads", 1)
        run.stderr.readline()
        for _ in range(2):
            before = last_write()
            wait_until(lambda: last_write() != before)
        run.kill()
        run.communicate()
        records = stored_records()
        assert run.returncode == -signal.SIGKILL and kept <= records
        kept, growths = records, growths + (len(records) > len(kept))
    assert growths >= 15
    simsurf("report", "out")
    scored = int(table("out/results.csv")[0]["macro_replications"])
    assert "Simulated 0 " in simsurf("run", "s.yaml", "--out", "out", "--set", f"macro_replications={scored}").stderr
    assert Path("out/results.csv").read_bytes() == reference(spec.replace("ions: 4", f"ions: {scored}"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_partial_tables_and_a_second_run_is_refused(number):
    run = endless()
    assert "another simsurf run" in simsurf("run", "s.yaml", "--out", "out", code=2).stderr
    run.send_signal(number)
    assert "same command again" in run.communicate(timeout=60)[1] and run.returncode == 128 + number
    assert table("out/results.csv")[0]["status"].startswith("partial")
    assert "(partial)" in Path("out/table.md").read_text()
    simsurf("run", "s.yaml", "--out", "out")
    assert Path("out/results.csv").read_bytes() == reference()


def test_merged_shards_equal_one_run():
    expected = reference()
    for shard in (1, 2, 3):
        environment = {**os.environ, "SHARDS": "3", "SLURM_ARRAY_TASK_ID": str(shard),
                       "PATH": f"{Path(SIMSURF).parent}:{os.environ['PATH']}"}
        subprocess.run([ROOT / "examples/slurm/job-array.sh", "s.yaml"], env=environment, check=True)
    assert "shard 2/3" in simsurf("merge", "shards/1", "shards/3", "--out", "all", code=2).stderr
    simsurf("run", "s.yaml", "--shard", "2/3", "--out", "other", "--set", "seed=2")
    assert "different specs" in simsurf("merge", "shards/1", "other", "shards/3", "--out", "all", code=2).stderr
    simsurf("merge", "shards/3", "shards/1", "shards/2", "--out", "all")
    assert Path("all/results.csv").read_bytes() == expected
    assert "Simulated 0 " in simsurf("run", "s.yaml", "--out", "all").stderr


def test_two_ranks_equal_one_run():
    expected = reference()
    write("t.yaml", SMALL.replace("{type: mg1, dimension: 3}", "{type: mm1, customers: 20}").split("sweep")[0])
    finish(on_two_ranks("run", "s.yaml", "t.yaml", "--out", "out"))
    assert Path("out/s/results.csv").read_bytes() == expected
    assert {row["status"] for row in table("out/t/results.csv")} == {"ok"}


def test_a_full_disk_is_an_error_and_the_run_resumes():
    expected = reference()
    simsurf("run", "s.yaml", "--out", "out", "--set", "macro_replications=1")
    before = Path("out/results.csv").read_bytes()
    error = simsurf("run", "s.yaml", "--out", "out", code=1,
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))).stderr
    assert "disk full" in error and Path("out/results.csv").read_bytes() == before
    simsurf("run", "s.yaml", "--out", "out")
    assert Path("out/results.csv").read_bytes() == expected
    assert "cannot write to the folder" in simsurf("run", "s.yaml", "--out", "s.yaml/inside", code=2).stderr


@pytest.mark.parametrize("harm, message", [
    ("header", "damaged"), ("cut", "damaged"), ("UPDATE records SET value = zeroblob(length(value))", "checksum"),
    ("PRAGMA user_version = 99", "newer"), ("PRAGMA application_id = 1", "not a simsurf store"),
])
def test_a_damaged_store_is_named_and_the_tables_stay(harm, message):
    expected = reference()
    store = Path("whole/store.sqlite")
    if harm in ("header", "cut"):
        store.write_bytes(b"x" * 100 + store.read_bytes()[100:] if harm == "header" else store.read_bytes()[:20000])
    else:
        with contextlib.closing(sqlite3.connect(store)) as database, database:
            database.execute(harm)
    error = simsurf("run", "s.yaml", "--out", "whole", code=2).stderr
    assert message in error and "store.sqlite" in error and Path("whole/results.csv").read_bytes() == expected


def test_a_dry_run_counts_customers_and_a_batch_is_checked_first():
    fixed = write("s.yaml", SMALL.replace("sweep: [{run_length.rsd: [0.1, 0.25]}]", "run_length: {length: 500}"))
    assert "4.8e+06 simulated customers" in simsurf("run", fixed, "--dry-run").stdout
    simsurf("run", fixed, write("bad.yaml", "simulator: mg1"), code=2)
    assert not Path("results").exists()
