"""A run's results.csv, as a sweep reads it."""

import numpy as np

from oac.sweeps.run_scores import _read


def test_pieces_cut_no_block_and_keep_the_missing_nodes_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("hosts.results.rows._PIECE_CHARACTERS", 300)
    lines = [f"{n},1,2,partial,1,0 12" if n % 9 == 0 else f"{n},1,,ok,3," for n in range(100)]
    path = tmp_path / "results.csv"
    path.write_text("\n".join(["index,estimate,truth,status,nodes,missing_nodes", *lines, ""]))
    pieces = list(_read(path, 7))
    assert len(pieces) > 3 and all(piece["index"][0] % 7 == 0 for piece in pieces)
    rows = np.concatenate(pieces)
    assert rows["index"].tolist() == list(range(100))
    assert set(rows["missing_nodes"][::9]) == {"0 12"}
