import numpy as np
import pytest

from oac_blocks.frame import modem, pilots
from oac_blocks.frame.plan import FramePlan
from oac_blocks.frame.precoder import frame_bins
from oac_blocks.frame.search import BeaconSearch
from oac_blocks.frame.synchroniser import Synchroniser
from oac_blocks.noise import Noise


def searched(stream, token=1):
    search, matches = BeaconSearch(), {}
    search.want(token, pilots.beacon(0, token), 0, len(stream))
    for first in range(0, len(stream), 10_000):
        matches |= search.feed(stream[first : first + 10_000], first)
    return matches.get(token)


def stream_with_beacon(start, frequency, snr_db, kind="gaussian"):
    stream = Noise(kind, snr_db).sample(np.random.default_rng(start), (110_000,))
    tone = np.exp(2j * np.pi * frequency * np.arange(pilots.BEACON_SAMPLES))
    stream[start : start + pilots.BEACON_SAMPLES] += pilots.beacon(0, 1) * tone
    return stream


@pytest.mark.parametrize(
    ("frequency", "snr_db", "kind"),
    [(0.046, -5, "gaussian"), (-0.12, 20, "gaussian"), (0.12, 8, "cauchy")],
)
def test_a_beacon_gives_its_time_and_frequency(frequency, snr_db, kind):
    match = searched(stream_with_beacon(31_234, frequency, snr_db, kind))
    assert match.start == pytest.approx(31_234, abs=0.2)
    assert match.frequency == pytest.approx(frequency, abs=5e-6)
    assert match.amplitude == pytest.approx(1, rel=0.15)


def test_a_strong_beacon_at_the_edge_of_a_window_is_not_taken_for_its_sidelobe():
    for start in range(24_040, 24_640, 12):
        assert searched(stream_with_beacon(start, 0.01, 40)).start == pytest.approx(start, abs=0.2)


def test_other_beacons_are_not_mistaken_for_the_wanted_one():
    others = np.concatenate([pilots.beacon(node, 1) for node in range(1, 100)])
    assert searched(others) is None


@pytest.mark.parametrize("nodes", [1, 3, 30])
def test_the_synchroniser_names_each_whole_frame_however_the_stream_is_cut(nodes):
    plan, rng = FramePlan(nodes), np.random.default_rng(3)
    data = np.exp(2j * np.pi * rng.random((nodes, plan.values)))
    batches = [900, 7, 8, 9, 7, 10]
    frames = [sum(frame_bins(plan, k, b, data[k]) for k in range(nodes)) for b in batches]
    stream = modem.modulate(np.concatenate(frames))[500:]
    stream = np.delete(stream, int(3.5 * plan.samples) + np.arange(777))
    stream = 0.01j * stream * np.exp(2j * np.pi * 0.03 * np.arange(len(stream)))
    stream = stream.astype(np.complex64) + Noise(snr_db=60).sample(rng, stream.shape)
    outcomes = []
    for size in (1000, len(stream)):
        synchroniser = Synchroniser(plan, 1000)
        chunks = (stream[at : at + size] for at in range(0, len(stream), size))
        found = [frame for chunk in chunks for frame in synchroniser.feed(chunk)]
        outcomes.append(found + synchroniser.flush())
    assert [frame.batch for frame in outcomes[0]] == [7, 8, None, 7, 10]
    for small, whole in zip(*outcomes, strict=True):
        assert np.array_equal(small.samples, whole.samples)
