"""The run's SigMF recording, and the `oac` extension that lets it be decoded alone."""

import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import msgspec
import numpy as np

from hosts.experiment.batches import Batch, Inputs
from hosts.experiment.file import FORMAT_VERSION, require_known_version, to_table
from hosts.experiment.setup import Setup
from hosts.results import folder
from hosts.results.files import GrowingFile
from oac_blocks.errors import InputError
from oac_blocks.exact.density import Density
from oac_blocks.frame import modem
from oac_blocks.frame.equaliser import Expectation
from oac_blocks.noise import Noise

#: More rows than the largest frame holds.
MAX_BATCH_ROWS = 2**18

Count = Annotated[int, msgspec.Meta(ge=0, le=2**48)]
Amplitude = Annotated[float, msgspec.Meta(gt=1e-30, lt=1e30)]


def _namespaced(name: str) -> str:
    return f"core:{name}" if name.startswith("sample_") else f"oac:{name}"


class Header(msgspec.Struct, rename=_namespaced):
    """What a recording says of its run, in SigMF's global object.

    The extension's global fields. `experiment` has no `values` if their number was open.
    """

    format_version: int
    experiment: dict[str, Any]
    design_noise: Noise
    inputs: Inputs
    emulated: bool
    frame: dict[str, int] = {}


class FrameNote(msgspec.Struct, rename=_namespaced, omit_defaults=True, gc=False):
    """One data frame's annotation. `absent`, `truth` and `unquantised` are compressed with zlib."""

    sample_start: Count
    sample_count: Count
    batch: Count
    first_row: Count
    rows: Annotated[int, msgspec.Meta(ge=1, le=MAX_BATCH_ROWS)]
    target_amplitude: Amplitude = msgspec.field(name="oac:level")
    attempt: Count = 1
    without: tuple[Count, ...] = ()
    absent: bytes = b""
    truth: bytes = b""
    unquantised: bytes = b""
    density: Density | None = None
    shares: tuple[Annotated[float, msgspec.Meta(gt=0, le=1)], ...] = ()

    def stored_batch(self, nodes: int) -> Batch:
        batch = Batch(self.batch, self.first_row, self.rows)
        if self.absent:
            bits = np.unpackbits(_inflated(self.absent, np.uint8, -(-nodes * self.rows // 8)))
            batch.present = bits[: nodes * self.rows].reshape(nodes, -1) == 0
        if self.truth:
            batch.truth = _inflated(self.truth, "<f8", self.rows)
        if self.unquantised:
            batch.exact = _inflated(self.unquantised, "<f8", self.rows)
        return batch


def _inflated(data: bytes, dtype: Any, count: int) -> np.ndarray:
    try:
        plain = zlib.decompressobj().decompress(data, count * np.dtype(dtype).itemsize)
        return np.frombuffer(plain, dtype, count)
    except (zlib.error, ValueError) as error:
        raise InputError("An annotation of the recording is damaged. Copy it again.") from error


class _Document(msgspec.Struct):
    top: dict[str, Any] = msgspec.field(name="global")
    annotations: list[msgspec.Raw] | None = None


def read_extension(text: bytes, name: Path) -> tuple[Header, list[FrameNote]] | None:
    """The `oac` fields of a SigMF document, if it has them. Other annotations are passed over."""
    try:
        document = msgspec.json.decode(text, type=_Document)
        if "oac:format_version" not in document.top:
            return None
        require_known_version(document.top["oac:format_version"], str(name))
        ours = (raw for raw in document.annotations or () if b'"oac:batch"' in bytes(raw))
        notes = [msgspec.json.decode(raw, type=FrameNote) for raw in ours]
        return msgspec.convert(document.top, Header), notes
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"The oac metadata of {name} is damaged: {error}. Copy it again."
        ) from None


class Recording:
    """The writer of a run's SigMF pair.

    Both files are valid after every write. It stops, on a whole frame, at the size limit.
    """

    def __init__(
        self, place: Path, setup: Setup, inputs: Inputs, source: str, emulated: bool
    ) -> None:
        self._place, self._inputs, self._source, self._emulated = place, inputs, source, emulated
        self._most_bytes = (setup.experiment.run.max_record_mb or np.inf) * 1e6
        self._data = GrowingFile(place / folder.DATA)
        self._meta: GrowingFile | None = None
        self.is_full = self._is_broken = False
        self.describe(setup)

    def describe(self, setup: Setup) -> None:
        """Write the metadata afresh. Only before the first data frame."""
        plan, radio = setup.plan, setup.experiment.radio
        frame = {
            "samples": plan.samples,
            "block_samples": modem.BLOCK_SAMPLES,
            "data_blocks": plan.data_blocks,
            "closing_blocks": plan.closing_blocks,
            "values": plan.values,
        }
        table = to_table(setup.experiment)
        header = Header(FORMAT_VERSION, table, setup.noise, self._inputs, self._emulated, frame)
        top = {
            "core:datatype": "cf32_le",
            "core:sample_rate": radio.sample_rate,
            "core:version": "1.2.0",
            "core:recorder": f"oac {version('oac-testbed')}",
            "core:hw": self._source,
            "core:extensions": [{"name": "oac", "version": "2.0.0", "optional": True}],
            **msgspec.to_builtins(header),
        }
        captures = [{"core:sample_start": 0, "core:frequency": radio.frequency}]
        text = msgspec.json.format(msgspec.json.encode({"global": top, "captures": captures}))
        draft = self._place / f".{folder.META}.new"
        meta = GrowingFile(draft, text[:-2] + b',\n  "annotations": [', b"\n]}\n")
        draft.replace(self._place / folder.META)
        if self._meta:
            self._meta.close()
        self._meta, self._separator = meta, b"\n"

    def add(self, samples: np.ndarray, expected: Expectation | None, batch: Batch | None) -> None:
        """The next frame's samples, with its annotation if it carries a batch."""
        start = self._data.size // 8
        self.is_full |= self._data.size + 8 * len(samples) > self._most_bytes
        if self.is_full or self._is_broken:
            return
        self._is_broken = True  # if this write fails, a later one would close the gap unseen
        self._data.append(np.ascontiguousarray(samples, "<c8").view(np.uint8).data)
        self._is_broken = False
        if not (batch and expected and expected.count and self._meta):
            return
        note = FrameNote(
            start,
            len(samples),
            batch.number,
            batch.first_row,
            batch.rows,
            expected.target_amplitude,
        )
        note.attempt, note.without = (
            batch.attempts,
            tuple(np.flatnonzero(~expected.active).tolist()),
        )
        if expected.shares is not None:
            note.shares = tuple(expected.shares.tolist())
        if batch.coded:
            note.density = batch.coded.layout.density
        if batch.present is not None:
            note.absent = zlib.compress(np.packbits(~batch.present).tobytes(), 1)
        if batch.truth is not None and self._inputs != "random":
            note.truth = zlib.compress(batch.truth.astype("<f8").tobytes(), 1)
        if batch.exact is not None:
            note.unquantised = zlib.compress(batch.exact.astype("<f8").tobytes(), 1)
        self._meta.append(self._separator + msgspec.json.encode(note))
        self._separator = b",\n"

    def close(self) -> None:
        self._data.close()
        if self._meta:
            self._meta.close()
