"""The totals of a batch, and how its tours compare with those that came with the input."""

from dataclasses import dataclass

from ecen_mpi.batch.given import SAME
from ecen_mpi.formats.batches.outputs import Facts


@dataclass
class Tally:
    """Counts and sums over the instances of a batch."""

    instances: int = 0
    solved: int = 0
    proved_optimal: int = 0
    total_length: float = 0.0
    # Of those with a given tour or optimum, how many of ours are:
    shorter: int = 0
    equal: int = 0
    longer: int = 0
    total_gap_percent: float = 0.0  # of ours above the given

    def add(self, facts: Facts) -> None:
        self.instances += 1
        if facts.length is None:
            return
        self.solved += 1
        self.proved_optimal += facts.proved_optimal
        self.total_length += facts.length
        if (given := facts.given_length) is not None:
            excess, margin = facts.length - given, 0 if isinstance(given, int) else SAME * given
            self.shorter += excess < -margin
            self.equal += abs(excess) <= margin
            self.longer += excess > margin
            self.total_gap_percent += 100 * excess / given if given else 0.0

    @property
    def compared(self) -> int:
        return self.shorter + self.equal + self.longer
