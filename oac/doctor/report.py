"""The one file that says how the testbed fares on a set of radios: `oac doctor --report`."""

import os
import platform
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from hosts.experiment import LOOPBACK, Experiment
from hosts.experiment.file import FORMAT_VERSION
from oac.doctor.installation import Finding
from oac.doctor.radios import RadioFigures
from oac_blocks.errors import InputError, RunError, require


@dataclass(frozen=True)
class DoctorReport:
    """The file's fields. `calibration` is as calibration.json, or `no_calibration` says why not."""

    format_version: int
    versions: dict[str, str]
    cores: int | None
    settings: dict[str, Any]
    checks: list[Finding]
    radios: list[RadioFigures]
    calibration: Any = None
    no_calibration: str | None = None

    def save(self, path: Path) -> None:
        try:
            path.write_bytes(msgspec.json.format(msgspec.json.encode(self), indent=1) + b"\n")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Change --report.") from None


def require_writable(path: Path, overwrite: bool) -> None:
    """Refuse a path before the radios are touched."""
    require(not os.path.isdir(path), f"{path} is a folder. Give --report a file's name.")  # noqa: PTH112
    require(
        overwrite or not os.path.lexists(path),
        f"{path} exists. Give another --report, or --overwrite to replace it.",
    )
    require(os.access(path.parent, os.W_OK), f"Cannot write in {path.parent}. Change --report.")


def write_report(
    path: Path,
    experiment: Experiment,
    checks: list[Finding],
    radios: list[RadioFigures],
    seconds: float,
) -> Finding:
    """Save the checks, then calibrate for `seconds` of air and save again. Says how that went."""
    versions = {"oac-testbed": version("oac-testbed"), "system": platform.platform()}
    settings = asdict(experiment.radio)  # msgspec would leave out the keys that a file did not set
    report = DoctorReport(FORMAT_VERSION, versions, os.cpu_count(), settings, checks, radios)
    if reason := _reason_not_to_calibrate(experiment, checks, seconds):
        replace(report, no_calibration=reason).save(path)
        return Finding("report", "calibration", "warning", f"Left out. {reason}")
    replace(report, no_calibration="It was interrupted.").save(path)
    from hosts.receiver.session import Options
    from oac.calibrate.measurement import calibrate

    try:
        calibration, _ = calibrate(experiment, seconds, Options())
    except (InputError, RunError) as error:
        replace(report, no_calibration=str(error)).save(path)
        return Finding("report", "calibration", "failed", str(error))
    replace(report, calibration=calibration).save(path)
    return Finding("report", "calibration", "ok", f"{calibration.air_seconds:.1f} s of air")


def _reason_not_to_calibrate(experiment: Experiment, checks: list[Finding], seconds: float) -> str:
    if not seconds:
        return "--seconds is 0."
    if experiment.radio.receiver == LOOPBACK or not experiment.radio.transmitters:
        return "It needs radio.receiver and radio.transmitters."
    # How slow hosts fare is worth knowing, so a failed rate does not stop it.
    if any(check.status == "failed" and check.check != "sustained rate" for check in checks):
        return "An earlier check failed."
    return ""
