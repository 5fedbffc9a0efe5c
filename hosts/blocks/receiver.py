"""The receiver block: `oac rx` inside a flowgraph."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hosts.blocks.decoding import DecodingBlock
from hosts.blocks.fields import path_field, radio_uri
from hosts.control import keys
from hosts.experiment import LOOPBACK
from hosts.experiment.file import load_experiment
from hosts.processes.launch import conduct
from hosts.receiver.session import Options
from hosts.results import folder
from hosts.results.summary import Summary


class Receiver(DecodingBlock):
    """The receiver host as a source block.

    `radio` is `radio.receiver`. The other arguments are the options of `oac rx`.
    """

    def __init__(
        self,
        radio: str,
        bind: str,
        *,
        experiment: Path | str | None = None,
        overrides: Mapping[str, Any] | None = None,
        key: Path | str | None = None,
        allow: Path | str | None = None,
        insecure: bool = False,
        out: Path | str | None = None,
        overwrite: bool = False,
    ) -> None:
        overrides = {**(overrides or {}), "radio.receiver": radio_uri(radio) or LOOPBACK}
        self._experiment = load_experiment(path_field(experiment), overrides)
        peers = path_field(allow)
        credentials = keys.load(path_field(key), [peers] if peers else [], "--allow")
        endpoint = keys.checked_endpoint(bind, credentials, insecure)
        folder.require_free(place := path_field(out), overwrite)
        super().__init__(can_wait=False)
        self._options = Options(
            place, overwrite, endpoint, keys=credentials, stop=self._stop, opened=self._listen
        )

    def decode(self) -> Summary:
        return conduct(self._experiment, self._options)
