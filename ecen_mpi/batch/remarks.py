"""The errors, warnings and notes of a batch's instances, of which there may be thousands."""

import warnings
from collections import Counter
from pathlib import Path

from ecen_mpi.formats.batches.outputs import Facts
from ecen_mpi.support import stderr

_MOST = 10  # of each kind


class Remarks:
    """Prints the first errors and warnings as they come, and counts the notes.

    All errors are printed unless the output file `out` holds them too.
    """

    def __init__(self, out: Path) -> None:
        self._keeps_errors = out.suffix.lower() in (".jsonl", ".csv")
        self._errors = self._warnings = 0
        self._notes: Counter[str] = Counter()
        self.on_inputs: tuple[str, ...] = ()  # the notes that are about no single instance

    def add(self, facts: Facts) -> None:
        self._errors += bool(facts.error)
        if facts.error and (self._errors <= _MOST or not self._keeps_errors):
            stderr.say(f"ecen-mpi: {facts.error}")
        for warning in facts.warnings:
            self._warnings += 1
            if self._warnings <= _MOST:
                warnings.warn(warning, stacklevel=1)
        for note in facts.notes:
            if note in self._notes or len(self._notes) < _MOST:
                self._notes[note] += 1

    def notes(self) -> list[str]:
        """Return the notes for the summary."""
        counted = [f"{times:,} of the instances: {note}" for note, times in self._notes.items()]
        if (hidden := self._warnings - _MOST) > 0:
            counted.append(f"{hidden:,} more warnings were not shown; a .jsonl output holds all")
        return [*self.on_inputs, *counted]
