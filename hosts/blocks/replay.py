"""The replay block: `oac replay` inside a flowgraph."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hosts.blocks.decoding import DecodingBlock
from hosts.blocks.fields import path_field
from hosts.replay.player import Request, replay
from hosts.results.summary import Summary
from oac_blocks.errors import InputError


class Replay(DecodingBlock):
    """A replay of a recording as a source block.

    The arguments are the options of `oac replay`. It goes at its slowest reader's pace.
    """

    def __init__(
        self,
        capture: Path | str,
        *,
        experiment: Path | str | None = None,
        overrides: Mapping[str, Any] | None = None,
        format: str | None = None,
        sample_rate: float | None = None,
        plugins: Sequence[str] = (),
        out: Path | str | None = None,
        overwrite: bool = False,
        frequency: float | None = None,
    ) -> None:
        if (path := path_field(capture)) is None:
            raise InputError("The capture is empty. Name a folder that `oac run` wrote.")
        super().__init__(can_wait=True)
        self._request = Request(
            capture=path,
            experiment=path_field(experiment),
            overrides=overrides or {},
            format=format,
            sample_rate=sample_rate,
            plugins=plugins,
            out=path_field(out),
            overwrite=overwrite,
            stop=self._stop,
            opened=self._listen,
            frequency=frequency,
        )

    def decode(self) -> Summary:
        return replay(self._request)
