"""Real one-node schedulers for the tests, reachable only over loopback. Both take arrays of at most three tasks."""

import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from support import run, tool, wait_until

GRID_ENGINE = Path("/usr/share/gridengine")


@dataclass
class Cluster:
    """``prefix`` goes before any command that has to reach the scheduler."""

    launcher: str
    prefix: list
    listing: list

    def queued(self):
        return run(*self.prefix, *self.listing).stdout.strip()


@contextmanager
def daemon(*command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def succeeds(*command):
    return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0


def local_host():
    host = socket.gethostname().partition(".")[0]
    if os.geteuid() != 0 or not socket.gethostbyname(host).startswith("127."):
        pytest.skip("a private scheduler needs root, and a host name that resolves to loopback")
    return host


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


@contextmanager
def slurm(home):
    tool("sbatch")
    munged, controller, worker = map(tool, ("munged", "slurmctld", "slurmd"))
    host, ports = local_host(), free_ports()
    settings = {
        "ClusterName": "tests",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "SlurmctldPort": ports[0],
        "SlurmdPort": ports[1],
        "CommunicationParameters": "NoInAddrAny,NoCtldInAddrAny",
        "AuthInfo": f"socket={home}/munge",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home,
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "worker.pid",
        "ProctrackType": "proctrack/linuxproc",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SchedulerParameters": "batch_sched_delay=0,sched_min_interval=0,sched_interval=1",
        "SlurmdParameters": "config_overrides",
        "MailProg": "/bin/true",
        "MaxArraySize": 4,
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=3 RealMemory=8000",
        "PartitionName": "short Nodes=ALL Default=YES MaxTime=60",
    }
    (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
    (home / "key").write_bytes(os.urandom(64))
    prefix = ["env", f"SLURM_CONF={home}/slurm.conf"]
    with ExitStack() as stack:
        files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
        stack.enter_context(daemon(munged, "-F", "--force", *(f"--{key}={home / name}" for key, name in files.items())))
        wait_until((home / "munge").exists)
        stack.enter_context(daemon(*prefix, controller, "-D"))
        stack.enter_context(daemon(*prefix, worker, "-D"))
        wait_until(lambda: "idle" in subprocess.run([*prefix, "sinfo"], capture_output=True, text=True).stdout)
        yield Cluster("slurm", prefix, ["squeue", "--noheader"])


def _rewritten(text, **values):
    lines = (line.split(None, 1) for line in text.replace("\\\n", "").splitlines() if line.strip() and line[0] != "#")
    return "".join(
        f"{key} {value}\n" for key, value in (dict(line for line in lines if line[0] != "Version:") | values).items()
    )


def _make_cell(home, host, prefix):
    common = home / "default/common"
    for folder in (common, home / "spool", home / "master", home / "exec"):
        folder.mkdir(parents=True)
    (home / "util").symlink_to(GRID_ENGINE / "util")
    (common / "act_qmaster").write_text(f"{host}\n")
    (common / "host_aliases").write_text(f"{host} localhost\n")
    places = {"admin_user": "none", "spooling_params": home / "spool", "qmaster_spool_dir": home / "master"}
    (common / "bootstrap").write_text(_rewritten((GRID_ENGINE / "default-bootstrap").read_text(), **places))
    limits = {
        "min_uid": 0,
        "min_gid": 0,
        "max_aj_tasks": 3,
        "login_shells": "none",
        "mailer": "/bin/true",
        "load_report_time": "0:0:2",
    }
    defaults = (GRID_ENGINE / "default-configuration").read_text()
    (home / "global").write_text(_rewritten(defaults, execd_spool_dir=home / "exec", **limits))
    run(*prefix, "/usr/lib/gridengine/spoolinit", "berkeleydb", "libspoolb", home / "spool", "init")
    resources = GRID_ENGINE / "util/resources"
    for step in (
        ("configuration", home / "global"),
        ("complexes", resources / "centry"),
        ("usersets", resources / "usersets"),
        ("managers", "root"),
    ):
        run(*prefix, "/usr/lib/gridengine/spooldefaults", *step)


@contextmanager
def grid_engine(home):
    """Grid Engine listens on every interface, so it and its clients run in a namespace that has only loopback."""
    tool("qconf")
    master, worker, host = tool("sge_qmaster"), tool("sge_execd"), local_host()
    if not succeeds("unshare", "--net", tool("ip"), "link"):
        pytest.skip("cannot make a network namespace")
    with ExitStack() as stack:
        holder = stack.enter_context(daemon("unshare", "--net", "sleep", 3600))
        wait_until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net"))
        prefix = ["nsenter", f"--net=/proc/{holder.pid}/ns/net", "env", f"SGE_ROOT={home}", "SGE_CELL=default"]
        run(*prefix, tool("ip"), "link", "set", "lo", "up")
        _make_cell(home, host, prefix)
        stack.enter_context(daemon(*prefix, "SGE_ND=1", master))
        wait_until(lambda: succeeds(*prefix, "qconf", "-sh"))
        run(*prefix, "qconf", "-as", host)
        queue = {"qname": "short", "hostlist": host, "slots": 3, "load_thresholds": "NONE", "pe_list": "NONE"}
        eager = {"schedule_interval": "0:0:1", "flush_submit_sec": 1, "flush_finish_sec": 1}
        for show, change, values in (("-sq", "-Aq", queue), ("-ssconf", "-Msconf", eager)):
            (home / "change").write_text(_rewritten(run(*prefix, "qconf", show).stdout, **values))
            run(*prefix, "qconf", change, home / "change")
        stack.enter_context(daemon(*prefix, "SGE_ND=1", worker))
        time.sleep(1)
        yield Cluster("grid_engine", prefix, ["qstat"])
