"""A summary's outcome in plain words, with the likely cause of a bad one."""

import math
from collections import Counter

from hosts.results.summary import Summary

SLOW_HOSTS_CURE = (
    "If the hosts cannot keep up, close other programs, raise radio.buffer_samples, or lower "
    "radio.sample_rate."
)


def verdict(
    summary: Summary, alignments: Counter[bool | None], foreign: bool, aligning: bool
) -> str:
    """`alignments` counts the data frames that were aligned, and those that were not.

    `foreign` says that the samples may be from a receiver that the nodes did not align to, and
    `aligning` that the run corrected them.
    """
    share = "All" if summary.delivered == summary.values else f"{summary.delivered:,} of"
    words = [summary.failure or "", f"{share} {summary.values:,} values were delivered."]
    if summary.status == "running":
        words[0] = (
            "This run has not ended, or its receiver was killed. The figures are so far, and may "
            "be two seconds behind results.csv; `oac replay` gives them all."
        )
    if summary.wrong and summary.error_rate:
        words.append(f"{summary.wrong:,} ({100 * summary.error_rate:.3g} %) were wrong.")
    elif summary.wrong == 0:
        words.append("None was wrong.")
    elif summary.delivered and summary.verified is None:
        words.append("No true value is known here, so errors were not counted.")
    if summary.verified:
        words.append(
            f"The checksum verified {summary.verified:,} sums, which came at "
            f"{summary.bits_per_sample:.3g} bits a sample."
        )
    if summary.invalid:
        words.append(
            f"{summary.invalid:,} estimates were NaN or infinite, so there is no MSE: check the "
            "scheme's decoder, and the function if it is your own."
        )
    if summary.partial:
        words.append(f"{summary.partial:,} lack a node, and are marked partial.")
    if summary.lost and summary.status != "running":
        words.append(f"{summary.lost:,} were lost.")
    if (summary.quantisation_mse or 0) > 1e-20:
        rms = math.sqrt(summary.quantisation_mse or 0)
        words.append(f"Apart from that, quantising the inputs moves the results by {rms:.3g} rms.")
    if summary.total_mse is not None and (summary.inputs != "random" or summary.partial):
        rms = math.sqrt(summary.total_mse)
        words.append(f"In all, the results are {rms:.3g} rms from the function of the raw inputs.")
    if summary.clipped:
        words.append(f"{summary.clipped:,} inputs were past their node's range, and were clipped.")
    words += [
        _alignment(summary, alignments[True], alignments[False], foreign, aligning),
        _losses(summary),
    ]
    return " ".join(filter(None, words))


def _alignment(summary: Summary, good: int, bad: int, foreign: bool, aligning: bool) -> str:
    spread = summary.phase_error_deg
    apart = "" if spread is None else f" (phase error {spread:.1f}° rms)"
    count = f"{bad:,} of {good + bad:,} frames were too far out of alignment{apart}"
    if not foreign:
        # A fault spoils a few frames, and those can be most of a very short run.
        is_chronic = bad > good and (summary.lost or bad > 15 or not good or summary.wrong)
        # Where a checksum is the judge, misalignment that loses nothing only costs time.
        is_chronic = is_chronic and (summary.verified is None or summary.lost)
        if is_chronic and not aligning:
            return f"run.align is off, and {count}."
        cure = "Ask `oac calibrate` what they support."
        return f"These clocks cannot support this scheme: {count}. {cure}" if is_chronic else ""
    if bad > good:
        return (
            f"The nodes are not aligned at this receiver: {count}. They align only at the "
            "antenna or cable of the run's own receiver."
        )
    if not good:
        return ""
    text = "The pilots show the nodes aligned well enough at this receiver"
    text += f" in most frames; {count}." if bad else f"{apart}."
    if (summary.error_rate or 0) > 0.5 > 10 * (summary.predicted_error_rate or 0):
        text += " Yet most values are wrong: check that --experiment names this very run."
    return text


def _losses(summary: Summary) -> str:
    frames, half = summary.frames, sum(summary.frames.values()) / 2
    if summary.lost and frames.get("noisy", 0) > half:
        return "Noise or interference hid the pilots of most frames. Try another frequency."
    if summary.lost and frames.get("missing", 0) > half:
        return f"Most frames lacked a node: it was silent, or its host was late. {SLOW_HOSTS_CURE}"
    return ""
