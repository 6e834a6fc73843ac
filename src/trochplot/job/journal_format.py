"""The contents of a journal, and their bytes in its file. docs/resuming.md describes the format.

Its header and its drawing are written once. Two slots of a fixed size follow, and are overwritten in turn, each with a
checksum. So a crash can tear only the newer, and a running job never needs more room on the disk.
"""

import importlib
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from trochplot.core.errors import InputError
from trochplot.core.schema import Document, Section, checked
from trochplot.drawing import storage
from trochplot.job.job_spec import JobSpec
from trochplot.machine.profile import Machine
from trochplot.motion.checkpoint import Checkpoint

Pair = tuple[float, float]


SLOT_BYTES = 512  # a sector
_LIMIT_BYTES = 8 * 2**20


class Header(Document):
    """What a job is, apart from its drawing."""

    newest_version = 2

    title: str
    started: datetime
    port: str
    machine: Machine  # its profile, as written
    arms_mm: Pair | None = None  # how adjustable arms are set
    pen_speed_mm_s: float | None = None
    tolerance_mm: float | None = None
    queue_entry: str | None = None  # the id of an exhibit's job in its queue, which has to know when it is done
    drawing_bytes: NonNegativeInt = 0
    drawing_crc32: int = 0
    recipe: dict[str, Any] | None = None  # what version 1 has in place of all that follows the machine


class Progress(Section):
    """How far a job has come, and what is known of its machine."""

    count: NonNegativeInt = 0  # of the saves, so that the newer slot can be told
    layer: NonNegativeInt = 0  # the number of the pen that is drawing, from 0
    curve: NonNegativeInt = 0  # with the parameter, a Checkpoint in that layer
    parameter: NonNegativeFloat = 0.0
    old_measure: bool = False  # the parameter is version 1's `along`, which takes the drawing to convert
    point_mm: Pair | None = None  # of that place on the paper, to check the drawing by
    ahead_s: NonNegativeFloat = 0.0  # how much more of the plan the board may have been sent
    percent: float = 0.0
    rest_mm: Pair | None = None  # the motors, if they were seen to stop
    pen_is_up: bool = False
    by_hand_mm: tuple[Pair, Pair] | None = None  # from where the motors have been moved since, and to where
    zero_mm: Annotated[tuple[float, ...], Field(max_length=3)] = ()
    lost: bool = False  # the board's position is not this sheet's any more
    overtaken: bool = False  # by a later job on the same port
    pen_change: Literal["none", "due", "asked"] = "none"

    @property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.curve, self.parameter)


def version_1() -> Any:
    """The reader of old journals, which brings all of layout with it and is seldom needed."""
    return importlib.import_module("trochplot.job.version_1")


def encode_job(header: Header, spec: JobSpec | None) -> tuple[Header, bytes]:
    """A header of the newest version for a job, and the bytes of the job's drawing."""
    drawing = _filled(storage.dumps(spec.drawing)) if spec else b""
    values = {"version": Header.newest_version, "drawing_bytes": len(drawing), "drawing_crc32": zlib.crc32(drawing)}
    job: dict[str, object] = {"recipe": None}
    if spec:
        job |= {"pen_speed_mm_s": spec.pen_speed_mm_s, "tolerance_mm": spec.tolerance_mm}
        if header.machine.has_adjustable_arms and (arms := spec.machine.rig.arms):
            job["arms_mm"] = arms.settings_mm
    return header.model_copy(update=values | job), drawing


def _filled(data: bytes) -> bytes:
    """The data, padded to whole sectors and ended as a line."""
    return data + b" " * (~len(data) % SLOT_BYTES) + b"\n"


def unusable(path: Path, cause: str) -> InputError:
    return InputError(f"{path} {cause}, so its job cannot be resumed.", code="bad-journal")


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", code="bad-journal") from None


def read_contents(path: Path) -> tuple[Header, int, bytes]:
    """The header, the place of the slots in the file, and the slots."""
    with _opened(path) as file:
        try:
            header = checked(json.loads(file.readline(_LIMIT_BYTES)), Header, path)
            slots_at = file.seek(header.drawing_bytes, os.SEEK_CUR)
        except (ValueError, RecursionError, OverflowError):
            raise unusable(path, "is damaged") from None
        if header.recipe is not None:
            header = header.model_copy(update={"queue_entry": version_1().queue_entry(header.recipe)})
        return header, slots_at, file.read(2 * SLOT_BYTES)


def read_drawing(path: Path, header: Header) -> bytes:
    """The bytes of the stored drawing, which must match the header's checksum."""
    with _opened(path) as file:
        file.readline(_LIMIT_BYTES)
        drawing = file.read(header.drawing_bytes)
    if zlib.crc32(drawing) != header.drawing_crc32:
        raise unusable(path, "is damaged")
    return drawing


def newest_slot(path: Path, slots: bytes) -> tuple[int, Progress]:
    """The sound slot with the higher count: its number, and what it holds."""
    sound = [(n, one) for n in (0, 1) if (one := _decode_slot(slots[n * SLOT_BYTES :][:SLOT_BYTES]))]
    if not sound:
        raise InputError(f"{path} no longer says how far its job came, so it cannot be resumed.", code="bad-journal")
    return max(sound, key=lambda found: found[1].count)


def encode_header(header: Header) -> bytes:
    table = header.model_dump(mode="json", exclude_none=True)
    return _filled(json.dumps(table, separators=(",", ":")).encode())


def encode_slot(progress: Progress) -> bytes:
    """The progress as one sector, with its checksum first."""
    text = progress.model_dump_json().encode()
    assert len(text) < SLOT_BYTES - 10
    return _filled(b"%08x %s" % (zlib.crc32(text), text))


def _decode_slot(slot: bytes) -> Progress | None:
    checksum, _, text = slot.rstrip().partition(b" ")
    with suppress(ValueError, TypeError):
        if checksum == b"%08x" % zlib.crc32(text):
            table = json.loads(text)
            return Progress.model_validate(table if "layer" in table else version_1().progress(table))
    return None
