"""`oac calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer
from rich.table import Table

from oac.commands import options as use
from oac.commands.closing import snr_words
from oac.commands.options import console, experiment_from, print_json, print_rows
from oac_blocks.errors import RunError

if TYPE_CHECKING:
    from oac.calibrate.measurement import Calibration

_FIGURES, _PLOT = "calibration.json", "calibration.png"


def command(
    file: use.File = None,
    assignments: use.Set = None,
    seconds: Annotated[float, typer.Option(help="Seconds of air to measure for.")] = 10.0,
    bind: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="Wait here for nodes that you start with `oac tx`."),
    ] = None,
    key: use.Key = None,
    allow: use.Allow = None,
    insecure: use.Insecure = False,
    out: use.Out = None,
    overwrite: use.Overwrite = False,
    as_json: use.Json = False,
) -> None:
    """Measure the radios' clocks, paths and noise, and say which scheme they can carry."""
    experiment = experiment_from(file, assignments)
    from hosts.control import keys
    from hosts.receiver.session import Options
    from hosts.results import folder
    from oac.calibrate.measurement import calibrate
    from oac.calibrate.plot import plot_calibration
    from oac.commands.live import watching

    credentials = keys.load(key, allow or [], "--allow") if bind else None
    endpoint = bind and keys.checked_endpoint(bind, credentials, insecure)
    folder.require_free(out, overwrite, (_FIGURES, _PLOT))
    with watching() as watcher:
        options = Options(bind=endpoint, keys=credentials, watcher=watcher)
        try:
            found, history = calibrate(experiment, seconds, options)
        except KeyboardInterrupt:
            raise RunError("Interrupted. Nothing was saved.") from None
    place = out or folder.fresh("calibration")
    place.mkdir(parents=True, exist_ok=True)
    (place / _FIGURES).write_bytes(msgspec.json.format(msgspec.json.encode(found)) + b"\n")
    plot_calibration(place / _PLOT, found, history)
    if as_json:
        print_json({**msgspec.to_builtins(found), "folder": place.absolute()})
    else:
        _describe(found, place)


def _describe(found: "Calibration", place: Path) -> None:
    heads = ("Node", "Frequency error", "Allan dev. 0.1 s", "Gain", "Delay spread", "Loop delay")
    table = Table(*heads, "Leak", box=None, pad_edge=False)
    for node in found.nodes:
        table.add_row(
            str(node.node),
            f"{node.frequency_error_hz:+,.1f} Hz",
            f"{node.stability:.1e}",
            f"{node.gain_db:+.1f} dB",
            f"{node.delay_spread_s * 1e9:.0f} ns",
            f"{node.loop_delay_s * 1e3:.0f} ms",
            "not seen" if node.leak_db is None else f"{node.leak_db:.0f} dB",
        )
    table.add_row("Receiver", "", f"{found.receiver_stability:.1e}")
    console.print(table)
    kind = "Heavy-tailed" if found.heavy_tailed else "Gaussian"
    if found.tone:
        kind = f"Not white: {found.tone}"
    rows = [
        ("Emulated" if found.emulated else "Radios", found.source),
        ("Noise", f"{kind}; {snr_words(found.noise)}"),
        *[("Phase jumps", f"{found.phase_jumps}, left out of the stability")]
        * bool(found.phase_jumps),
        ("Files", str(place)),
    ]
    if not (advice := found.advice):
        cure = "No scheme gets under 1 % wrong. Raise the SNR, or get away from the interference."
        print_rows([*rows, ("Advice", cure)])
        return
    wrong = f"about {100 * advice.error_rate:.2g} % wrong"
    if advice.error_rate * advice.simulated_values < 10:
        wrong = f"under {100 * 20 / advice.simulated_values:.1g} % wrong"
    resent = f"{100 * advice.resent_share:.0f} % of frames resent"
    print_rows([*rows, ("Advice", f"The densest scheme supported, with {wrong} and {resent}:")])
    console.print(advice.options, soft_wrap=True)
    if advice.note:
        console.print(advice.note)
