"""How a run or a replay ends on the command line: its report, its table and its exit status."""

from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from oac.commands.options import print_json, print_rows
from oac.labels import width_words
from oac_blocks.errors import RunError

if TYPE_CHECKING:
    from hosts.results.summary import Summary
    from oac_blocks.noise import Noise

_SNR_NOTES = {
    "gaussian": "",
    "cauchy": " against the scale of Cauchy noise",
    "mixture": " between impulses (a mixture; not a Cauchy SNR)",
}


def snr_words(noise: "Noise") -> str:
    return f"SNR {noise.snr_db:.1f} dB{_SNR_NOTES[noise.kind]}"


def close(summary: "Summary", as_json: bool) -> None:
    from oac.report import report_if_wanted

    report_if_wanted(Path(summary.folder))
    if as_json:
        print_json(msgspec.to_builtins(summary))
    else:
        print_rows(_rows(summary))
    if not summary.succeeded:
        raise RunError(summary.verdict)


def _total_mse_row(s: "Summary") -> list[tuple[str, str]]:
    """None for random levels with every node present, where it is the MSE again."""
    if s.inputs == "random" and not s.partial:
        return []
    if s.total_mse is None:
        return [("Total MSE", "unknown")]
    partial = ", partial values included" * bool(s.partial)
    return [("Total MSE", f"{s.total_mse:.3g}, against the raw inputs of all nodes{partial}")]


def _rows(s: "Summary") -> list[tuple[str, str]]:
    def figure(value: float | None, form: str = "{:.3g}", scale: float = 1) -> str:
        if value is not None and 0 < value * scale < 1e-12:
            return f"under {form.format(1e-12)}"
        return "unknown" if value is None else form.format(value * scale)

    def against(
        measured: float | None, predicted: float | None, form: str, scale: float = 1
    ) -> str:
        return f"{figure(measured, form, scale)}; theory {figure(predicted, form, scale)}"

    shape = width_words(s.levels) if s.scheme == "exact" else "x".join(map(str, s.levels))
    scheme = ", ".join(filter(None, [f"{s.scheme} {shape}", s.decoder and f"{s.decoder} decoder"]))
    counts = [f"{s.delivered:,} of {s.values:,} delivered", f"{s.resent:,} resent"]
    counts += [f"{s.partial:,} partial"] * bool(s.partial) + [f"{s.lost:,} lost"] * bool(s.lost)
    counts += [f"{s.invalid:,} of those NaN or infinite"] * bool(s.invalid)
    origin = {True: "Emulated", False: "Radios", None: "Recording"}[s.emulated]
    rows = [
        ("Computed", f"{s.function} of {s.nodes} nodes; {scheme}"),
        (origin, s.source),
        ("Values", ", ".join(counts)),
        *_total_mse_row(s),
        ("Wrong", against(s.error_rate, s.predicted_error_rate, "{:.3g} %", 100)),
        ("MSE", against(s.mse, s.predicted_mse, "{:.3g}")),
    ]
    if s.quantisation_mse is not None:
        clipped = "" if s.clipped is None else f", {s.clipped:,} inputs clipped"
        rows.append(("Quantisation", f"MSE {s.quantisation_mse:.3g}{clipped}"))
    alignment = f"phase error {figure(s.phase_error_deg, '{:.2f}° rms')}"
    if noise := s.measured_noise:
        alignment += f"; {snr_words(noise)}"
    rows.append(("Alignment", alignment))
    rows.append(("Time", f"{s.air_seconds:.3g} s of air, {s.wall_seconds:.1f} s in all"))
    if s.succeeded:
        rows.append(("Verdict", s.verdict))
    return [*rows, ("Files", s.folder)]
