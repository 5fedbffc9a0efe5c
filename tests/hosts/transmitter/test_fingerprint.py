"""A returning node is known by its table's values, not by the file's name or length."""

from hosts.transmitter.process import own_values


def test_the_label_follows_the_values_alone(tmp_path, monkeypatch):
    def label(name, text):
        (tmp_path / name).write_text(text)
        return own_values(tmp_path / name, None).label

    first = label("a.csv", "x\n1\n2\n0\n")
    assert label("renamed.txt", "reading\r\n1.0\r\n2.00\r\n-0\r\n") == first
    assert label("a.csv", "x\n1\n3\n0\n") != first
    assert label("a.csv", "x\n2\n1\n0\n") != first
    # Without the node's secret, the receiver cannot test guesses at the values.
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
    assert label("a.csv", "x\n1\n2\n0\n") != first
