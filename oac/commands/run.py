"""`oac run`."""

from oac.commands.options import File, Json, Out, Overwrite, Set, experiment_from


def command(
    file: File = None,
    assignments: Set = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run an experiment, starting every host. Loopback unless radios are named."""
    experiment = experiment_from(file, assignments)
    from hosts.processes.launch import conduct
    from hosts.receiver.session import Options
    from oac.commands.closing import close
    from oac.commands.live import watching

    with watching() as watcher:
        summary = conduct(experiment, Options(out, overwrite, watcher=watcher))
    close(summary, as_json)
