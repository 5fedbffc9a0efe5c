"""`oac doctor`: checks the installation and the radios, and names the cure for each failure."""

import signal
from contextlib import ExitStack
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from oac.commands.options import File, Json, Set, console, experiment_from, print_json, print_rows
from oac_blocks.errors import RunError, require_between


def command(
    file: File = None,
    assignments: Set = None,
    as_json: Json = False,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also calibrate, which transmits, and write all the figures to this JSON file.",
        ),
    ] = None,
    seconds: Annotated[
        float, typer.Option(help="Seconds of air for the report's calibration; 0 for none.")
    ] = 10.0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Check the installation and each radio that the experiment names. It never scans."""
    from hosts.processes.gc_tuning import short_collections
    from oac.doctor.installation import check_installation
    from oac.doctor.radios import RadioCheck
    from oac.doctor.report import require_writable, write_report

    experiment = experiment_from(file, assignments)
    if seconds:
        require_between("--seconds", seconds, 1, 3600)
    if report:
        require_writable(report, overwrite)
    # As an exception, so that the radios are shut down on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    radios = RadioCheck(experiment.radio)
    findings = check_installation()
    with ExitStack() as stack:
        workloads = measure_load = None
        if radios.figures and all(finding.status == "ok" for finding in findings):
            from oac.doctor.host_load import measure_host_load
            from oac.doctor.workloads import workloads_of

            workloads = stack.enter_context(workloads_of(experiment))
            measure_load = partial(measure_host_load, experiment)
        stack.enter_context(short_collections())
        findings += radios.run(workloads, measure_load=measure_load)
    if report:
        figures = list(radios.figures.values())
        findings.append(write_report(report, experiment, findings, figures, seconds))
    failures = sum(finding.status == "failed" for finding in findings)
    if as_json:
        print_json({"ok": not failures, "checks": findings})
    else:
        for subject, group in groupby(findings, lambda finding: finding.subject):
            console.print(subject)
            print_rows((f"  {item.status:7} {item.check}", item.detail) for item in group)
        if not radios.figures:
            console.print("No radio was checked: set radio.receiver and radio.transmitters.")
        if report:
            console.print(f"The figures are in {report}.")
    if failures:
        raise RunError(f"{failures} of {len(findings)} checks failed. Each names its cure.")
