"""The verdict names the flaw that was put into the frames, and no other."""

import numpy as np
import pytest

from hosts.experiment.batches import Supply
from hosts.experiment.file import load_experiment
from hosts.experiment.setup import Setup
from hosts.results.run_log import Origin, RunLog
from hosts.results.tracking import Tracking
from oac_blocks.frame import modem, response, tones
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.precoder import frame_bins
from oac_blocks.noise import Noise
from tests.runs import run

FRAMES, TRAINING = 24, 16
#: The words of each cause.
WORDS = {
    "oscillators": "unstable oscillators",
    "paths": "the paths moved",
    "fade": "node 1 faded, by 20 dB",
    "impulses": "impulses struck",
    "tone": "a carrier leak or an interferer hid the pilots: a tone 100.",
    "noise": "noise hid the pilots, at an SNR of -1",
    "slow": "a host was slow",
    "jump": "phase jumped",
    "echoes": "as with echoes",
    "dropout": "node 1 went missing, and the measurements do not show why",
    "unknown": "it is unknown",
}


def air(flaw, frame, rng, plan):
    """Node 1's channel, the interference, and what the tracker knows, in one frame."""
    has_data, samples = frame >= TRAINING, np.zeros(plan.samples, np.complex64)
    channel, path_db, age_s = 1, np.full(3, -30.0), np.full(3, 0.04)
    turn = np.exp(1j * rng.choice([-1, 1]) * rng.uniform(0.4, 0.6))
    if "oscillators" in flaw or ("jump" in flaw and has_data):
        channel = turn
    if "paths" in flaw:
        channel = 1 + 0.35 * np.exp(2j * np.pi * rng.random())
    if "echoes" in flaw:
        channel = 1 + 0.4 * response.delay_ramp(np.array(4.0))
    if "unknown" in flaw:  # sound at both pilots, and turned in between
        channel = np.where(np.abs(np.arange(plan.blocks) - 20) < 5, turn, 1)[:, None]
    if has_data and flaw & {"fade", "dropout", "slow"}:
        channel = 0.1 * ("fade" in flaw)
        path_db[1] -= 20 * ("fade" in flaw and frame > TRAINING)
        age_s[1] = np.nan if "slow" in flaw else age_s[1]
    if "impulses" in flaw:
        for block in (1, 2, 3):  # the opening pilots
            samples[block * modem.BLOCK_SAMPLES + rng.integers(20, 250, 30)] = 300
    if "weak impulses" in flaw:
        samples[rng.integers(plan.samples, size=5)] = 3
    if "tone" in flaw:
        samples += 4 * np.exp(2j * np.pi * 0.1005 * np.arange(plan.samples))
    if "noise" in flaw:
        samples += Noise(snr_db=-17).sample(rng, samples.shape)
    return channel, samples, Tracking(np.zeros(3), age_s, path_db, *np.full((2, 3), -20.0), 40.0)


def verdict_of(place, flaw, **origin):
    setup = Setup.build(load_experiment(None, {"nodes": 3, "values": 10}), Noise())
    plan, rng = setup.plan, np.random.default_rng(1)
    run_log = RunLog(place, setup, Origin("run", "", True, "random", **origin), 0.0)
    for frame in range(FRAMES):
        channel, samples, tracking = air(flaw, frame, rng, plan)
        samples += modem.modulate(Noise().sample(rng, (plan.blocks, modem.BLOCK_SYMBOLS)))
        samples += Noise().sample(rng, samples.shape)
        for node in range(3):
            bins = frame_bins(plan, node, 5, np.ones(plan.values, np.complex64))
            gains = np.broadcast_to(channel if node == 1 else 1, bins.shape)
            tone = tones.BINS[node : node + 1], tones.symbols(plan)[node, :, None] * gains[:, :1]
            samples += modem.modulate(bins * gains, tone)
        expected = Expectation(5, plan.values * (frame >= TRAINING), 1.0, np.ones(3, bool))
        run_log.move_to(frame * setup.frame_seconds, 0)
        reception = receive(plan, setup.scheme, samples, expected)
        run_log.add_frame(frame, samples, expected, reception, tracking)
    run_log.ledger.settle(setup, Supply(setup, None).batch(0, 0, 10))
    return run_log.finish("complete").verdict


def named(verdict):
    return {flaw for flaw, words in WORDS.items() if words in verdict}


@pytest.mark.parametrize("flaw", WORDS)
def test_each_flaw_is_named_alone(tmp_path, flaw):
    verdict = verdict_of(tmp_path, {flaw})
    assert "8 of 8 frames were refused" in verdict and named(verdict) == {flaw}, verdict


def test_impulses_that_spoil_no_frame_are_not_blamed(tmp_path):
    assert named(verdict_of(tmp_path, {"oscillators", "weak impulses"})) == {"oscillators"}


def test_another_receivers_recording(tmp_path):
    assert "not aligned at this receiver" in verdict_of(tmp_path, {"jump"}, foreign=True)
    struck = verdict_of(tmp_path, {"impulses"}, foreign=True)
    assert named(struck) == {"impulses"} and "not aligned" not in struck
    cut = verdict_of(tmp_path, {"echoes"}, foreign=True, cut_band="It is off tune.")
    assert cut.endswith("It is off tune.") and not named(cut) and "not aligned" not in cut


def test_fast_fading_in_a_whole_run_is_not_put_down_to_the_oscillators(oac):
    keys = "channel.fading=rician", "channel.rician_k_db=15", "channel.doppler_hz=10"
    verdict = run(oac, *keys, "run.resends=1", "run.record=false", status=1)["verdict"]
    assert "paths" in named(verdict) and not named(verdict) & {"oscillators", "slow", "impulses"}
