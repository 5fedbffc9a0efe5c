"""Measures a set of radios over the air: their clocks, their paths and their noise."""

import math
import shlex
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration.advice import SoundedFrame, Trial, try_schemes
from calibration.sounding import sound
from calibration.stability import QUOTED_TAU, PhaseHistory, delay_spread_samples
from calibration.tone_search import BandTone
from hosts.experiment import Experiment, InputSettings
from hosts.experiment.file import FORMAT_VERSION
from hosts.experiment.inputs import resolve
from hosts.processes.signals import stop_on_signal
from hosts.progress import Progress
from hosts.receiver.coordinator import Coordinator
from hosts.receiver.session import Options, Session
from oac.calibrate.leaks import measure_leaks
from oac_blocks.errors import RunError, require_between
from oac_blocks.frame import response
from oac_blocks.frame.plan import SOUNDING
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings

#: Node-frames that the advice is simulated on.
_MOST_TRIED = 3000
#: Those frames are kept in memory, up to this many samples (64 MB).
_MOST_KEPT_SAMPLES = 8e6
_FEWEST_FRAMES = 16


@dataclass(frozen=True)
class NodeCalibration:
    """What a calibration measured of one node: its oscillator, its path and its carrier leak.

    `gain_db` is the path's, over the weakest node's. `stability` is as in `[channel]`.
    """

    node: int
    frequency_error_hz: float
    stability: float
    allan_deviation: list[float]
    gain_db: float
    transmit_gain_db: float
    delay_spread_s: float
    loop_delay_s: float
    leak_db: float | None = None


@dataclass(frozen=True)
class Advice:
    """The scheme that a calibration advises, and the errors to expect of it.

    `set` holds the KEY=VALUE pairs, and `options` the same as text for a command line.
    `note` says what else the user must know of the scheme.
    """

    set: list[str]
    options: str
    error_rate: float
    simulated_values: int
    resent_share: float
    note: str


@dataclass(frozen=True)
class Calibration:
    """The fields of calibration.json. `stability` is the rms over all the radios."""

    format_version: int
    emulated: bool
    source: str
    frequency: float
    air_seconds: float
    phase_jumps: int
    stability: float
    receiver_stability: float
    taus_s: list[float]
    receiver_allan_deviation: list[float]
    nodes: list[NodeCalibration]
    noise: Noise
    heavy_tailed: bool
    advice: Advice | None
    trials: list[Trial]
    tone: BandTone | None = None


def calibrate(
    experiment: Experiment, seconds: float, options: Options
) -> tuple[Calibration, PhaseHistory]:
    """Listen to the experiment's radios for `seconds` of air."""
    require_between("--seconds", seconds, 1, 3600)
    run = replace(experiment.run, record=False, min_nodes=None, align=True)
    plain = replace(resolve(experiment), input=InputSettings(), scheme=SchemeSettings(), run=run)
    with tempfile.TemporaryDirectory(prefix="oac-") as scratch, stop_on_signal(options.stop):
        session = Session(plain, replace(options, out=Path(scratch)), open_ended=True)
        with session.aligned() as coordinator:
            history, kept = _listen(coordinator, seconds)
            leaks_db = measure_leaks(coordinator)
    if options.watcher:
        options.watcher(Progress("Trying schemes"))
    return _conclude(coordinator, history, kept, leaks_db), history


def _listen(coordinator: Coordinator, seconds: float) -> tuple[PhaseHistory, list[SoundedFrame]]:
    """Gives the phases, and some of the frames to try schemes in."""
    setup = coordinator.loop.setup
    plan, radio = setup.plan, setup.experiment.radio
    history = PhaseHistory(plan.samples, radio.frequency, radio.sample_rate)
    frames = max(math.ceil(seconds / setup.frame_seconds), _FEWEST_FRAMES)
    stride = math.ceil(frames * max(plan.nodes / _MOST_TRIED, plan.samples / _MOST_KEPT_SAMPLES))
    kept, sounded = [], 0
    for done in range(frames + coordinator.loop.advance.samples // plan.samples + 2):
        coordinator.stage = f"Measuring: {done * setup.frame_seconds:.0f} of {seconds:g} s"
        arrival = coordinator.turn(SOUNDING)
        ordered, reception = arrival.ordered, arrival.reception
        if not (ordered and reception and ordered.number == SOUNDING):
            continue
        if not ordered.told.all():
            continue
        sounding = sound(plan, arrival.samples, ordered.prediction, ordered.applied.factors)
        if reception.measurement.heard.all():
            history.add(sounding, coordinator.tuning.shifts_hz)
        if sounded % stride == 0:  # heard or not, since a spoiled frame counts as resent
            samples = arrival.samples * np.float32(1 / ordered.prediction.target_amplitude)
            kept.append(SoundedFrame(samples, sounding.gains_by_block(plan)))
        sounded += 1
    if 2 * len(history.seconds) < frames:
        raise RunError(
            "The nodes were heard together in too few frames to measure them. Run `oac doctor`."
        )
    return history, kept


def _conclude(
    coordinator: Coordinator,
    history: PhaseHistory,
    kept: list[SoundedFrame],
    leaks_db: list[float | None],
) -> Calibration:
    loop = coordinator.loop
    radio = loop.setup.experiment.radio
    taus, deviations = history.allan_deviations()
    if not len(taus):
        raise RunError("The streams slipped too often to measure the clocks. Run `oac doctor`.")
    quoted = deviations[np.argmin(np.abs(np.log(taus / QUOTED_TAU)))]
    paths_db = 20 * np.log10(loop.tracker.gains) - coordinator.gains.transmit_db
    errors_hz = np.mean(history.frequency_errors_hz, axis=0)
    nodes = [
        NodeCalibration(
            node,
            float(errors_hz[node]),
            float(quoted[node]),
            deviations[:, node].tolist(),
            float(paths_db[node] - paths_db.min()),
            float(gain_db),
            delay_spread_samples(loop.tracker.shapes[node] @ response.BASIS) / radio.sample_rate,
            loop.advance.delays[node] / radio.sample_rate,
            leaks_db[node],
        )
        for node, gain_db in enumerate(coordinator.gains.transmit_db)
    ]
    noise = coordinator.run_log.measured_noise(loop.target_amplitude) or loop.setup.noise
    trials = try_schemes(kept, loop.setup.noise, radio.sample_rate)
    return Calibration(
        FORMAT_VERSION,
        coordinator.stream.radio.emulated,
        coordinator.stream.radio.description,
        radio.frequency,
        len(history.seconds) * loop.setup.frame_seconds,
        history.jumps,
        float(np.sqrt(np.mean(quoted**2))),
        float(quoted[-1]),
        taus.tolist(),
        deviations[:, -1].tolist(),
        nodes,
        noise,
        noise.kind != "gaussian",
        _advice(trials[-1], len(nodes)) if trials[-1].is_supported else None,
        trials,
        coordinator.run_log.measured_tone(loop.target_amplitude),
    )


def _advice(trial: Trial, nodes: int) -> Advice:
    settings = trial.settings
    pairs = [
        f"scheme.name={settings.name}",
        f"scheme.levels=[{','.join(map(str, settings.levels))}]",
        f"scheme.decoder={settings.decoder}",
    ]
    options = " ".join(f"--set {shlex.quote(pair)}" for pair in pairs)
    note = _vote_note(settings, nodes) if settings.name == "vote" else ""
    return Advice(pairs, options, trial.error_rate or 0.0, trial.values, trial.resent_share, note)


def _vote_note(settings: SchemeSettings, nodes: int) -> str:
    noiseless = build_scheme(settings, nodes, Noise("gaussian", 100)).predicted_error_rate()
    return (
        "A vote gives the majority of two levels, and no sum. That error is for unanimous votes. A "
        "minority of m among K nodes wins m/K of the time, so a run on random votes has "
        f"{100 * (noiseless or 0):.0f} % wrong even without noise."
    )
