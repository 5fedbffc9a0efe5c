"""Hybrid ARQ on radios, whose air does not wait for the decoder."""

import itertools
import threading
from types import SimpleNamespace

import numpy as np

from hosts.experiment.batches import Supply
from hosts.experiment.file import load_experiment
from hosts.experiment.setup import Setup
from hosts.receiver.hybrid_arq import MOST_UNDECODED, HybridArq, first_adaptation
from hosts.results.run_log import Origin, RunLog
from oac_blocks.exact.decoder import BatchDecoder
from oac_blocks.exact.encoder import encode
from oac_blocks.noise import Noise


def test_a_stalled_decoder_holds_up_the_data_and_not_the_loop(tmp_path, monkeypatch):
    # The radio is named and never opened.
    keys = {"scheme.name": "exact", "input.bits": 32, "radio.receiver": "ip:127.0.0.1"}
    experiment = load_experiment(overrides={**keys, "nodes": 2, "values": 12_000})
    setup = Setup.build(experiment, Noise("gaussian", 30))
    run_log = RunLog(tmp_path, setup, Origin("run", "a test", True, "random"), 0)
    arq = HybridArq(Supply(setup), 12_000, 0, run_log, first_adaptation(setup, run_log))
    release, decode, frames = threading.Event(), BatchDecoder.add, itertools.count()
    monkeypatch.setattr(BatchDecoder, "add", lambda *args: release.wait(60) and decode(*args))

    def turn():
        ordered = reception = None
        if batch := arq.next_batch():
            symbols = sum(encode(batch.coded, own, node) for node, own in enumerate(batch.levels))
            ordered = SimpleNamespace(batch=batch, active=np.ones(2, bool))
            reception = SimpleNamespace(symbols=symbols, outcome="delivered")
        arq.judge(SimpleNamespace(frame=next(frames), ordered=ordered, reception=reception))
        return batch is not None

    assert sum(turn() for _ in range(50)) == MOST_UNDECODED
    assert run_log.ledger.rows == 0
    release.set()
    while not arq.is_done:
        turn()
    ledger = run_log.ledger
    assert (ledger.delivered, ledger.wrong.value, run_log.resent) == (12_000, 0, 0)
