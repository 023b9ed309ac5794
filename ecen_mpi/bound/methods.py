"""Choose the methods that suit a problem's size, and run them within limits on time and work.

    up to 13 nodes     dynamic programming
    up to 30,000       branch-and-cut, on rank 0; before it 1-trees on all ranks, if time is short
    more               1-trees

1-trees need an undirected problem and a tour, and give no certificate. Branch-and-cut then serves
at any size.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from ecen_mpi.bound import dynamic
from ecen_mpi.bound.bounds import Bounds
from ecen_mpi.bound.cuts import highs
from ecen_mpi.bound.cuts.simplex import LpFailure
from ecen_mpi.bound.graph import Graph
from ecen_mpi.bound.penalties import with_small_penalty
from ecen_mpi.control.stop import Stop
from ecen_mpi.jit.kernels import load_kernels, without_compiling
from ecen_mpi.parallel.machine import Machine

if TYPE_CHECKING:
    from ecen_mpi.bound.cuts.tree import Tree

_MOST_NODES_WITHOUT_TREES, _MOST_NODES_FOR_CUTS = 1000, 30_000
_NODES_IN_A_SECOND = 1500  # branch-and-cut passes the 1-trees within (nodes / this) ** 2 seconds
_MOST_EQUATIONS_IN_A_TABLEAU = 130
_LEAST_CITIES_PER_RANK = 16
_SECONDS_PER_VOTE = 0.05
_KERNELS = {
    "cuts": (
        *("nodes", "sets", "rows", "pricing", "tableau"),
        *("shrinking", "dominoes", "circuits", "parity", "tightening", "stars", "separation"),
    ),
    "trees": ("nearest", "complete", "forest", "remainder", "sparse", "aggregates"),
}


class Allowance(NamedTuple):
    """The limits on finding a bound. Work is simplex iterations times the LP's rows."""

    seconds: float = math.inf
    work: float = math.inf


class Testimony(NamedTuple):
    """What rank 0 has to say of its bound."""

    note: str | None = None  # for the user: why the work ended early, or its certificate is weak
    certificate: str | None = None  # the text of one, if the options ask for it


class _Halt(Exception):
    """The time or the work is spent, or the ranks have agreed to stop."""


def tighten(
    machine: Machine,
    bounds: Bounds,
    allowance: Allowance,
    stop: Stop,
    report: Callable[[float], None],
) -> Testimony:
    """Raise rank 0's lower bound, and shorten its incumbent if a proof finds a way. Collective.

    All ranks pass equal `bounds`. `report` is often called with the share of the time that is used.
    The clock starts once the kernels are loaded, and replaces the deadline of `stop`.
    """
    _solve_if_tiny(bounds)
    is_certified = bounds.options.certificate
    if bounds.is_closed and not is_certified:
        return Testimony()
    suits_trees = not (bounds.problem.links.directed or bounds.length == math.inf or is_certified)
    is_short = allowance.seconds < (bounds.nodes / _NODES_IN_A_SECOND) ** 2
    has_cuts = bounds.nodes <= _MOST_NODES_FOR_CUTS or not suits_trees
    is_large = bounds.nodes > _MOST_NODES_WITHOUT_TREES
    has_trees = suits_trees and is_large and (is_short or not has_cuts)
    needs_highs = has_cuts and not _fits_a_tableau(bounds)
    note = machine.from_root(highs.why_unavailable) if needs_highs else None
    if note:
        has_trees, has_cuts = suits_trees and allowance.work == math.inf, False
    if has_trees:
        load_methods(["trees"])
    if has_cuts and machine.is_root:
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
        return _Prover(machine, stop, allowance.work, report_now).run(bounds)
    has_time_left = not stop.agreed(machine) and machine.now() < began + 0.9 * allowance.seconds
    if has_time_left and not (note or bounds.is_closed):
        note = f"the bound ended early, since proofs are for up to {_MOST_NODES_FOR_CUTS:,} cities"
    return Testimony(note)


def _solve_if_tiny(bounds: Bounds) -> None:
    """Close the gap of a problem that has one tour, or so few nodes that subsets will do."""
    if bounds.nodes <= 2 or len(bounds.required) >= bounds.nodes:
        bounds.raise_to(bounds.length)
    while bounds.nodes <= dynamic.MOST_NODES and not bounds.is_closed:
        with without_compiling():
            dynamic.solve_by_subsets(graph := Graph(bounds, proves=True))
        if not graph.is_coarse:
            break


def _fits_a_tableau(bounds: Bounds) -> bool:
    equations = 2 * bounds.nodes if bounds.problem.links.directed else bounds.nodes
    return equations <= _MOST_EQUATIONS_IN_A_TABLEAU


def load_methods(packages: list[str]) -> None:
    """Load the kernels of the named subpackages."""
    names = (f"{package}.{module}" for package in packages for module in _KERNELS[package])
    load_kernels(*(import_module(f"ecen_mpi.bound.{name}") for name in ("graph", *names)))


class _Prover:
    """Runs branch-and-cut on rank 0, while the other ranks wait and vote on a stop."""

    def __init__(
        self, machine: Machine, stop: Stop, work: float, report: Callable[[], None]
    ) -> None:
        self._machine, self._stop, self._work, self._report = machine, stop, work, report
        self._next_vote, self._has_agreed = -math.inf, False
        self._trees: list[Tree] = []

    def run(self, bounds: Bounds) -> Testimony:
        """Search until the gap is closed, or a limit is met. Collective."""
        if not self._machine.is_root:
            while self._vote(goes_on=False):
                pass
            return Testimony()
        note = None
        with suppress(_Halt):
            self._spend(0)
            note = self._prove(bounds)
        if not self._has_agreed:
            self._vote(goes_on=False)
        if not bounds.options.certificate:
            return Testimony(note)
        from ecen_mpi.bound.cuts.certificate import certificate_of

        text, caveat = certificate_of(bounds, [t for t in self._trees if t.graph.bounds is bounds])
        return Testimony(note or caveat, text)

    def _prove(self, bounds: Bounds) -> str | None:
        """Close the gap, or return a note that says why that has failed."""
        stand_in = bounds if bounds.is_closed else with_small_penalty(bounds)
        try:
            if stand_in is not bounds:
                self._search(stand_in)
            if not bounds.is_closed or (bounds.options.certificate and bounds.nodes > 2):
                self._search(bounds)
        except LpFailure as failure:
            if not bounds.is_closed:
                return highs.why_unavailable() or f"the proof ended early: {failure}"
        return None

    def _search(self, bounds: Bounds) -> None:
        """Search a tree, and a new one whenever the tour has outgrown the scale of the costs."""
        from ecen_mpi.bound.cuts.tableau import Tableau
        from ecen_mpi.bound.cuts.tree import Solver, Tree

        solvers: list[Solver] = [Tableau, highs.Highs] if _fits_a_tableau(bounds) else [highs.Highs]
        while True:
            tree = Tree(Graph(bounds, proves=True), keeps_leaves=bounds.options.certificate)
            self._trees.append(tree)
            try:
                tree.search(solvers, self._spend)
            except LpFailure:
                if not tree.graph.is_coarse:
                    raise
            if not tree.graph.is_coarse:
                return

    def _spend(self, work: int) -> None:
        """Count some work, and hold a vote if one is due. Raises _Halt if the search must end."""
        self._work -= work
        if self._work < 0:
            raise _Halt
        if self._machine.now() >= self._next_vote or self._stop.is_due():
            if not self._vote(goes_on=True):
                raise _Halt
            self._next_vote = self._machine.now() + _SECONDS_PER_VOTE

    def _vote(self, *, goes_on: bool) -> bool:
        """Return whether no rank wants to stop, and rank 0 `goes_on`. Collective."""
        self._report()
        self._has_agreed = self._stop.agreed(self._machine)
        return not self._has_agreed and self._machine.broadcast_flag(goes_on)
