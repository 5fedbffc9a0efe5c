"""The commands as functions. Each takes an experiment file, and dotted keys to override in it."""

import traceback
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from hosts.experiment import Experiment
from hosts.experiment.file import load_experiment
from hosts.results.summary import Summary
from oac.designs import Design, design_experiment
from oac.sweeps import sweep_experiment
from oac_blocks.errors import RunError, require
from oac_blocks.iq.paths import optional_path
from oac_blocks.schemes.plugins import load_plugin
from oac_blocks.schemes.registry import plugin_names

File = str | PathLike[str]
Overrides = Mapping[str, Any]

_OWN_CODE = (
    "Other processes must import your scheme or function. Put it in a file of its own "
    '(in a notebook, with %%writefile) and give its name, as in "mine.py:Pam".'
)


def run(
    experiment: File | None = None,
    overrides: Overrides | None = None,
    *,
    out: File | None = None,
    overwrite: bool = False,
) -> Summary:
    """Run an experiment, as `oac run` does. Lost values are counted in the summary, not raised."""
    from hosts.processes.launch import conduct
    from hosts.receiver.session import Options

    require_not_imported()
    options = Options(optional_path(out), overwrite)
    return _reported(conduct(loaded(experiment, overrides), options))


def replay(
    capture: File,
    overrides: Overrides | None = None,
    *,
    experiment: File | None = None,
    format: str | None = None,
    sample_rate: float | None = None,
    plugins: Sequence[str] = (),
    out: File | None = None,
    overwrite: bool = False,
    frequency: float | None = None,
) -> Summary:
    """Decode a recording, as `oac replay` does.

    `sample_rate` and `frequency`, in hertz, are those of the receiver that recorded it.
    """
    from hosts.replay import player

    request = player.Request(
        Path(capture).expanduser(),
        optional_path(experiment),
        _checked(overrides),
        format,
        sample_rate,
        [plugins] if isinstance(plugins, str) else plugins,
        optional_path(out),
        overwrite,
        frequency=frequency,
    )
    return _reported(player.replay(request))


def design(experiment: File | None = None, overrides: Overrides | None = None) -> Design:
    """The constellation and its predicted error, as `oac design` gives them."""
    return design_experiment(loaded(experiment, overrides))


def sweep(
    experiment: File | None = None,
    overrides: Overrides | None = None,
    *,
    over: Mapping[str, Sequence[Any]],
    air: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    energy_per_value: bool = False,
) -> list[dict[str, Any]]:
    """A row for each combination of the values in `over`, as `oac sweep --json` gives them."""
    require(isinstance(over, Mapping), 'Give over as a dict, as in {"channel.snr_db": [10, 20]}.')
    require_not_imported()
    return sweep_experiment(
        loaded(experiment, overrides),
        over,
        air=air,
        jobs=jobs,
        scheduler=scheduler,
        energy_per_value=energy_per_value,
    )


def loaded(experiment: File | None, overrides: Overrides | None) -> Experiment:
    require(
        not isinstance(experiment, Mapping),
        "The first argument names an experiment file. Pass keys as overrides={...}.",
    )
    found = load_experiment(optional_path(experiment), _checked(overrides))
    for name in plugin_names(found.scheme, found.input):
        require(not name.startswith("__main__:"), f"{name} is in this process alone. {_OWN_CODE}")
    return found


def require_not_imported() -> None:
    """A script that is its own plug-in would start hosts, which would each run the script."""
    require(
        all(frame.f_code is not load_plugin.__code__ for frame, _ in traceback.walk_stack(None)),
        "The file with your scheme or function starts an experiment whenever it is imported. Put "
        'that part under `if __name__ == "__main__":`.',
    )


def _checked(overrides: Overrides | None) -> Overrides:
    if overrides is None:
        return {}
    require(isinstance(overrides, Mapping), 'Give overrides as a dict, as in {"nodes": 5}.')
    for key, value in overrides.items():
        require(not (callable(value) or hasattr(value, "pre")), f"{key} takes text. {_OWN_CODE}")
    return overrides


def _reported(summary: Summary) -> Summary:
    from oac.report import report_if_wanted

    if summary.status == "interrupted":
        raise KeyboardInterrupt
    report_if_wanted(Path(summary.folder))
    if summary.status == "failed":
        raise RunError(f"{summary.verdict} What there is, is in {summary.folder}.")
    return summary
