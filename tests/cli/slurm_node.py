"""A real Slurm of one node and 16 slots, on the loopback address. It has no authentication, so it lives briefly."""
import os
import socket
import subprocess
import time
from pathlib import Path

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "squeue", "scancel", "sinfo")
SETTINGS = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthType=auth/none
CredType=cred/none
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
ReturnToService=2
MessageTimeout=3
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=16 State=UNKNOWN
PartitionName=main Nodes=n1 Default=YES State=UP MaxTime=60
"""


def output_of(*words: str) -> str:
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


class SlurmNode:
    """While it is entered, Slurm's programs in this process's environment speak to it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "SlurmNode":
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            ports = [one.getsockname()[1], other.getsockname()[1]]
        for name in ("state", "spool"):
            (self.folder / name).mkdir()
        (self.folder / "slurm.conf").write_text(SETTINGS.format(ports=ports, folder=self.folder))
        os.environ["SLURM_CONF"] = str(self.folder / "slurm.conf")
        try:
            self.start("slurmctld")
            self.start("slurmd", "-N", "n1")
            deadline = time.monotonic() + 60
            while subprocess.run(["sinfo", "-h", "-o", "%T"], capture_output=True).stdout.strip() != b"idle":
                assert time.monotonic() < deadline, f"Slurm does not start; see {self.folder}"
                time.sleep(0.2)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for name in list(self.daemons):
            self.stop(name)
        del os.environ["SLURM_CONF"]

    def start(self, name: str, *words: str) -> None:
        self.daemons[name] = subprocess.Popen([name, "-D", *words], stdout=subprocess.DEVNULL,
                                              stderr=subprocess.DEVNULL)

    def stop(self, name: str) -> None:
        daemon = self.daemons.pop(name)
        daemon.terminate()
        try:
            daemon.wait(20)
        except subprocess.TimeoutExpired:
            daemon.kill()

    def jobs(self, states: str = "pending,running") -> list[str]:
        return output_of("squeue", "-h", "-o", "%i", "-t", states).split()

    def cancel(self, jobs: list[str]) -> None:
        if jobs:
            output_of("scancel", "--quiet", *jobs)
