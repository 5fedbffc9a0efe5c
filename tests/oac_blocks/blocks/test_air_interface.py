"""The framer, channel, synchroniser and equaliser blocks against the NumPy beneath them."""

import numpy as np
import pytest
from gnuradio import blocks

from oac_blocks.blocks.channel import Channel
from oac_blocks.blocks.framer import Framer
from oac_blocks.blocks.mapper import Mapper
from oac_blocks.blocks.slicer import Slicer
from oac_blocks.blocks.synchroniser import Synchroniser
from oac_blocks.blocks.tagged_equaliser import TaggedEqualiser
from oac_blocks.blocks.tags import BATCH
from oac_blocks.channel.air import Air
from oac_blocks.channel.settings import ChannelSettings, Fault
from oac_blocks.errors import InputError
from oac_blocks.frame import modem, synchroniser
from oac_blocks.frame.equaliser import Expectation, receive
from oac_blocks.frame.plan import NO_DATA, FramePlan
from oac_blocks.frame.precoder import Correction, frame_bins, precode
from oac_blocks.noise import Noise
from tests.graphs import run_chain, tags_of
from tests.scheme_trials import build, random_levels

CUTS = pytest.mark.parametrize("most", [331, 10**7])
SCHEME, PLAN = build(2, 30, name="sumcomp"), FramePlan(2)
LEVELS = random_levels(SCHEME, 4 * PLAN.values, np.random.default_rng(0))


def frames_of(node, batches=range(4), values=LEVELS.shape[1]):
    symbols = SCHEME.encode(LEVELS[node, :values], node, None).ravel()
    frames = []
    for frame, batch in enumerate(batches):
        bins = frame_bins(PLAN, node, batch, symbols[batch * PLAN.values :][: PLAN.values])
        frames.append(precode(PLAN, node, bins, frame, Correction(position=frame * PLAN.samples)))
    return np.array(frames)


def with_noise(samples):
    return samples + Noise(snr_db=50).sample(np.random.default_rng(1), samples.shape)


def overheard(batches, values):
    """As another receiver hears them: late, faint, off frequency, and cut at the last frame."""
    stream = np.pad(sum(frames_of(node, batches, values) for node in (0, 1)).ravel(), (4321, 0))
    return with_noise(stream) * modem.oscillator(0.004, 0.3, len(stream)) * np.float32(0.2)


@CUTS
def test_the_framer_gives_what_the_precoder_gives(most):
    sink = run_chain([LEVELS[1]], Mapper(SCHEME, 1), Framer(PLAN, 1), most=most)
    np.testing.assert_array_equal(sink.data(), frames_of(1).ravel())


@CUTS
@pytest.mark.parametrize("hosted", [True, False])
def test_the_equaliser_gives_what_receive_gives_and_drops_a_frame_that_lacks_a_node(hosted, most):
    frames = with_noise(frames_of(0) + frames_of(1) * np.float32([[1], [0], [1], [1]]))
    expected = [
        receive(PLAN, SCHEME, frames[n], Expectation(n, PLAN.values, modem.DRIVE, np.ones(2, bool)))
        for n in (0, 2, 3)
    ]
    outcomes = []
    report = (lambda _, reception: outcomes.append(reception.outcome)) if hosted else None
    sink = run_chain([frames], TaggedEqualiser(SCHEME, report=report), most=most)
    np.testing.assert_array_equal(sink.data(), np.ravel([each.symbols for each in expected]))
    if hosted:
        assert [outcome == "delivered" for outcome in outcomes] == [True, False, True, True]
    else:
        assert tags_of(sink, BATCH) == {0: 0, PLAN.values: 2, 2 * PLAN.values: 3}


@CUTS
def test_the_synchroniser_gives_every_frame_of_a_finite_stream(most):
    batches = [NO_DATA, *[0, 1, 2, 3] * 5]  # more than it holds back
    stream, plain = overheard(batches, 4 * PLAN.values), synchroniser.Synchroniser(PLAN, 4)
    expected = [frame.samples for frame in plain.feed(stream) + plain.flush()][1:]
    sink = run_chain([stream], Synchroniser(PLAN, 4 * PLAN.values), most=most)
    assert tags_of(sink, BATCH) == {n * PLAN.samples: n % 4 for n in range(20)}
    np.testing.assert_array_equal(sink.data(), np.ravel(expected))


@CUTS
def test_tags_carry_each_batch_and_its_length_to_the_estimates(most):
    size = PLAN.values
    values = 3 * size + 100
    chain = Synchroniser(PLAN, values), TaggedEqualiser(SCHEME), Slicer(SCHEME)
    sink = run_chain([overheard([2, NO_DATA, 3, 0], values)], *chain, most=most)
    assert tags_of(sink, BATCH) == {0: 2, size: 3, size + 100: 0}
    np.testing.assert_array_equal(sink.data(), LEVELS.sum(axis=0)[np.r_[2 * size : values, :size]])


def test_the_synchroniser_says_so_if_it_finds_nothing(caplog):
    sink = run_chain([with_noise(np.zeros(40_000, np.complex64))], Synchroniser(PLAN, 100))
    assert not len(sink.data()) and "found 0 data frames" in caplog.text


@CUTS
@pytest.mark.parametrize("clocks", ["ideal", "free"])
def test_the_channel_gives_what_the_air_gives_to_the_last_sample(clocks, most):
    settings = ChannelSettings(clocks=clocks, start_spread=0.03)
    sent = [frames_of(node).ravel() for node in (0, 1)]
    heard = run_chain(sent, Channel(settings, 2, seed=7), most=most).data()
    assert len(heard) > len(sent[0]) + 30_000

    air, streams = Air(settings, 2, 915e6, 1e6, 7, 0), np.pad(sent, ((0, 0), (0, 10**5)))
    expected, pushed = [], [0, 0]
    for node in (0, 1):
        air.set_transmit_gain(node, 0)
        air.start(node)
    while air.time < len(heard):
        for node in (0, 1):
            count = air.needed(node)
            air.push(node, streams[node, pushed[node] :][:count])
            pushed[node] += count
        expected.append(air.step())
    np.testing.assert_array_equal(heard, np.concatenate(expected))


def test_a_fault_strikes_at_the_same_sample_however_the_stream_is_cut():
    def heard(most, *faults):
        channel = Channel(ChannelSettings(start_spread=0.01, faults=faults), 1)
        return run_chain([frames_of(0)], channel, most=most).data()

    assert heard(331, Fault("mute", 0.02)) == heard(10**7, Fault("mute", 0.02)) != heard(10**7)


def test_a_reader_that_has_had_enough_ends_an_endless_graph():
    chain = Channel(ChannelSettings(), 1), blocks.head(8, 5000)
    assert len(run_chain([frames_of(0)], *chain, repeat=True).data()) == 5000


@pytest.mark.parametrize(
    ("make", "broken", "endless"),
    [
        (lambda: Framer(PLAN), "oac_blocks.blocks.framer.precode", True),
        (lambda: TaggedEqualiser(SCHEME), "oac_blocks.blocks.tagged_equaliser.receive", True),
        (lambda: Channel(ChannelSettings(), 1), "oac_blocks.channel.air.Air.step", True),
        (lambda: Synchroniser(PLAN, 9), "oac_blocks.frame.finder.Finder.feed", True),
        (lambda: Synchroniser(PLAN, 9), "oac_blocks.frame.finder.Finder.flush", False),
    ],
)
def test_an_exception_ends_the_graph_and_is_raised(make, broken, endless, monkeypatch):
    monkeypatch.setattr(broken, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_chain([frames_of(0, [0])], make(), repeat=endless)


def test_a_decoder_that_needs_the_nodes_gains_is_refused():
    with pytest.raises(InputError, match="Replay or the Receiver"):
        TaggedEqualiser(build(2, 30, decoder="joint"))
