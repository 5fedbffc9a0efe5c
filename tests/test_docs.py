"""The manual is true: its hardware-free commands run, its links lead somewhere, its keys exist."""

import dataclasses
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hosts.experiment import Experiment
from hosts.results.summary import Summary

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(page):
    return "".join(re.findall(r"^```sh\n(.*?)^```", page.read_text(), re.M | re.S))


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_the_sh_blocks_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-c", commands(page)],
        cwd=tmp_path,
        env={**os.environ, "PATH": path, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_page_key_and_summary_field_is_listed():
    readme, keys, formats = (
        (ROOT / name).read_text()
        for name in ("README.md", "docs/experiment-keys.md", "docs/formats.md")
    )
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    tables = {
        name: value for name, value in vars(Experiment()).items() if dataclasses.is_dataclass(value)
    }
    for name, table in tables.items():
        section = keys.split(f"## `[{name}]`")[1].split("\n## ")[0]
        assert [key for key in vars(table) if f"`{key}`" not in section] == []
    assert [field for field in Summary.__struct_fields__ if f"`{field}`" not in formats] == []
