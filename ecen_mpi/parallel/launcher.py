"""Start `ecen-mpi` on a number of ranks, through mpirun, srun or another launcher."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

from ecen_mpi.parallel.environment import without_rank
from ecen_mpi.support.errors import InputError, require

_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in _POOLS} | {"VECLIB_MAXIMUM_THREADS": "1"}
_UNBOUND = {"I_MPI_PIN": "0", "MV2_ENABLE_AFFINITY": "0"}  # for Intel MPI and MVAPICH
# Where a user asks Open MPI 4 or 5 for a binding, or for a mapping that may imply one.
_BINDING_PARAMETERS = r"hwloc_(base|default)_binding_policy|rmaps_(base|default)_mapping_policy"
_PARAMETER_FILES = ("~/.openmpi/mca-params.conf", "~/.prte/mca-params.conf")
_LAST_LINES = 12  # of a failed run's messages, which reach back past the launcher's own
SAVED_INPUT = "ECEN_MPI_SAVED_INPUT"  # names a file that stands for standard input


def environment_for_ranks() -> dict[str, str]:
    """Return the environment variables with which to launch ranks.

    They are this process's, changed so that the ranks import this copy of the package and nothing
    from the working folder, use one thread each, are not bound to cores unless the user asks, and
    may run as root under Open MPI.
    """
    home = str(Path(__file__).parents[2])
    paths = [os.environ["PYTHONPATH"]] if os.environ.get("PYTHONPATH") else []
    if "site-packages" not in home:
        paths.append(home)
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    imports = {"PYTHONPATH": os.pathsep.join(paths), "PYTHONSAFEPATH": "1"}
    return {**as_root, **_UNBOUND, **without_rank(os.environ), **ONE_THREAD, **imports}


class RunFailed(Exception):
    """A launched run exited with a non-zero status. The message ends with its last stderr lines."""

    def __init__(self, ranks: int, status: int, stderr: str) -> None:
        last_words = "\n".join(stderr.strip().splitlines()[-_LAST_LINES:])
        super().__init__(f"the run on {ranks} ranks ended with status {status}:\n{last_words}")
        self.status = status


def _find(program: str) -> str | None:
    """Return the path of a program, or None, looking beside this Python and then on the PATH.

    The `mpich` and `openmpi` extras install their launchers beside Python.
    """
    return shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)


def _asks_for_binding() -> bool:
    """Return whether the user's environment or files of parameters tell Open MPI how to bind."""
    settings = list(os.environ)
    for file in _PARAMETER_FILES:
        with suppress(OSError, RuntimeError):
            settings += Path(file).expanduser().read_text(errors="replace").splitlines()
    return any(re.match(rf"\s*(\w+_MCA_)?({_BINDING_PARAMETERS})", line) for line in settings)


def split_words(command: str) -> list[str]:
    """Split a launcher's command as a shell would, or raise InputError."""
    try:
        return shlex.split(command)
    except ValueError as error:
        raise InputError(f"--launcher {command}: {error}") from error


def with_count(words: list[str], ranks: int) -> list[str]:
    """Return a launcher's words with the rank count in place of `{ranks}`, or else after `-n`."""
    filled = [word.replace("{ranks}", str(ranks)) for word in words]
    return [*words, "-n", str(ranks)] if filled == words else filled


class Launcher:
    """An MPI launcher, such as mpirun, that runs this package on a chosen number of ranks.

    `command` is the launcher with its options. `-n P` is added, unless the command holds `{ranks}`.
    """

    def __init__(self, command: str | None = None, hostfile: Path | None = None) -> None:
        self.words = split_words(command or "") or [self._default()]
        program = _find(self.words[0])
        if program is None:
            raise InputError(
                f"cannot find the launcher {self.words[0]}: load your site's MPI module, install "
                "the 'mpich' extra (pip install mpich), or run on one rank"
            )
        self.words[0] = program
        self._binding: list[str] = []
        if not command and self._is_open_mpi():
            self.words.append("--oversubscribe")  # a run with too few cores is marked, not refused
            if not _asks_for_binding():  # or two of our jobs would get the same cores
                self._binding = ["--bind-to", "none"]
        if hostfile:
            require(hostfile.is_file(), f"cannot read the hostfile {hostfile}")
            flag = "--nodelist" if Path(program).name == "srun" else "--hostfile"
            self.words += [flag, str(hostfile.absolute())]

    @staticmethod
    def _default() -> str:
        """Return "mpirun" or, without that, "srun" in a Slurm job, or "mpiexec" as on Windows."""
        others = ["srun"] if "SLURM_JOB_ID" in os.environ else ["mpiexec"]
        return next((name for name in ("mpirun", *others) if _find(name)), "mpirun")

    def _is_open_mpi(self) -> bool:
        said = subprocess.run([self.words[0], "--version"], capture_output=True, text=True)
        return "Open MPI" in said.stdout or "OpenRTE" in said.stdout

    def command(self, ranks: int, arguments: list[str], module: str = "ecen_mpi") -> list[str]:
        """Return the command line that runs `python -m module arguments` on `ranks` ranks."""
        words = with_count([*self.words, *self._binding], ranks)
        return [*words, sys.executable, "-m", module, *arguments]

    def run(self, ranks: int, arguments: list[str]) -> str:
        """Run `ecen-mpi arguments` on `ranks` ranks and return its stdout, or raise RunFailed."""
        command = self.command(ranks, arguments)
        with subprocess.Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=PIPE, text=True) as job:
            try:
                stdout, stderr = job.communicate()
            except KeyboardInterrupt:
                job.terminate()  # a launcher that is killed outright can leave its ranks behind
                job.communicate()
                raise
        if job.returncode != 0:
            raise RunFailed(ranks, job.returncode, stderr)
        return stdout


class NoLauncher(Launcher):
    """A stand-in for a machine without MPI, which can run one process."""

    def __init__(self) -> None:
        self.words = []

    def command(self, ranks: int, arguments: list[str], module: str = "ecen_mpi") -> list[str]:
        return [sys.executable, "-m", module, *arguments]
