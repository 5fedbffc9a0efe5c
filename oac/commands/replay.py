"""`oac replay`."""

from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import Format, Frequency, Json, Out, Overwrite, Plugins, SampleRate, Set


def command(
    capture: Annotated[
        Path, typer.Argument(metavar="CAPTURE", help="An IQ file, or a run's folder.")
    ],
    experiment: Annotated[
        Path | None,
        typer.Option(metavar="RUN", help="The run's folder or file, for another's recording."),
    ] = None,
    format: Format = None,
    sample_rate: SampleRate = None,
    assignments: Set = None,
    plugins: Plugins = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    frequency: Frequency = None,
) -> None:
    """Decode a recording through the receive graph."""
    from hosts.experiment.file import parse_assignments
    from hosts.replay.player import Request, replay
    from oac.commands.closing import close
    from oac.commands.live import watching

    overrides = parse_assignments(assignments or [])
    request = Request(
        capture,
        experiment,
        overrides,
        format,
        sample_rate,
        plugins or (),
        out,
        overwrite,
        frequency=frequency,
    )
    with watching() as watcher:
        summary = replay(request, watcher)
    close(summary, as_json)
