"""The Python entry point to the checker of certificates, `verify`."""

from os import PathLike
from pathlib import Path

from ecen_mpi.api.instance import Input, loaded_of
from ecen_mpi.checking.checker import Verdict, check_certificate
from ecen_mpi.formats.request import admit_any
from ecen_mpi.support.errors import require


def verify(
    points_or_instance: Input,
    certificate: str | PathLike[str],
    *,
    metric: str | None = None,
    matrix: Input | None = None,
) -> Verdict:
    """Check the proof of a lower bound in exact integers, with no code of the solver.

    Args:
        points_or_instance: The cities, as they were given to `solve`.
        certificate: The file that `solve` or the command has written.
        metric: The name of the distance, as it was given to `solve`.
        matrix: The costs between the cities, as they were given to `solve`.

    Returns:
        A `Verdict`, with the bound that is proved.

    Raises:
        InputError: If the certificate is damaged, is for another instance, or does not prove its
            bound.
    """
    require(isinstance(certificate, str | PathLike), "certificate is the name of a file")
    problem = loaded_of(points_or_instance, metric, matrix, admit_any).problem
    return check_certificate(problem, Path(certificate))
