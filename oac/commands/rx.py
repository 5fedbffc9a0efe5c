"""`oac rx`."""

from typing import Annotated

import typer

from oac.commands.options import (
    Allow,
    File,
    Insecure,
    Json,
    Key,
    Out,
    Overwrite,
    Set,
    experiment_from,
)


def command(
    file: File = None,
    assignments: Set = None,
    bind: Annotated[
        str, typer.Option(metavar="ENDPOINT", help="Where to listen; port * takes a free one.")
    ] = "tcp://127.0.0.1:*",
    key: Key = None,
    allow: Allow = None,
    insecure: Insecure = False,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Be the receiver host, and wait for the nodes' `oac tx`."""
    from hosts.control import keys

    experiment = experiment_from(file, assignments)
    credentials = keys.load(key, allow or [], "--allow")
    endpoint = keys.checked_endpoint(bind, credentials, insecure)
    from hosts.processes.launch import conduct
    from hosts.receiver.session import Options
    from oac.commands.closing import close
    from oac.commands.live import watching

    with watching() as watcher:
        summary = conduct(experiment, Options(out, overwrite, endpoint, credentials, watcher))
    close(summary, as_json)
