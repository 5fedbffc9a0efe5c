import time

import numpy as np
import pytest
from gnuradio import blocks, digital, gr

from oac_blocks.blocks.base import raise_failure
from oac_blocks.blocks.log_fsk import Demodulator, OscillatorBank
from oac_blocks.blocks.mapper import Mapper, mapper_for, use_large_buffers
from oac_blocks.blocks.slicer import Slicer, slicer_for
from oac_blocks.errors import InputError
from oac_blocks.schemes.registry import SCHEMES
from tests.scheme_trials import build, phase_errors, random_levels, through_air


def run(block, items, most=10**7):
    real_in, real_out = (
        not np.iscomplexobj(items),
        block.output_signature().sizeof_stream_item(0) == 4,
    )
    source = (blocks.vector_source_f if real_in else blocks.vector_source_c)(items.ravel().tolist())
    sink = blocks.vector_sink_f() if real_out else blocks.vector_sink_c()
    graph = gr.top_block()
    graph.connect(source, block, sink)
    graph.run(most)
    return np.array(sink.data())


@pytest.mark.parametrize("most", [37, 10**7])
@pytest.mark.parametrize(
    "keys",
    [{"name": name, "levels": (2, 2)} for name in SCHEMES if name != "exact"]
    + [{"decoder": "mmse", "levels": (2, 2, 3)}],
    ids=str,
)
def test_blocks_give_what_the_scheme_gives_however_the_stream_is_cut(keys, most):
    scheme, rng = build(3, 8, **keys), np.random.default_rng(0)
    levels = random_levels(scheme, 1001, rng)
    levels[1, ::7] = np.nan
    symbols = scheme.encode(levels[1], 1, np.random.default_rng([5, 1]))
    np.testing.assert_array_equal(run(mapper_for(scheme, 1, 5), levels[1], most), symbols.ravel())
    received = through_air(scheme, levels, rng)
    np.testing.assert_array_equal(run(slicer_for(scheme), received, most), scheme.decode(received))


def test_the_exact_scheme_is_refused_since_it_codes_whole_batches():
    scheme = build(3, 8, name="exact", levels=(2, 2))
    for block, items in (mapper_for(scheme), np.ones(9)), (slicer_for(scheme), np.ones(9, complex)):
        assert not len(run(block, items))
        with pytest.raises(InputError, match="codes whole batches"):
            raise_failure(block)


@pytest.mark.parametrize("most", [13, 10**7])
def test_side_information_stays_with_its_values(most):
    scheme = build(3, 20, levels=(2, 2, 2), decoder="joint")
    rng, gains = np.random.default_rng(0), phase_errors(3, 500, 40)
    levels = random_levels(scheme, 500, rng)
    levels[2, :400:3], gains[:, 400:] = np.nan, 1
    received, present, slicer = (
        through_air(scheme, levels, rng, gains),
        ~np.isnan(levels),
        Slicer(scheme),
    )
    for start, stop in [(0, 1), (1, 1), (1, 150), (150, 400)]:
        slicer.expect(stop - start, gains[:, start:stop], present[:, start:stop])
    expected = scheme.decode(received, gains, present)
    np.testing.assert_array_equal(run(slicer, received, most), expected)
    assert np.mean(expected != scheme.decode(received)) > 0.2


@pytest.mark.parametrize("samples", [17, 1500, 2048])
@pytest.mark.parametrize("count", [1, 23])
def test_nothing_is_held_back_while_the_stream_stays_open(samples, count):
    class Burst(gr.sync_block):
        def __init__(self):
            super().__init__("burst", None, [np.float32])
            self.left = count

        def work(self, inputs, outputs):
            size, self.left = self.left, 0
            outputs[0][:size] = np.arange(size) % 16
            time.sleep(0.001)
            return size

    scheme, graph = build(1, name="log-fsk", samples=samples), gr.top_block()
    chain = Burst(), mapper_for(scheme), slicer_for(scheme), blocks.vector_sink_f()
    graph.connect(*chain)
    graph.start()
    deadline = time.monotonic() + 30
    while len(chain[-1].data()) < count and time.monotonic() < deadline:
        time.sleep(0.005)
    arrived = chain[-1].data()
    graph.stop()
    graph.wait()
    np.testing.assert_array_equal(arrived, np.arange(count) % 16)
    assert isinstance(chain[1], OscillatorBank) and isinstance(chain[2], Demodulator)


def test_one_node_is_sliced_as_gnu_radio_slices_qam():
    scheme, rng = build(1, 10, name="sumcomp", decoder="ml"), np.random.default_rng(0)
    qam = digital.constellation_calcdist(
        scheme.table(0)[:, 0].tolist(), [], 4, 1, digital.constellation.NO_NORMALIZATION
    )
    received = through_air(scheme, random_levels(scheme, 100_000, rng), rng)
    slicer = Slicer(scheme)
    use_large_buffers(slicer)
    expected = [qam.decision_maker_v([sample]) for sample in received[::50, 0].tolist()]
    np.testing.assert_array_equal(run(slicer, received)[::50], expected)


def test_a_failure_ends_the_graph_and_is_raised_outside_it():
    slicer = Slicer(build(decoder="joint", levels=(2, 2)))
    slicer.expect(10, np.ones((2, 10)))
    assert not len(run(slicer, np.zeros(10, np.complex64)))
    with pytest.raises(ValueError):
        raise_failure(slicer)


def test_blocks_refuse_what_is_not_theirs():
    with pytest.raises(InputError, match="from 0 to 2"):
        Mapper(build(), 3)
    with pytest.raises(InputError, match="for log-fsk"):
        Demodulator(build())
