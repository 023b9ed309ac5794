"""The folder in which a batch keeps its work until the output is written.

Its file `journal` is a line of JSON, with the format's version and the options, and then the
records in the order in which they were finished. Each has its checksum and two sizes, the JSON of
its entry's digest, its facts and its question, and its part of the output. A kill can damage only
the last. Beside that file is a checkpoint for each instance that has taken some seconds, and is
unfinished. The output's draft is there too, but a resumed batch writes that anew.

Format 1 has no questions. Its batches count a generator's seed up, and end no line in a blank.
"""

import hashlib
import json
import os
import struct
import zlib
from array import array
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from ecen_mpi.checkpoint.files import Checkpoint, read_checkpoint, write_checkpoint
from ecen_mpi.checkpoint.migrations import may_resume
from ecen_mpi.formats.batches.entries import Entry, Question
from ecen_mpi.formats.batches.outputs import Facts, Record
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import explained, write_text

FORMAT_VERSION = 2
_HEAD = struct.Struct("<IIQ")
_SECONDS_PER_SYNC = 5.0


def digest_of(entry: Entry, name: str = "") -> str:
    """Return a short digest of an entry's input, and of the name under which it is recorded."""
    digest = hashlib.sha256((name if entry.content else entry.name).encode(errors="replace"))
    for part in entry.content:
        data = part.encode(errors="replace") if isinstance(part, str) else part
        digest.update(data if isinstance(data, bytes) else data.tobytes())
    return digest.hexdigest()[:16]


def version_in(folder: Path) -> int:
    """Return the format of the journal in a folder, or today's if it has no sound one."""
    with (
        suppress(KeyError, OSError, TypeError, ValueError),
        (folder / "journal").open("rb") as file,
    ):
        return int(json.loads(file.readline(1 << 20))["format_version"])
    return FORMAT_VERSION


class Journal:
    """The journal in `folder`, which is begun if there is none. It must have the same `options`.

    Raise InputError if it is of other options or of a newer format, or cannot be written.
    """

    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self._folder, self._path = folder, folder / "journal"
        self._offsets = array("q")  # per instance: where its latest record begins, or 0
        self._earlier: dict[int, list[int]] = defaultdict(list)  # where its other records begin
        self.reach = 0  # the instances up to the last one that earlier runs have work for
        with explained(self._path):
            folder.mkdir(exist_ok=True)
            if not self._path.exists():
                header = {"format_version": FORMAT_VERSION, "options": options}
                write_text(self._path, json.dumps(header) + "\n")
            self._file = self._path.open("r+b")
            self._check_header(options)
            self._end = self._file.tell()
            self._size = os.fstat(self._file.fileno()).st_size
            while found := self._read(self._end):
                facts = found[1].facts
                self._place(facts.index, self._file.tell())
                self.reach = max(self.reach, 0 if facts.error else facts.index + 1)
            self._file.truncate(self._end)
            for draft in folder.glob(".*.part"):  # which a killed job has left
                draft.unlink()
        self._checkpoints, self._synced = set(folder.glob("[0-9]*-*.state")), monotonic()
        for path in self._checkpoints:
            self.reach = max(self.reach, int(path.name.partition("-")[0]) + 1)

    def _check_header(self, options: dict[str, Any]) -> None:
        untouched = "; it is left untouched. Without --resume, the batch starts afresh"
        try:
            header = json.loads(self._file.readline(1 << 20))
            self.version, stored = int(header["format_version"]), dict(header["options"])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self._path} is damaged{untouched}") from None
        require(self.version <= FORMAT_VERSION, f"{self._path} is from a newer ecen-mpi{untouched}")
        for name, wanted in json.loads(json.dumps(options)).items():
            difference = f"{name.replace('_', ' ')} ({stored.get(name)}, not {wanted})"
            cause = f"{self._folder} is from a batch with another {difference}{untouched}"
            require(may_resume(name, stored.get(name), wanted), cause)
        self.noise: float | None = stored.get("noise")

    def _place(self, number: int, end: int) -> None:
        """Note that the last record, which runs up to `end`, is that of instance `number`."""
        self._offsets.extend([0] * (number + 1 - len(self._offsets)))
        if self._offsets[number]:
            self._earlier[number].append(self._offsets[number])
        self._offsets[number], self._end = self._end, end
        self._size = max(self._size, end)

    def _read(self, offset: int) -> tuple[str, Record] | None:
        """Return the digest and the record at an offset, or None unless a whole one is there."""
        self._file.seek(offset)
        if len(head := self._file.read(_HEAD.size)) < _HEAD.size:
            return None
        checksum, first, second = _HEAD.unpack(head)
        if not 0 < first <= self._size - offset - second:
            return None
        data = self._file.read(first + second)
        if zlib.crc32(data) != checksum:
            return None
        digest, facts, *question = json.loads(data[:first])
        return digest, Record(Facts(*facts), data[first:], Question(*question))

    def results(self, number: int) -> list[tuple[str, Record]]:
        """Return the digests and records in which instance `number` is solved, the latest first."""
        if number >= len(self._offsets) or not self._offsets[number]:
            return []
        offsets = [self._offsets[number], *reversed(self._earlier.get(number, []))]
        return [found for found in map(self._read, offsets) if found and not found[1].facts.error]

    def add(self, entry: Entry, record: Record) -> None:
        """Append an entry's record."""
        digest = digest_of(entry, entry.name)
        facts = json.dumps([digest, record.facts, *record.question]).encode()
        data = facts + record.body
        with explained(self._path):
            self._file.seek(self._end)
            self._file.write(_HEAD.pack(zlib.crc32(data), len(facts), len(record.body)) + data)
            self._file.flush()
            self._place(record.facts.index, self._end + _HEAD.size + len(data))
            if monotonic() - self._synced > _SECONDS_PER_SYNC:
                os.fsync(self._file.fileno())
                self._synced = monotonic()

    def record(self, number: int) -> Record:
        """Return the latest record of instance `number`."""
        with explained(self._path):
            found = self._read(self._offsets[number])
        if not found:
            raise InputError(f"{self._path} was damaged during the run; --resume mends that")
        return found[1]

    def _checkpoint_of(self, number: int, digest: str) -> Path:
        return self._folder / f"{number}-{digest}.state"

    def save(self, number: int, digest: str, checkpoint: Checkpoint) -> None:
        """Write the checkpoint of an unfinished instance."""
        write_checkpoint(path := self._checkpoint_of(number, digest), checkpoint)
        self._checkpoints.add(path)

    def _checkpoints_of(self, number: int, entry: Entry) -> list[Path]:
        """Return an entry's checkpoints. Only those of format 1 have its name in their digest."""
        names = ("", entry.name) if self._checkpoints else ()
        paths = (self._checkpoint_of(number, digest_of(entry, name)) for name in names)
        return [path for path in paths if path in self._checkpoints]

    def saved(self, number: int, entry: Entry) -> Checkpoint | None:
        """Return an unfinished instance's checkpoint, or None if it has no sound one."""
        for path in self._checkpoints_of(number, entry):
            with suppress(InputError):
                return read_checkpoint(path, {})
        return None

    def drop_checkpoints(self, number: int, entry: Entry) -> None:
        for path in self._checkpoints_of(number, entry):
            self._checkpoints.discard(path)
            with explained(path):
                path.unlink(missing_ok=True)

    @property
    def has_checkpoints(self) -> bool:
        return bool(self._checkpoints)

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()

    def remove(self) -> None:
        """Delete the journal, and then the folder if that is empty."""
        self.close()
        with suppress(OSError):
            self._path.unlink(missing_ok=True)
            self._folder.rmdir()
