"""Choose the methods that suit a problem's size, and run them within limits on time and work.

    up to 13 nodes     dynamic programming
    up to 1,000        branch-and-cut, on rank 0
    up to 6,000        1-trees on all ranks, for at most half of the time; then branch-and-cut
    more               1-trees

1-trees need an undirected problem and a tour. Without those, branch-and-cut serves at any size.
"""

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple

from ecen_mpi.bound import dynamic
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs
from ecen_mpi.bound.cuts.simplex import LpFailure
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.penalties import with_small_penalty
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import load_kernels, without_compiling
from ecen_mpi.parallel.machine import Machine

MOST_NODES_WITHOUT_TREES, _MOST_NODES_FOR_CUTS = 1000, 6000
_MOST_EQUATIONS_IN_A_TABLEAU = 130
_LEAST_CITIES_PER_RANK = 16
_SECONDS_PER_VOTE = 0.05
_KERNELS = {
    "cuts": ("rows", "pricing", "shrinking", "parity", "domino_cuts", "tableau"),
    "trees": ("nearest", "complete", "forest", "remainder", "sparse", "aggregates"),
}


class Allowance(NamedTuple):
    """The limits on finding a bound. Work is simplex iterations times the LP's rows."""

    seconds: float = math.inf
    work: float = math.inf
    is_retry: bool = False  # whether a proof has failed before, so that the tableau would too


def tighten(
    machine: Machine,
    bounds: Bounds,
    allowance: Allowance,
    stop: Stop,
    report: Callable[[float], None],
) -> str | None:
    """Raise rank 0's lower bound, and shorten its incumbent if a proof finds a way. Collective.

    All ranks pass equal `bounds`. `report` is often called with the share of the time that is used.
    The clock starts once the kernels are loaded, and replaces the deadline of `stop`. Returns a
    note for the user if HiGHS was needed and cannot be loaded.
    """
    if bounds.nodes <= 2 or len(bounds.required) >= bounds.nodes:  # there is one tour
        bounds.raise_to(bounds.length)
    while bounds.nodes <= dynamic.MOST_NODES and not bounds.is_closed:
        with without_compiling():
            dynamic.solve_by_subsets(graph := Graph(bounds, proves=True))
        if not graph.is_coarse:
            break
    if bounds.is_closed:
        return None
    suits_trees = not bounds.problem.links.directed and bounds.length < math.inf
    has_trees = suits_trees and bounds.nodes > MOST_NODES_WITHOUT_TREES
    has_cuts = bounds.nodes <= _MOST_NODES_FOR_CUTS or not has_trees
    equations = bounds.nodes * (1 + bounds.problem.links.directed)
    uses_tableau = equations <= _MOST_EQUATIONS_IN_A_TABLEAU and not allowance.is_retry
    needs_highs = has_cuts and not uses_tableau
    if note := machine.from_root(highs.why_unavailable) if needs_highs else None:
        has_trees, has_cuts = suits_trees and allowance.work == math.inf, False
    load_methods(["trees"] * has_trees + ["cuts"] * (has_cuts and machine.is_root))
    machine.barrier()
    began = machine.now()
    stop.begin_phase(began + allowance.seconds)

    def report_now() -> None:
        report(min(1.0, (machine.now() - began) / allowance.seconds))

    if has_trees:
        from ecen_mpi.bound.trees.ascent import Ascent

        group = machine if bounds.nodes >= _LEAST_CITIES_PER_RANK * machine.size else Machine()
        ascent = Ascent(group, Graph(bounds))
        ascent.run(stop, began + allowance.seconds / (1 + has_cuts), report_now)
    steps = _cut_and_branch(bounds, allowance.work, uses_tableau)
    goes_on = has_cuts
    while not stop.agreed(machine) and machine.broadcast_flag(goes_on):
        until = machine.now() + _SECONDS_PER_VOTE
        while machine.is_root and goes_on and machine.now() < until and not stop.is_due():
            goes_on = next(steps, False)
        report_now()
    if has_cuts and not needs_highs:
        note = machine.from_root(lambda: None if bounds.is_closed else highs.why_unavailable())
    return note


def load_methods(packages: list[str]) -> None:
    """Load the kernels of the named subpackages."""
    names = (f"{package}.{module}" for package in packages for module in _KERNELS[package])
    load_kernels(*(import_module(f"ecen_mpi.bound.{name}") for name in ("graph", *names)))


def _cut_and_branch(bounds: Bounds, work: float, uses_tableau: bool) -> Generator[bool, None, None]:
    """Run branch-and-cut until it ends or `work` is spent, and yield True after each step.

    If it `uses_tableau`, HiGHS is only the fallback.
    """
    from ecen_mpi.bound.cuts.branching import branch_and_cut
    from ecen_mpi.bound.cuts.tableau import Tableau

    bounds = with_small_penalty(bounds)
    for solver in (Tableau, highs.Highs) if uses_tableau else (highs.Highs,):
        while not bounds.is_closed:
            graph = Graph(bounds, proves=True)
            with suppress(LpFailure):
                for spent in branch_and_cut(graph, solver):
                    if (work := work - spent) < 0:
                        return
                    yield True
            if not graph.is_coarse:
                break
