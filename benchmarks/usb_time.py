"""`oac doctor` and a run, on paced virtual Plutos whose buffers each take a stated time on USB.

    python -m benchmarks.usb_time

Users report 0.7 to 2.6 ms for a buffer that lasts 4.1 ms. At both, doctor should find the rate
within 1 % and no slip, and three nodes with free clocks should lose nothing. At 4.45 ms USB carries
at most 92 % of the rate, and doctor must fail. It needs a computer that is otherwise idle.
"""

import json
import subprocess
from typing import Any

from benchmarks.paced import paced_run
from benchmarks.processes import OAC, settings, virtual_plutos

USUAL_MS, TOO_SLOW_MS = (0.7, 2.6), 4.45
SECONDS = 6


def print_doctors_findings(radios: dict[str, Any]) -> None:
    command = *OAC, "doctor", *settings(radios), "--json"
    report = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
    subjects = dict.fromkeys(check["subject"] for check in report["checks"])
    roles = dict(
        zip(subjects, ("installation", "receiver", "node 0", "node 1", "node 2"), strict=True)
    )
    for check in report["checks"]:
        if check["check"] in ("sustained rate", "headroom") or check["status"] != "ok":
            figures = check["detail"].split(". ")[0]  # without the cure
            print(f"  {roles[check['subject']]}, {check['check']}, {check['status']}: {figures}")


def main() -> None:
    for transfer_ms in (*USUAL_MS, TOO_SLOW_MS):
        print(f"{transfer_ms} ms on USB", flush=True)
        options = "--paced", f"--transfer-ms={transfer_ms}", "--set=channel.clocks=free"
        with virtual_plutos(*options) as (_, radios):
            print_doctors_findings(radios)
            if transfer_ms in USUAL_MS:
                paced_run(radios, SECONDS)


if __name__ == "__main__":
    main()
