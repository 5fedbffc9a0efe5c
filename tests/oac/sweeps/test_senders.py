from operator import attrgetter

import numpy as np
import pytest
from scipy import stats

from hosts.experiment.file import load_experiment
from oac.sweeps.channel import TrialChannel
from oac.sweeps.senders import LookUpSender, PooledSender, RandomSender, random_sender
from oac_blocks.noise import Noise
from oac_blocks.schemes.registry import build_scheme
from oac_blocks.schemes.settings import SchemeSettings


def scheme_of(nodes, **keys):
    return build_scheme(SchemeSettings("sumcomp", decoder="ml", **keys), nodes, Noise())


@pytest.mark.parametrize(
    ("levels", "nodes"), [((4, 4), 10), ((3, 2), 13), ((2,), 9), ((2,) * 4, 8)]
)
def test_pooled_nodes_send_what_single_nodes_do(levels, nodes):
    scheme = scheme_of(nodes, levels=levels)
    pooled = random_sender(scheme)
    assert isinstance(pooled, PooledSender)
    batches = [
        sender.send(0, 20_001, np.random.default_rng(1))
        for sender in (pooled, RandomSender(scheme))
    ]
    for batch in batches:
        np.testing.assert_array_equal(scheme.decode(batch.signal), batch.truth)
    assert stats.ks_2samp(*(batch.truth for batch in batches)).pvalue > 0.001


@pytest.mark.parametrize("keys", [{"node_alphabets": (16,) * 7 + (8,)}, {"prior": (1,) * 16}])
def test_nodes_that_differ_or_have_a_prior_are_not_pooled(keys):
    assert isinstance(random_sender(scheme_of(8, **keys)), RandomSender)


@pytest.mark.parametrize(
    ("name", "levels"), [("grid", (4, 4)), ("grid", (2, 3, 2)), ("analog", (8,)), ("log-fsk", (3,))]
)
def test_the_compiled_sum_is_that_of_the_encoder(name, levels):
    scheme = build_scheme(SchemeSettings(name, levels), 5, Noise())
    keys = {"nodes": 5, "channel.fading": "rayleigh", "channel.csi_error_db": -10}
    channel = TrialChannel(load_experiment(None, {**keys, "power.policy": "truncate"}))
    arrivals = channel.draw(np.random.default_rng(1), 1000, 0.0)
    compiled = random_sender(scheme, is_ideal=False)
    assert isinstance(compiled, LookUpSender)
    fast, plain = (
        sender.send(0, 1000, np.random.default_rng(2), lambda count: arrivals)
        for sender in (compiled, RandomSender(scheme))
    )
    np.testing.assert_allclose(fast.signal, plain.signal, atol=1e-4)
    for field in ("truth", "present", "withheld.truth", "withheld.count"):
        np.testing.assert_array_equal(attrgetter(field)(fast), attrgetter(field)(plain))
