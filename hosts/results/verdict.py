"""A summary's outcome in plain words, with the measured cause of a bad one."""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from hosts.results.diagnosis import Diagnosis, node_words
from hosts.results.summary import Summary

#: A fault spoils up to about this many frames, and those can be most of a very short run.
_FRAMES_OF_A_FAULT = 15
#: Past this share of wrong values, the verdict looks for a reason.
_MANY_WRONG = 0.01


@dataclass(frozen=True)
class Evidence:
    """What a verdict rests on, besides the summary.

    Attributes:
        alignments: the data frames that held every node, by whether they were aligned.
        missing_nodes: those that a partial row lacked.
        foreign: whether the samples may be from a receiver that the nodes did not align to.
        aligning: whether the run corrected the nodes.
        cut_band: if the recording does not hold the run's whole band, a sentence that says so.
    """

    alignments: Counter[bool | None]
    diagnosis: Diagnosis
    missing_nodes: Collection[int]
    foreign: bool
    aligning: bool
    cut_band: str
    failed_rounds: int


def verdict(summary: Summary, evidence: Evidence) -> str:
    words = _results(summary, evidence.missing_nodes)
    if evidence.failed_rounds:
        words.append(
            f"{evidence.failed_rounds:,} of the rounds gave no result; the events say why."
        )
    words.append(_spoiled_frames(summary, evidence))
    if (summary.error_rate or 0) > _MANY_WRONG:
        words.append(evidence.diagnosis.of_wrong_values())
    if evidence.cut_band and (summary.lost or summary.wrong):
        words.append(evidence.cut_band)
    elif evidence.foreign:
        words.append(_aligned_here(summary, evidence))
    return " ".join(filter(None, words))


def _results(summary: Summary, missing_nodes: Collection[int]) -> list[str]:
    share = "All" if summary.delivered == summary.values else f"{summary.delivered:,} of"
    count = f"{share} {summary.values:,} values were delivered."
    words = [summary.failure or "", count if summary.values else "No values were sent."]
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
        who = "one or more of " * (len(missing_nodes) > 1) + node_words(missing_nodes)
        words.append(f"{summary.partial:,} lack {who}, and are marked partial.")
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
    return words


def _spoiled_frames(summary: Summary, evidence: Evidence) -> str:
    """How many frames were spoiled and why, if that lost values or went on throughout."""
    diagnosis, total = evidence.diagnosis, sum(summary.frames.values())
    spoiled = diagnosis.counts.total()
    has_lost = summary.lost > summary.invalid and summary.status in ("complete", "running")
    is_chronic = 3 * spoiled > total and bool(
        summary.lost or summary.wrong or spoiled > _FRAMES_OF_A_FAULT or spoiled == total
    )
    # Where a checksum is the judge, misalignment that loses nothing only costs time.
    is_chronic = is_chronic and (summary.verified is None or summary.lost > 0)
    if not spoiled or not (has_lost or is_chronic):
        return ""
    was_checked = evidence.alignments[False] == summary.frames.get("misaligned", 0)
    what = "refused" if was_checked else "refused or too far out of alignment"
    count = f"{spoiled:,} of {total:,} frames were {what}{_phase_error(summary)}"
    if not evidence.aligning:
        return f"run.align is off, and {count}."
    if evidence.cut_band:
        return f"{count}."
    return "" if _is_elsewhere(evidence) else f"{count}. {diagnosis.of_spoiled_frames()}"


def _is_elsewhere(evidence: Evidence) -> bool:
    """Whether another receiver's recording shows the nodes misaligned, in clear pilots."""
    counts, bad = evidence.diagnosis.counts, evidence.alignments[False]
    disturbed = counts["impulses"] + counts["noise"] + counts["tone"]
    return evidence.foreign and bad > evidence.alignments[True] and 2 * disturbed < counts.total()


def _aligned_here(summary: Summary, evidence: Evidence) -> str:
    """Whether the nodes are aligned at a receiver that was not the run's own."""
    good, bad = evidence.alignments[True], evidence.alignments[False]
    apart = _phase_error(summary)
    count = f"{bad:,} of {good + bad:,} frames were too far out of alignment{apart}"
    if _is_elsewhere(evidence):
        return (
            f"The nodes are not aligned at this receiver: {count}. They align only at the "
            "antenna or cable of the run's own receiver."
        )
    if not good or bad > good:
        return ""
    text = "The pilots show the nodes aligned well enough at this receiver"
    text += f" in most frames; {count}." if bad else f"{apart}."
    if (summary.error_rate or 0) > 0.5 > 10 * (summary.predicted_error_rate or 0):
        text += " Yet most values are wrong: check that --experiment names this very run."
    return text


def _phase_error(summary: Summary) -> str:
    spread = summary.phase_error_deg
    return "" if spread is None else f" (phase error {spread:.1f}° rms)"
