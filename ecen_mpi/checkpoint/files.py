"""Reading and writing of checkpoints: a NumPy .npz without pickles, then its SHA-256 digest."""

import dataclasses
import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecen_mpi.checkpoint.keys import is_for_rank_0, is_listed
from ecen_mpi.checkpoint.migrations import may_resume, migrated
from ecen_mpi.problem.definition import Problem
from ecen_mpi.problem.options import Options
from ecen_mpi.support.arrays import Array, Ints
from ecen_mpi.support.errors import InputError, invariant, require
from ecen_mpi.support.files import replacing

FORMAT_VERSION = 5
_DIGEST_BYTES = 32
_SEARCH, _PROOF = "search_", "proof_"  # go before the names of their arrays


@dataclass(frozen=True)
class Checkpoint:
    """The saved state from which a run can resume.

    Sites are the solver's own numbering of the cities. CEN, the elastic net, builds the first tour,
    and the search improves it.
    """

    run: dict[str, Any]  # the instance and options that identify the run; see `identify`
    least_budget: int  # the smallest work budget with which a run reaches this state
    tour: Ints  # the best tour so far, in the user's numbering
    sites: Ints  # the city at each site
    cen_tour: Ints  # CEN's tour, as sites
    search: dict[str, Array]  # the search's state by name; empty if that has not begun
    proof: dict[str, Array] = dataclasses.field(default_factory=dict)  # the tree of any proof

    def without_population(self) -> "Checkpoint":
        """Return a copy in which the arrays of the population's tours are empty.

        This copy is for ranks other than 0, which leads the search. It also lacks the proof, and
        `tour`, which no search resumes from.
        """
        search = {n: a[:0].copy() if is_for_rank_0(n) else a for n, a in self.search.items()}
        return dataclasses.replace(self, tour=self.tour[:0].copy(), search=search, proof={})

    def take_population(self, whole: "Checkpoint") -> None:
        """Undo `without_population`, with the arrays of the checkpoint that this is a copy of."""
        self.search.update({n: a for n, a in whole.search.items() if is_for_rank_0(n)})
        self.proof.update(whole.proof)


def identify(problem: Problem, options: Options) -> dict[str, Any]:
    """Return the instance's fingerprint and the options that a resumed run must match.

    These decide the course of the search. Effort and time limit are left out, since they only
    decide where it stops.
    """
    given = options.initial_tour
    digest = None if given is None else hashlib.sha256(given.astype("<i8").tobytes()).hexdigest()
    return {
        "instance": problem.fingerprint(),
        "mode": options.mode,
        "seed": int(options.seed),
        "initial_tour": digest,
        "path": options.path,
        "start": options.start,
        "end": options.end,
        **dataclasses.asdict(options.parameters),
    }


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    """Write a checkpoint and its digest to `path`, replacing any earlier file atomically."""
    invariant(all(map(is_listed, checkpoint.search)), "a checkpoint has a name that is not listed")
    header = {
        "format_version": FORMAT_VERSION,
        "run": checkpoint.run,
        "least_budget": checkpoint.least_budget,
    }
    arrays: dict[str, Any] = {_SEARCH + name: array for name, array in checkpoint.search.items()}
    arrays |= {_PROOF + name: array for name, array in checkpoint.proof.items()}
    for name in ("tour", "sites", "cen_tour"):
        arrays[name] = getattr(checkpoint, name).astype("<i4")
    archive = io.BytesIO()
    np.savez(archive, header=np.array(json.dumps(header)), **arrays)
    with replacing(path) as file:
        file.write(archive.getbuffer())
        file.write(hashlib.sha256(archive.getbuffer()).digest())


def read_checkpoint(path: Path, run: dict[str, Any]) -> Checkpoint:
    """Read a checkpoint, and upgrade it if its format is an older one.

    Raise InputError if the file is unreadable, damaged or of a newer format, or if it was written
    for another instance or other options than those in `run`.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from error
    body, digest = data[:-_DIGEST_BYTES], data[-_DIGEST_BYTES:]
    damaged = f"{path} is damaged, or not a checkpoint; it is left untouched"
    require(hashlib.sha256(body).digest() == digest, damaged)
    try:
        arrays = dict(np.load(io.BytesIO(body), allow_pickle=False))
        header = json.loads(str(arrays["header"]))
    except (EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(damaged) from error
    require(
        header["format_version"] <= FORMAT_VERSION,
        f"{path} has checkpoint format {header['format_version']}, from a newer ecen-mpi",
    )
    for name, wanted in run.items():
        found, words = header["run"][name], name.replace("_", " ")
        values = "" if name in ("instance", "initial_tour") else f" ({found}, not {wanted})"
        require(
            may_resume(name, found, wanted),
            f"{path} is the checkpoint of a run with another {words}{values}; it is left untouched",
        )
    search = {n.removeprefix(_SEARCH): a for n, a in arrays.items() if n.startswith(_SEARCH)}
    search = migrated(search, header["format_version"])
    proof = {n.removeprefix(_PROOF): a for n, a in arrays.items() if n.startswith(_PROOF)}
    tour, sites, cen_tour = (arrays[n].astype(np.int64) for n in ("tour", "sites", "cen_tour"))
    return Checkpoint(header["run"], header["least_budget"], tour, sites, cen_tour, search, proof)
