"""The manual's batch scripts on a real Slurm of one node, which listens on the loopback address."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs/scale.md").read_text()
GRAPH = "gen -s 12 --split pairs | undirect | scramble | dedup"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0,sched_interval=1
MpiDefault=none
MailProg=/bin/true
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, log):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)


def stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with ExitStack() as stack:
        # A socket's path has to be short, and munge wants it open to all.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        home.chmod(0o755)
        log = home / "log"
        output = stack.enter_context(log.open("w"))

        def start(name, *arguments):
            program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
            assert program, f"{name} is not installed"
            stack.callback(
                stop, subprocess.Popen([program, *arguments], stdout=output, stderr=output)
            )

        host, ports = socket.gethostname().split(".")[0], [free_port(), free_port()]
        settings = CONFIGURATION.format(host=host, ports=ports, user=getpass.getuser(), home=home)
        (home / "slurm.conf").write_text(settings)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", f"{home}/slurm.conf")
        (home / "munge.key").touch(0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", *(f"--{flag}={home}/munge.{end}" for flag, end in files.items()))
        wait_until((home / "munge.socket").exists, log)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: subprocess.getoutput("sinfo -h -o %T") == "idle", log)
        yield
        subprocess.run(["scancel", "--partition=all"], check=False)


def script_of(name):
    text = re.search(
        rf"```bash\n(#!/bin/bash\n#SBATCH --job-name={name} .*?)```", MANUAL, re.DOTALL
    )
    Path(f"{name}.sh").write_text(text[1])
    return f"{name}.sh"


def submit(arguments):
    """The status of a job and all that it printed."""
    command = f"SCALE=12 PARTS=3 timeout 120 sbatch --wait -o %j.log {arguments}"
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    logs = list(Path().glob("*.log"))
    printed = done.stderr + "".join(log.read_text() for log in logs)
    for log in logs:
        log.unlink()
    return done.returncode, printed


@pytest.mark.parametrize(
    ("name", "flags", "part", "parts"),
    [("steps", "", "run/2/edges.parquet", 4), ("array", "--array=0-2", "g/part-1.parquet", 3)],
)
def test_a_script_makes_the_graph_and_resumes(edges, name, flags, part, parts):
    arguments = f"{flags} {script_of(name)}"
    assert submit(arguments) == (0, "")
    Path(part).unlink()
    status, printed = submit(arguments)
    assert (status, printed.count("skipped")) == (0, parts - 1), printed
    assert edges(f"convert {Path(part).parts[0]}") == edges(GRAPH)


def test_the_array_is_accepted_as_it_stands(shell):
    job = shell(f"sbatch --hold --parsable {script_of('array')}").strip()
    assert len(shell(f"squeue -h --array -j {job}; scancel {job}").splitlines()) == 512


def test_several_tasks_need_srun_and_an_array_of_single_ones_does_not(edges):
    job = """--mem=1G --wrap 'rmat-pipe gen -s 10 --part auto -o g/{part}.bin'"""
    for flags in ("-n 4", "--ntasks-per-node=4", "-n 2 --array=0-1"):
        status, printed = submit(f"{flags} {job}")
        assert status == 2 and "srun" in printed, printed
    assert not Path("g").exists()
    assert submit(f"--array=1-3 {job}") == (0, "")
    assert edges("convert g") == edges("gen -s 10")


@pytest.mark.parametrize("memory", ["--mem=4000M", "--mem-per-cpu=1000M"])
def test_tasks_divide_the_memory_and_the_cpus_of_their_job(memory):
    step = "srun rmat-pipe gen --part auto -o {part}.bin --explain"
    status, printed = submit(f"-n 4 {memory} --wrap '{step}'")
    assert status == 0
    assert printed.count("budget of 700.0 MiB") == printed.count("threads 1\n") == 4, printed
