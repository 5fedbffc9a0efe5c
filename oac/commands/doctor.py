"""`oac doctor`: checks the installation and the radios, and names the cure for each failure."""

import signal
from itertools import groupby

from oac.commands.options import File, Json, Set, console, experiment_from, print_json, print_rows
from oac_blocks.errors import RunError


def command(file: File = None, assignments: Set = None, as_json: Json = False) -> None:
    """Check the installation and each radio that the experiment names. It never scans."""
    from oac.doctor.installation import check_installation
    from oac.doctor.radios import check_radios

    experiment = experiment_from(file, assignments)
    # As an exception, so that the radios are shut down on the way out.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    radios = check_radios(experiment.radio)
    findings = check_installation() + radios
    failures = sum(finding.status == "failed" for finding in findings)
    if as_json:
        print_json({"ok": not failures, "checks": findings})
    else:
        for subject, group in groupby(findings, lambda finding: finding.subject):
            console.print(subject)
            print_rows((f"  {item.status:7} {item.check}", item.detail) for item in group)
        if not radios:
            console.print("No radio was checked: set radio.receiver and radio.transmitters.")
    if failures:
        raise RunError(f"{failures} of {len(findings)} checks failed. Each names its cure.")
