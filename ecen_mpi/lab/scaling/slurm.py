"""A writer of a scaling study as Slurm jobs, one per run, in a folder that collects the results.

Nothing that the user typed goes into a comment or an #SBATCH line. Elsewhere it is quoted.
"""

import json
import re
import shlex
import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path

from ecen_mpi.lab.scaling.plan import StudyPlan, StudyRun
from ecen_mpi.parallel import launch
from ecen_mpi.parallel.launcher import split_words, with_count
from ecen_mpi.support.errors import InputError
from ecen_mpi.support.files import write_text

PLAN_FILE, PLAN_VERSION = "study.plan", 1
SUBMIT_FILE = "submit.sh"

_JOB = """\
#!/usr/bin/env bash
#SBATCH --job-name=ecen-{name}
#SBATCH --ntasks={processes}
#SBATCH --cpus-per-task=1
#SBATCH --threads-per-core=1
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


def job_files(
    folder: Path, plans: list[StudyPlan], launcher: str | None, command: str
) -> dict[Path, str]:
    """Return the text of each file in `folder`: a job per run, `submit.sh` and the study's plan.

    `command` is kept for the report.
    """
    files, series = {}, []
    for number, plan in enumerate(plans, 1):
        trials = {_name_of(number, plan, len(plans), trial): trial for trial in plan.trials()}
        series.append(list(trials))
        for name, trial in trials.items():
            solve = shlex.join([sys.executable, "-m", "ecen_mpi", *plan.arguments(trial)])
            result = str(folder.absolute() / f"{name}.json")
            files[folder / f"{name}.sbatch"] = _JOB.format(
                name=name,
                processes=trial.processes,
                here=shlex.quote(str(Path.cwd())),
                command=f"{_launch(launcher, trial.processes)} {solve}",
                draft=shlex.quote(f"{result}.part"),
                result=shlex.quote(result),
            )
    files[folder / SUBMIT_FILE] = _SUBMIT.format(names=" \\\n    ".join(chain(*series)))
    facts = {
        "format_version": PLAN_VERSION,
        "command": command,
        "weak": plans[0].weak,
        "predict": plans[0].predict,
        "time_limit": plans[0].time_limit,
        "series": series,
    }
    return files | {folder / PLAN_FILE: json.dumps(facts) + "\n"}


def write_jobs(files: dict[Path, str]) -> None:
    """Write the files of `job_files`, and let `submit.sh` be run."""
    for path, text in files.items():
        write_text(path, text)
        if path.name == SUBMIT_FILE:
            with suppress(OSError):
                path.chmod(path.stat().st_mode | 0o111)


def _name_of(number: int, plan: StudyPlan, plans: int, trial: StudyRun) -> str:
    """Return the name of a run's files, which has only letters, digits and hyphens."""
    instance = re.sub(r"[^A-Za-z0-9]+", "-", Path(plan.instance).stem)[:30].strip("-")
    series = f"{number}-{instance}-{plan.mode}-" if plans > 1 else ""
    if trial.network and len(plan.networks) > 1:
        series += f"network{plan.networks.index(trial.network) + 1}-"
    kind = "simulated" if trial.network else "ranks"
    return f"{series}{kind}{trial.ranks}-repeat{trial.repeat}"


def _launch(launcher: str | None, processes: int) -> str:
    """Return the shell's words that start so many processes: the user's launcher, or else srun."""
    if launcher:
        return shlex.join(with_count(split_words(launcher), processes))
    interface = "pmix"
    with suppress(InputError):
        if "Open MPI" not in launch.library():
            interface = "pmi2"
    return f'srun --mpi="${{SLURM_MPI_TYPE:-{interface}}}" --cpu-bind=cores -n {processes}'
