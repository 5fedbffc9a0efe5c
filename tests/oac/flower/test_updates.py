"""The weighted mean as one sum. It needs no Flower."""

import numpy as np
import pytest

from oac.flower.updates import UpdateNote, WeightedSum, spooled_update
from oac_blocks.errors import InputError

WEIGHTS = {0: 5, 2: 500, 3: 60}


def model(seed):
    rng = np.random.default_rng(seed)
    return {
        "weights": (1 + 1e-3 * rng.normal(size=(7, 3))).astype(np.float32),
        "frozen": np.ones(4),
        "steps": np.array(1000 * seed),
        "empty": np.zeros((0, 2)),
    }


@pytest.mark.parametrize("senders", [(0, 2, 3), (0, 3)])
@pytest.mark.parametrize("given", [model(9), {}], ids=["a model", "none"])
def test_the_scaled_sum_fills_the_range_and_gives_the_weighted_mean(given, senders):
    spools, notes = {}, {}
    for node in WEIGHTS:
        spools[node], arrays = spooled_update(given, model(node))
        notes[node] = UpdateNote(node, "arrays", arrays)
    weighted, sent = WeightedSum(notes, WEIGHTS, 3.0), {}
    for node, scales in weighted.scales.items():
        stops, factors = zip(*scales, strict=True)
        sent[node] = spools[node].read(0, stops[-1]) * np.repeat(factors, np.diff([0, *stops]))
    assert 1.5 <= max(np.abs(values[:21]).max() for values in sent.values()) <= 3
    assert max(np.abs(values).max() for values in sent.values()) <= 3
    mean = weighted.mean(given, sum(sent[node] for node in senders), senders)
    for name, array in mean.items():
        terms = [WEIGHTS[node] * model(node)[name].astype(float) for node in senders]
        np.testing.assert_allclose(array, sum(terms) / sum(map(WEIGHTS.get, senders)), rtol=1e-7)
    assert [array.dtype for array in mean.values()] == [np.float32, float, float, float]


def test_models_that_differ_or_have_diverged_are_refused():
    notes = {
        node: UpdateNote(node, "arrays", spooled_update({}, {"w": np.ones(shape)})[1])
        for node, shape in enumerate([(2, 3), (3, 2)])
    }
    with pytest.raises(InputError, match="differ"):
        WeightedSum(notes, {0: 1, 1: 1}, 1)
    with pytest.raises(InputError, match="NaN or infinity in 'w'"):
        spooled_update({}, {"w": np.array([np.nan])})
