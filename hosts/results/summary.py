"""What a run or a replay came to: summary.json."""

import warnings
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np

from hosts.experiment.batches import Inputs
from hosts.experiment.file import FORMAT_VERSION, require_known_version
from hosts.results import folder
from oac_blocks.errors import InputError
from oac_blocks.noise import Noise

Status = Literal["running", "complete", "failed", "interrupted"]


class Event(msgspec.Struct, frozen=True):
    """Something that happened, `time_s` into the receiver's stream."""

    time_s: float
    text: str


class Summary(msgspec.Struct, kw_only=True):
    """The fields of summary.json; docs/formats.md defines each. A figure not known is None."""

    format_version: int = FORMAT_VERSION
    kind: Literal["run", "replay"]
    status: Status
    verdict: str = ""
    failure: str | None = None
    emulated: bool | None
    source: str
    folder: str
    function: str
    scheme: str
    decoder: str | None
    levels: tuple[int, ...]
    channel_uses: int
    nodes: int
    inputs: Inputs
    values: int
    delivered: int
    partial: int
    lost: int
    resent: int
    wrong: int | None
    error_rate: float | None
    predicted_error_rate: float | None
    mse: float | None
    predicted_mse: float | None
    level_mse: float | None
    predicted_level_mse: float | None
    quantisation_mse: float | None
    clipped: int | None
    phase_error_deg: float | None
    design_noise: Noise
    measured_noise: Noise | None
    frames: dict[str, int]
    slips: int | None
    air_seconds: float
    wall_seconds: float
    warnings: list[str]
    events: list[Event]
    versions: dict[str, str]
    total_mse: float | None = None
    invalid: int = 0
    verified: int | None = None
    bits_per_sample: float | None = None
    columns: tuple[str, ...] | None = None

    @property
    def succeeded(self) -> bool:
        """Whether it ran to its end and lost nothing."""
        return self.status == "complete" and not self.lost

    def results(self) -> np.ndarray:
        """results.csv as a structured array. An empty cell is NaN, and -1 for `nodes`.

        `missing_nodes` is text, such as "2 5". Format version 1 did not store it, and leaves it "".
        """
        columns = [("index", "i8"), ("estimate", "f8"), ("truth", "f8"), ("status", "U7")]
        columns.append(("nodes", "i8"))
        path = Path(self.folder) / folder.RESULTS
        lines = path.read_text(encoding="utf-8").strip().splitlines()
        has_names = "missing_nodes" in lines[0]
        names = [line.rpartition(",")[2] if has_names else "" for line in lines[1:]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a file with no rows
            numbers = np.genfromtxt(
                lines, columns, delimiter=",", skip_header=1, usecols=range(len(columns))
            )
        missing = np.array(names, str)
        table = np.zeros(numbers.size, [*columns, ("missing_nodes", missing.dtype)])
        table[[name for name, _ in columns]] = numbers
        table["missing_nodes"] = missing
        return table


def read_summary(place: Path) -> Summary:
    path = place / folder.SUMMARY
    try:
        table = msgspec.json.decode(path.read_bytes().removeprefix(b"\xef\xbb\xbf"), type=dict)
        require_known_version(table.get("format_version"), str(path))
        return msgspec.convert(table, Summary)
    except OSError as error:
        raise InputError(
            f"{place} is not a run folder: {folder.SUMMARY}: {error.strerror}. Name the folder "
            "that a run wrote."
        ) from None
    except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Copy it again.") from None
