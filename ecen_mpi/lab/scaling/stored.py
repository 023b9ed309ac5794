"""A reader of what `scale --results` is given: results of runs, saved reports, and folders."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ecen_mpi.formats.labels import some_of
from ecen_mpi.formats.results import parse_result
from ecen_mpi.formats.text.source import Source
from ecen_mpi.lab.scaling.losses import Report, with_losses
from ecen_mpi.lab.scaling.measured import Run, summary_of
from ecen_mpi.lab.scaling.slurm import PLAN_FILE, PLAN_VERSION
from ecen_mpi.lab.scaling.study import FORMAT_VERSION, Study
from ecen_mpi.support.errors import InputError, require

_DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


def read_studies(names: list[str], template: Study) -> list[Study | Report]:
    """Return a study for all loose results, and one for each saved report and planned series.

    `template` has the user's settings, and becomes the study of the loose results.
    """
    studies: list[Study | Report] = []
    loose: dict[str, Run] = {}
    for name in dict.fromkeys(names):
        if Path(name, PLAN_FILE).is_file():
            studies += _planned(Path(name), template)
            continue
        for file in _files_in(name):
            content = _read(file)
            if isinstance(content, list):
                studies += content
            else:
                loose[file] = content
    if loose:
        template.adopt(loose)
    require(loose or studies, f"there is no result in {some_of(names)}")
    return [template, *studies] if loose else studies


def files_read_for(names: list[str]) -> list[Path]:
    """Return the files that `read_studies` may open for these names of files and folders."""
    files = []
    for path in map(Path, names):
        files += [*path.glob("*.json"), path / PLAN_FILE] if path.is_dir() else [path]
    return files


def _files_in(name: str) -> list[str]:
    """Return a file's name, or those of a folder's JSON files. Warn of empty ones."""
    if not Path(name).is_dir():
        return [name]
    files = sorted(Path(name).glob("*.json"))
    if empty := [str(file) for file in files if not file.stat().st_size]:
        warnings.warn(f"left out, as they are empty: {some_of(empty)}", stacklevel=1)
    return [name for name in map(str, files) if name not in empty]


def _read(file: str) -> Run | list[Report]:
    """Return the summary of a run's result, or the reports that `scale --json` has printed."""
    text = "".join(Source(file).blocks())
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        stored = None  # a job's output may have other lines too
    try:
        if not (isinstance(stored, dict) and {"measured", "studies"} & set(stored)):
            return summary_of(parse_result(text, file))
        version = stored["format_version"]
        require(version <= FORMAT_VERSION, f"{file}: format {version} needs a newer ecen-mpi")
        reports: list[Report] = stored.get("studies", [stored])
        for report in reports:
            with_losses(report)  # which fails on a damaged one
        return reports
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{file}: this result or report is damaged ({error!r})") from None


def _planned(folder: Path, template: Study) -> Iterator[Study]:
    """Yield the studies of a folder from `scale --slurm`. One that lacks results says so."""
    plan = _plan_in(folder / PLAN_FILE)
    require(plan["weak"] or not template.weak, f"{folder} holds a strong study; leave out --weak")
    contents = {Path(file).stem: (file, _read(file)) for file in _files_in(str(folder))}
    results = {stem: (file, run) for stem, (file, run) in contents.items() if isinstance(run, dict)}
    require(results, f"{folder} has no result yet; its submit.sh submits the jobs")
    for series in plan["series"]:
        study = Study(plan["weak"], template.predict, plan["command"], plan["time_limit"])
        takes_all = len(plan["series"]) == 1  # also results that the user has added
        if runs := dict(found for stem, found in results.items() if takes_all or stem in series):
            study.adopt(runs)
        study.predict = template.predict or plan["predict"]
        if missing := [name for name in series if name not in results]:
            study.failure = (
                f"{folder} has no result yet of {some_of(missing)}; see their .log files"
            )
        yield study


def _plan_in(path: Path) -> dict[str, Any]:
    try:
        plan = json.loads(path.read_text())
        require(plan["format_version"] <= PLAN_VERSION, f"{path} needs a newer ecen-mpi")
        facts = {key: plan[key] for key in ("command", "weak", "predict", "series")}
        return facts | {"time_limit": plan.get("time_limit")}
    except InputError:
        raise
    except (OSError, *_DAMAGE) as error:
        raise InputError(f"{path} is damaged ({error!r})") from None
