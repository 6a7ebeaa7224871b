"""Writes a run's log as a TensorBoard event file."""

import io
import struct
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

# A record has 12 bytes of header. Its event follows, and begins with one byte of tag and the wall time.
WALL_TIME = struct.Struct("<13xd")


class Event(NamedTuple):
    """Values by their tags, at some step and so many seconds into a run."""

    step: int
    seconds: float
    values: Mapping[str, float]


def append_events(path: Path, events: Sequence[Event]) -> None:
    """Add the `events` that the file lacks, if TensorBoard is installed.

    The file grows in place, because a running TensorBoard keeps it open and would not see a replacement.
    A record that a crash cut short is completed with its own wall time, since its start may have been read.
    """
    try:
        from tensorboard.compat.proto.event_pb2 import Event as Record
        from tensorboard.summary.writer.record_writer import RecordWriter
    except ImportError:
        return

    def record(row: Event, wall_time: float) -> bytes:
        values = [{"tag": tag, "simple_value": value} for tag, value in row.values.items()]
        event = Record(wall_time=wall_time, step=row.step, summary={"value": values})
        RecordWriter(data := io.BytesIO()).write(event.SerializeToString())
        return data.getvalue()

    stored, whole = path.read_bytes() if path.exists() else b"", b""
    began = time.time() - events[-1].seconds
    for row in events:
        new = record(row, began + row.seconds)
        old = stored[len(whole) : len(whole) + len(new)]  # all of this row's record, a part of it, or nothing
        again = record(row, *WALL_TIME.unpack_from(old + new[len(old) :]))
        whole += again if again.startswith(old) else new
    valid_bytes = len(stored) if whole.startswith(stored) else 0  # rewrite a file that contradicts the log
    try:
        with path.open("ab") as file:
            file.truncate(valid_bytes)
            file.write(whole[valid_bytes:])
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
