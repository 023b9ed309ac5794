"""Choose the methods that suit a problem's size, and run them within limits on time and work.

    up to 13 nodes     dynamic programming
    up to 30,000       branch-and-cut; before it 1-trees, if time is short
    more               1-trees

1-trees need an undirected problem and a tour, and give no certificate. Branch-and-cut then serves
at any size.
"""

import math
from collections.abc import Callable
from importlib import import_module

from ecen_mpi.bound import dynamic
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs
from ecen_mpi.bound.cuts.simplex import fits_a_tableau
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.terms import Allowance, BoundReport, ProofServices
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import load_kernels, without_compiling
from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.session import Session
from ecen_mpi.parallel.tasks.subteams import with_helpers

_MOST_NODES_WITHOUT_TREES, _MOST_NODES_FOR_CUTS = 1000, 30_000
_NODES_IN_A_SECOND = 1500  # branch-and-cut passes the 1-trees within (nodes / this) ** 2 seconds
_LEAST_CITIES_PER_RANK = 16
_KERNELS = {
    "cuts": (
        *("nodes", "sets", "rows", "pricing", "tableau"),
        *("shrinking", "contraction", "dominoes", "circuits", "parity", "tightening", "stars"),
        "separation",
    ),
    "trees": ("nearest", "complete", "forest", "remainder", "sparse", "aggregates"),
}


def tighten(
    machine: Machine,
    bounds: Bounds,
    allowance: Allowance,
    stop: Stop,
    report: Callable[[float], None],
    services: ProofServices | None = None,
) -> BoundReport:
    """Raise rank 0's lower bound, and shorten its incumbent if a proof finds a way. Collective.

    All ranks pass equal `bounds`. `report` is often called with the share of the time that is used.
    The clock starts once the kernels are loaded, and replaces the deadline of `stop`.
    """
    _solve_if_tiny(bounds)
    is_certified = bounds.options.certificate
    if bounds.is_closed and not is_certified:
        return BoundReport()
    suits_trees = not (bounds.problem.links.directed or bounds.length == math.inf or is_certified)
    is_short = allowance.seconds < (bounds.nodes / _NODES_IN_A_SECOND) ** 2
    has_cuts = bounds.nodes <= _MOST_NODES_FOR_CUTS or not suits_trees
    is_large = bounds.nodes > _MOST_NODES_WITHOUT_TREES
    has_trees = suits_trees and is_large and (is_short or not has_cuts)
    needs_highs = has_cuts and not fits_a_tableau(bounds)
    note = machine.from_root(highs.why_unavailable) if needs_highs else None
    if note:
        has_trees, has_cuts = suits_trees and allowance.work == math.inf, False
    if has_trees:
        load_methods(["trees"])
    if has_cuts and (machine.is_root or allowance.work == math.inf):
        load_methods(["cuts"])
    machine.barrier()
    began = machine.now()
    stop.begin_phase(began + allowance.seconds)

    def report_now() -> None:
        report(min(1.0, (machine.now() - began) / allowance.seconds))

    if has_trees:
        from ecen_mpi.bound.trees.ascent import Ascent

        group = machine if bounds.nodes >= _LEAST_CITIES_PER_RANK * machine.size else Machine()
        Ascent(group, Graph(bounds)).run(stop, began + allowance.seconds, report_now)
    if has_cuts:
        return _branch_and_cut(
            machine, bounds, allowance.work, stop, report_now, services or ProofServices()
        )
    has_time_left = not stop.agreed(machine) and machine.now() < began + 0.9 * allowance.seconds
    if has_time_left and not (note or bounds.is_closed):
        note = f"the bound ended early, since proofs are for up to {_MOST_NODES_FOR_CUTS:,} cities"
    return BoundReport(note)


def _solve_if_tiny(bounds: Bounds) -> None:
    """Close the gap of a problem that has one tour, or so few nodes that subsets will do."""
    if bounds.nodes <= 2 or len(bounds.required) >= bounds.nodes:
        bounds.raise_to(bounds.length)
    while bounds.nodes <= dynamic.MOST_NODES and not bounds.is_closed:
        with without_compiling():
            dynamic.solve_by_subsets(graph := Graph(bounds, proves=True))
        if not graph.is_coarse:
            break


def load_methods(packages: list[str]) -> None:
    """Load the kernels of the named subpackages."""
    names = (f"{package}.{module}" for package in packages for module in _KERNELS[package])
    load_kernels(*(import_module(f"ecen_mpi.bound.{name}") for name in ("graph", *names)))


def _branch_and_cut(
    machine: Machine,
    bounds: Bounds,
    work: float,
    stop: Stop,
    report: Callable[[], None],
    services: ProofServices,
) -> BoundReport:
    """Search for a proof until the gap is closed, or a limit is met. Collective."""
    from ecen_mpi.bound.cuts.certificate import certificate_of
    from ecen_mpi.bound.cuts.prover import Prover

    if services.lender and machine.size == 1:
        with with_helpers(services.lender, bounds.for_a_rank) as scheduler:
            scheduler.is_interrupted = stop.is_due
            prover = Prover(scheduler, work, report, services)
            note = prover.run()
    else:
        session = Session(machine, bounds)
        prover = Prover(session.scheduler, work, report, services)
        note = session.lead(prover.run, stop.is_due)
        session.close()
    stop.agreed(machine)
    if not (machine.is_root and bounds.options.certificate):
        return BoundReport(note, None, prover.size())
    text, caveat = certificate_of(bounds, prover.trees)
    return BoundReport(note or caveat, text, prover.size())
