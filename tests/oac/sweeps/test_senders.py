import numpy as np
import pytest
from scipy import stats

from oac.sweeps.senders import PooledSender, RandomSender, random_sender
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
