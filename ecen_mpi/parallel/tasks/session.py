"""All ranks of a machine as one team: rank 0 runs a program, while the others serve it."""

from collections.abc import Callable
from typing import Generic, TypeVar

from ecen_mpi.parallel.machine import Machine
from ecen_mpi.parallel.tasks.lane import Condition
from ecen_mpi.parallel.tasks.scheduler import Interruption, Scheduler
from ecen_mpi.parallel.tasks.team import Context, Team
from ecen_mpi.parallel.tasks.worker import Worker

Value = TypeVar("Value")


def _never() -> bool:
    return False


class Session(Generic[Context]):
    """A team of all ranks, each with its own `context`.

    Only rank 0 may use `scheduler`, and only within `lead`. Tasks that are unfinished at the end of
    one `lead` go on in the next, and the ranks may make collective calls between the two. A machine
    has one session at a time.
    """

    def __init__(self, machine: Machine, context: Context) -> None:
        self._machine, self._team = machine, Team(Worker(machine), (0, 0), context)
        self._is_due: Condition | None = None  # within `lead`
        self._served = 0  # programs
        led = range(machine.size) if machine.is_root else [machine.rank]
        self.scheduler = Scheduler(self._team, led, self._is_interrupted)

    def lead(self, program: Callable[[], Value], is_due: Condition = _never) -> Value | None:
        """Run `program` on rank 0, and return its value there. The other ranks run its tasks.

        Collective, unless a program calls it. Returns None if the program is interrupted, which it
        is once `is_due` holds on any rank.
        """
        if self._is_due:
            return program()
        self._is_due = is_due
        try:
            if self._machine.is_root:
                return self._run(program)
            self._serve(is_due)
            return None
        except BaseException:
            self._team.worker.abandon()
            raise
        finally:
            self._is_due = None

    def _is_interrupted(self) -> bool:
        return self._team.is_interrupted or bool(self._is_due and self._is_due())

    def _run(self, program: Callable[[], Value]) -> Value | None:
        try:
            value = program()
        except Interruption:
            value = None
        self._team.send(range(1, self._machine.size), Team.end_program)
        return value

    def _serve(self, is_due: Condition) -> None:
        """Run tasks until the program has ended, and pass on this rank's wish to interrupt it."""
        team = self._team
        self._served += 1
        team.worker.expect_news()

        def has_ended() -> bool:
            return team.ended_programs >= self._served

        team.wait(lambda: has_ended() or is_due())
        if not has_ended():
            team.send([team.leader], Team.interrupt)
            team.wait(has_ended)

    def close(self) -> None:
        """End the session, with any tasks that are unfinished. Collective."""
        self._team.worker.close()
        self._team.on_news = None
        del self.scheduler
