"""The records of a run as it goes: its history of lengths, its progress and its checkpoints."""

import math
from collections.abc import Callable
from dataclasses import replace

from ecen_mpi.bound.terms import Arrays, ProofServices
from ecen_mpi.checkpoint.files import Checkpoint, identify
from ecen_mpi.problem.sites import Sites
from ecen_mpi.problem.solution import Solution
from ecen_mpi.run.job import Job, Saver
from ecen_mpi.search.protocol import Search
from ecen_mpi.support.arrays import Ints


class Log:
    """Records a run's improvements, reports its progress, and writes its checkpoints."""

    def __init__(self, job: Job, sites: Sites, cen_tour: Ints) -> None:
        self._job, self._sites, self._cen_tour = job, sites, cen_tour
        self.history: list[tuple[float, float]] = []  # seconds, and the best length by then
        self._proof = job.resume_from.proof if job.resume_from else {}  # every checkpoint keeps it
        self._last: Checkpoint | None = None  # of the search, to which a proof adds its tree

    def note(self, search: Search) -> None:
        """Add the search's length to the history and call the tour callback, if it is shorter."""
        if not self._job.machine.is_root:
            return
        if not self.history or search.length < self.history[-1][1]:
            self.history.append((self._seconds(), search.length))
            if show := self._job.callbacks.tour:
                show(lambda: self._sites.to_cities(search.tour()), search.length)

    def show(self, search: Search, budget: float) -> None:
        """On rank 0, note the search, and report the share of the budget or time that is used."""
        if self._job.machine.is_root:
            of_the_time = self._seconds() / (self._job.options.time_limit or math.inf)
            done = max((search.done + search.underway) / budget, of_the_time)
            self._job.callbacks.progress(search.activity, done, search.length)
            self.note(search)

    def update_alone(self, search: Search, budget: float) -> None:
        """Show the search and save it if that is due, on rank 0, within a round that it leads."""
        self.show(search, budget)
        if self._job.saver and self._job.saver.is_due():
            self.save(search)

    def save_if_due(self, search: Search) -> None:
        """Write a checkpoint if rank 0 finds that one is due. Collective."""
        machine, saver = self._job.machine, self._job.saver
        if saver and machine.broadcast_flag(machine.is_root and saver.is_due()):
            self.save(search)

    def save_last(self, search: Search) -> None:
        """Write the checkpoint with which a search ends, and keep it for any proof. Collective."""
        saver, has_bound = self._job.saver, bool(self._job.options.bound)
        is_wanted = saver and (saver.at_the_end or self._job.stop.is_interrupted)
        checkpoint = self._checkpoint(search) if is_wanted or (saver and has_bound) else None
        if saver and is_wanted and checkpoint:
            saver.write(checkpoint)
        self._last = checkpoint if has_bound else None

    def save(self, search: Search) -> None:
        """Write a checkpoint of the search from rank 0, if the job has a saver. Collective."""
        if self._job.saver and (checkpoint := self._checkpoint(search)):
            self._job.saver.write(checkpoint)

    def _checkpoint(self, search: Search) -> Checkpoint | None:
        """Return the search's checkpoint on rank 0, and None on the others. Collective."""
        job, sites, state = self._job, self._sites, search.state()
        if not job.machine.is_root:
            return None
        run, tour = identify(job.problem, job.options), sites.to_cities(search.tour())
        least_budget, cen_tour = search.least_budget, self._cen_tour
        return Checkpoint(run, least_budget, tour, sites.cities, cen_tour, state, self._proof)

    def services_for_proof(self) -> ProofServices:
        """Return the tree to resume, the means to save it, and any ranks that can be borrowed."""
        job, saver, last = self._job, self._job.saver, self._last
        if not (saver and last):
            return ProofServices(self._proof, lender=job.lender)

        def save(arrays: Callable[[], Arrays], is_last: bool) -> None:
            if not is_last or saver.at_the_end or job.stop.is_told_to_end():
                saver.write(replace(last, proof=arrays()))

        return ProofServices(self._proof, saver.is_due, save, job.lender)

    def save_final(self, solution: Solution, saver: Saver | None) -> None:
        """Show a solution that ends the run before its search, and give it to any `saver`."""
        job, sites = self._job, self._sites
        job.callbacks.progress("", 1.0, solution.length)
        if show := job.callbacks.tour:
            show(lambda: solution.tour, solution.length)
        if saver and saver.at_the_end and job.machine.is_root:
            run = identify(job.problem, job.options)
            saver.write(
                Checkpoint(run, 0, solution.tour, sites.cities, self._cen_tour, {}, self._proof)
            )

    def _seconds(self) -> float:
        return self._job.machine.now() - self._job.machine.counters.origin
