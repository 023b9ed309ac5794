"""Starting the command, always with a time-out."""

import functools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from ecen_mpi.parallel.launcher import Launcher

TIMEOUT = 600  # seconds. It only ends a hang, so no load on the machine may reach it
ECEN = [sys.executable, "-m", "ecen_mpi"]
ENVIRONMENT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


@functools.cache
def _launcher():
    return Launcher().words


def launcher_words(ranks):
    return [*_launcher(), "-n", str(ranks)]


def descendants(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, listing.read_text().split()):
                found += [child, *descendants(child)]
    return found


def rank_pids(launcher_pid):
    """The solver's processes under a launcher, by rank."""
    pids = {}
    for pid in descendants(launcher_pid):
        with suppress(OSError):
            for entry in Path(f"/proc/{pid}/environ").read_bytes().split(b"\0"):
                if entry.startswith((b"PMI_RANK=", b"OMPI_COMM_WORLD_RANK=")):
                    pids[int(entry.partition(b"=")[2])] = pid
    return pids


def kill_all(process):
    for pid in [*descendants(process.pid), process.pid]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@contextmanager
def started(*words, env=None, **options):
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = os.environ | ENVIRONMENT | (env or {})
    command = list(map(str, words))
    with subprocess.Popen(command, env=environment, text=True, **streams, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_all(process)


def finish(process, stdin=None, timeout=TIMEOUT):
    stdout, stderr = process.communicate(stdin, timeout=timeout)
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def run(*words, stdin=None, timeout=TIMEOUT, **options):
    with started(*words, **options) as process:
        return finish(process, stdin, timeout)


@functools.cache
def _warm_process():
    words, pipe = [sys.executable, str(Path(__file__).with_name("warm.py"))], subprocess.PIPE
    return subprocess.Popen(words, stdin=pipe, stdout=pipe, text=True)  # it ends with its input


def _forked(words, cwd=".", small_regions=False):
    with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
        where = str(Path(cwd).absolute()), os.environ | ENVIRONMENT, [stdout.name, stderr.name]
        request = [list(map(str, words)), *where, TIMEOUT, small_regions]
        print(json.dumps(request), file=_warm_process().stdin, flush=True)
        status = int(_warm_process().stdout.readline())
        return subprocess.CompletedProcess(words, status, stdout.read(), stderr.read())


def ecen(*words, under=(), **options):
    """Run the command. Without a launcher or other surroundings, it is forked from a warm one."""
    if not under and set(options) <= {"cwd", "small_regions"}:
        return _forked(words, **options)
    return run(*under, *ECEN, *words, **options)


def solved(*words, **options):
    done = ecen(*words, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def refusal(*words, **options):
    """The one message of a run that must end as bad input."""
    done = ecen(*words, **options)
    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    (message,) = (line for line in done.stderr.splitlines() if line.startswith("ecen-mpi:"))
    return message


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def signal_rank_one(words, trace, line, number):
    """Start a job, signal its rank 1 once `trace` holds `line`, and assert that the job fails."""
    with started(*words, "--trace", trace) as process:
        wait_until(lambda: trace.exists() and line in trace.read_bytes())
        os.kill(rank_pids(process.pid)[1], number)
        assert finish(process).returncode != 0
