"""A writer of a scaling study as Slurm jobs, one per run, in a folder that collects the results.

Nothing that the user typed goes into a comment or an #SBATCH line. Elsewhere it is quoted.
"""

import json
import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from ecen_mpi.lab.scaling.plan import Plan, Trial
from ecen_mpi.parallel import launch
from ecen_mpi.parallel.launcher import split_words, with_count
from ecen_mpi.parallel.network import Network
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import make_directory, write_text

PLAN_FILE, PLAN_VERSION = "study.plan", 1

_JOB = """\
#!/usr/bin/env bash
#SBATCH --job-name=ecen-{name}
#SBATCH --ntasks={processes}
#SBATCH --cpus-per-task=1
#SBATCH --exclusive
#SBATCH --output={name}.log
set -euo pipefail
cd {here}
{command} >{draft}
mv {draft} {result}
"""
_SUBMIT = """\
#!/usr/bin/env bash
# Submits the runs that have no result yet. Arguments go to sbatch, such as --partition or --time.
set -euo pipefail
cd "$(dirname "$0")"
for run in {names}; do
    [ -s "$run.json" ] || sbatch "$@" "$run.sbatch"
done
"""


def write_jobs(
    folder: Path, plans: list[Plan], network: Network, launcher: str | None, command: str
) -> int:
    """Write a job per run, `submit.sh` and the study's plan to `folder`; return how many jobs.

    `command` is kept for the report. Raise InputError if the folder has results already.
    """
    make_directory(folder)
    require(not any(folder.glob("*.json")), f"{folder} has results already; give a new folder")
    names = [
        [_name_of(n, plan, len(plans), t) for t in plan.trials()] for n, plan in enumerate(plans, 1)
    ]
    for plan, own in zip(plans, names, strict=True):
        for trial, name in zip(plan.trials(), own, strict=True):
            solve = shlex.join([sys.executable, "-m", "ecen_mpi", *plan.arguments(trial, network)])
            result = str(folder.absolute() / f"{name}.json")
            job = _JOB.format(
                name=name,
                processes=trial.processes,
                here=shlex.quote(str(Path.cwd())),
                command=f"{_launch(launcher, trial.processes)} {solve}",
                draft=shlex.quote(f"{result}.part"),
                result=shlex.quote(result),
            )
            write_text(folder / f"{name}.sbatch", job)
    listed = [name for own in names for name in own]
    write_text(submit := folder / "submit.sh", _SUBMIT.format(names=" \\\n    ".join(listed)))
    with suppress(OSError):
        submit.chmod(submit.stat().st_mode | 0o111)
    facts = {
        "command": command,
        "weak": plans[0].weak,
        "predict": plans[0].predict,
        "series": names,
    }
    write_text(folder / PLAN_FILE, json.dumps({"format_version": PLAN_VERSION, **facts}) + "\n")
    return len(listed)


def _name_of(number: int, plan: Plan, plans: int, trial: Trial) -> str:
    """Return the name of a run's files, which has only letters, digits and hyphens."""
    instance = re.sub(r"[^A-Za-z0-9]+", "-", Path(plan.instance).stem)[:30].strip("-")
    series = f"{number}-{instance}-{plan.mode}-" * (plans > 1)
    kind = "simulated" if trial.is_simulated else "ranks"
    return f"{series}{kind}{trial.ranks}-repeat{trial.repeat}"


def _launch(launcher: str | None, processes: int) -> str:
    """Return the shell's words that start so many processes: the user's launcher, or else srun."""
    if launcher:
        return shlex.join(with_count(split_words(launcher), processes))
    interface = "pmix"
    with suppress(InputError):
        interface = "pmix" if "Open MPI" in launch.library() else "pmi2"
    return f'srun --mpi="${{SLURM_MPI_TYPE:-{interface}}}" --cpu-bind=cores -n {processes}'
