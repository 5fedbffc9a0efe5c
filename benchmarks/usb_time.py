"""`oac doctor` and a run, on paced virtual Plutos whose buffers each take a stated time on USB.

    python -m benchmarks.usb_time

Users report 0.7 to 2.6 ms for a buffer that lasts 4.1 ms. At both, doctor should find the rate
within 1 % and no slip, and three nodes with free clocks should lose nothing. At 4.45 ms USB carries
at most 92 % of the rate, and doctor must fail. It needs a computer that is otherwise idle.
"""

import json
import subprocess

import numpy as np

from benchmarks.paced import OAC, PIPES, paced_plutos, paced_run

USUAL_MS, TOO_SLOW_MS = (0.7, 2.6), 4.45
VALUES = 1_500_000


def print_doctors_findings(radios: list[str]) -> None:
    report = json.loads(subprocess.run([*OAC, "doctor", *radios, "--json"], **PIPES).stdout)
    subjects = dict.fromkeys(check["subject"] for check in report["checks"])
    roles = dict(
        zip(subjects, ("installation", "receiver", "node 0", "node 1", "node 2"), strict=True)
    )
    for check in report["checks"]:
        if check["check"] in ("sustained rate", "headroom") or check["status"] != "ok":
            figures = check["detail"].split(". ")[0]  # without the cure
            print(f"  {roles[check['subject']]}, {check['check']}, {check['status']}: {figures}")


def print_run(radios: list[str]) -> None:
    summary, delays = paced_run(radios, VALUES)
    if summary["status"] != "complete":
        return print(f"  The run failed: {summary['failure']}")
    median_ms, worst_ms = 1e3 * np.nanpercentile(delays, [50, 99])
    return print(
        f"  Run of {summary['air_seconds']:.1f} s: {summary['slips']} slips, {summary['lost']} "
        f"lost, {summary['wrong']} wrong, {summary['resent'] / VALUES:.1%} resent; loop delay "
        f"{median_ms:.0f} ms, and {worst_ms:.0f} ms at the 99th percentile"
    )


def main() -> None:
    for transfer_ms in (*USUAL_MS, TOO_SLOW_MS):
        print(f"{transfer_ms} ms on USB", flush=True)
        with paced_plutos(f"--transfer-ms={transfer_ms}", "--set=channel.clocks=free") as radios:
            print_doctors_findings(radios)
            if transfer_ms in USUAL_MS:
                print_run(radios)


if __name__ == "__main__":
    main()
