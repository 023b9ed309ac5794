"""The folder in which a batch keeps its work until the output is written.

Its file `journal` is a line of JSON, with the format's version and the options, and then the
records in the order in which they were finished. Each has its checksum and two sizes, the JSON of
its entry's digest and its facts, and its part of the output. A kill can damage only the last.
Beside that file is a checkpoint for each instance that has taken some seconds, and is unfinished.
The output's draft is there too, but a resumed batch writes that anew.
"""

import json
import os
import struct
import zlib
from array import array
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from ecen_mpi.checkpoint.files import Checkpoint, read_checkpoint, write_checkpoint
from ecen_mpi.formats.batches.outputs import Facts, Record
from ecen_mpi.support.errors import InputError, require
from ecen_mpi.support.files import explained, write_text

FORMAT_VERSION = 1
_HEAD = struct.Struct("<IIQ")
_SECONDS_PER_SYNC = 5.0


class Journal:
    """The journal in `folder`, which is begun if there is none. It must have the same `options`.

    Raise InputError if it is of other options or of a newer format, or cannot be written.
    """

    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        self._folder, self._path = folder, folder / "journal"
        self._offsets = array("q")  # per instance: where its latest record begins, or 0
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
                self._place(found[1].facts.index, self._file.tell())
            self._file.truncate(self._end)
            for draft in folder.glob(".*.part"):  # which a killed job has left
                draft.unlink()
        self._checkpoints, self._synced = set(folder.glob("*.state")), monotonic()

    def _check_header(self, options: dict[str, Any]) -> None:
        untouched = "; it is left untouched. Without --resume, the batch starts afresh"
        try:
            header = json.loads(self._file.readline(1 << 20))
            is_known, stored = header["format_version"] <= FORMAT_VERSION, dict(header["options"])
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{self._path} is damaged{untouched}") from None
        require(is_known, f"{self._path} is from a newer ecen-mpi{untouched}")
        for name, wanted in json.loads(json.dumps(options)).items():
            difference = f"{name.replace('_', ' ')} ({stored.get(name)}, not {wanted})"
            cause = f"{self._folder} is from a batch with another {difference}{untouched}"
            require(stored.get(name) == wanted, cause)

    def _place(self, number: int, end: int) -> None:
        """Note that the last record, which runs up to `end`, is that of instance `number`."""
        self._offsets.extend([0] * (number + 1 - len(self._offsets)))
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
        digest, facts = json.loads(data[:first])
        return digest, Record(Facts(*facts), data[first:])

    def has_solved(self, number: int, digest: str) -> bool:
        """Return whether instance `number` is solved, and its input had this digest then."""
        offset = self._offsets[number] if number < len(self._offsets) else 0
        found = self._read(offset) if offset else None
        return found is not None and found[0] == digest and not found[1].facts.error

    def add(self, digest: str, record: Record) -> None:
        """Append a record, and remove its instance's checkpoint."""
        facts = json.dumps([digest, record.facts]).encode()
        data = facts + record.body
        with explained(self._path):
            self._file.seek(self._end)
            self._file.write(_HEAD.pack(zlib.crc32(data), len(facts), len(record.body)) + data)
            self._file.flush()
            self._place(record.facts.index, self._end + _HEAD.size + len(data))
            if monotonic() - self._synced > _SECONDS_PER_SYNC:
                os.fsync(self._file.fileno())
                self._synced = monotonic()
            if self._checkpoints:
                self._checkpoints.discard(path := self._checkpoint_of(record.facts.index, digest))
                path.unlink(missing_ok=True)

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

    def saved(self, number: int, digest: str) -> Checkpoint | None:
        """Return an unfinished instance's checkpoint, or None if it has no sound one."""
        if self._checkpoints and (path := self._checkpoint_of(number, digest)) in self._checkpoints:
            with suppress(InputError):
                return read_checkpoint(path, {})
        return None

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()

    def remove(self) -> None:
        """Delete the journal and the checkpoints, and then the folder if that is empty."""
        self.close()
        with suppress(OSError):
            for path in (*self._checkpoints, self._path):
                path.unlink(missing_ok=True)
            self._folder.rmdir()
