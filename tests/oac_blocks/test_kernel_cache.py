import importlib
import sys

import pytest

from oac_blocks import kernel_cache

HEAD = "from oac_blocks.compiled import kernel\n"


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports a kernel afresh, and gives its result and whether it had to be compiled.

    Its callee and that one's constant are in another file. The first cache folder cannot be made.
    """
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "installed").touch()
    places = [tmp_path / "installed" / "cache", tmp_path / "home"]
    monkeypatch.setattr(kernel_cache, "folders", lambda: places)
    outer = "import callee\n@kernel\ndef outer(x):\n    return callee.inner(x) + 1\n"
    (tmp_path / "caller.py").write_text(HEAD + outer)

    def call(gain=2, operator="*"):
        inner = f"GAIN = {gain}\n@kernel\ndef inner(x):\n    return x {operator} GAIN\n"
        (tmp_path / "callee.py").write_text(HEAD + inner)
        importlib.invalidate_caches()
        notices = []
        monkeypatch.setattr(kernel_cache, "_announce", lambda: notices.append(True))
        try:
            return importlib.import_module("caller").outer(10), bool(notices)
        finally:
            del sys.modules["caller"], sys.modules["callee"]

    return call


def test_a_change_in_another_file_is_never_missed(call):
    assert [call(), call()] == [(21, True), (21, False)]
    assert call(gain=3) == (31, True)
    assert call(operator="-") == (9, True)
    assert call() == (21, False)


def test_a_damaged_file_is_made_again(call, tmp_path):
    call()
    (path,) = (tmp_path / "home").iterdir()
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert [call(), call()] == [(21, True), (21, False)]


def test_with_nowhere_to_write_it_is_compiled_each_time(call, tmp_path):
    (tmp_path / "home").touch()
    assert [call(), call()] == [(21, True), (21, True)]
