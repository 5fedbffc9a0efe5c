"""Reads and writes experiments: a TOML file, then `--set` overrides on top."""

import dataclasses
import logging
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from hosts.experiment import Experiment
from hosts.experiment.keys import check_keys, explain, not_a_table
from oac_blocks.channel.settings import FADING_MODELS
from oac_blocks.errors import InputError, require
from oac_blocks.iq.paths import user_path
from oac_blocks.text import LEGACY, detect_encoding, read_text

MAX_BYTES = 1_000_000
#: The version of run folders, recordings and experiment files that this release writes.
FORMAT_VERSION = 2

# Keys whose words mean the same in any letter case. Paths and column names are not among them.
_WORDS = (
    "scheme.name",
    "scheme.decoder",
    "input.function",
    "channel.clocks",
    "run.design_noise",
    "power.policy",
)
_KNOWN_WORDS = {
    "channel.noise": ("gaussian", "cauchy"),
    "channel.fading": FADING_MODELS,
    "radio.receiver": ("loopback",),
}
_TYPOGRAPHY = re.compile(
    r"""(?P<kept>"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|#.*)"""
    r"""|[“„‘](?P<curly>[^“”„‘’'\n]*)[”“’]|[\u00a0\u202f\u200b\u3000]"""
)

log = logging.getLogger(__name__)


def load_experiment(
    path: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Experiment:
    """The experiment in `path`, or the default one, with dotted keys overridden.

    Paths in the file are relative to the file; paths in overrides, to the working directory.
    """
    return _convert(_overridden(_read(path) if path else {}, overrides or {}))


def override(experiment: Experiment, overrides: Mapping[str, Any]) -> Experiment:
    """A copy of `experiment` with dotted keys changed."""
    return from_table(_overridden(to_table(experiment), overrides))


def from_table(table: Mapping[str, Any]) -> Experiment:
    return _convert(_lowered(table))


def to_table(experiment: Experiment) -> dict[str, Any]:
    """Plain data for TOML or JSON: every key that has a value, defaults included."""
    return _without_none(msgspec.to_builtins(dataclasses.asdict(experiment)))


def anchored(experiment: Experiment) -> Experiment:
    """With absolute paths, so that it means the same in any working directory."""
    return from_table(_with_paths_from(Path.cwd(), to_table(experiment)))


def to_toml(experiment: Experiment) -> bytes:
    table = to_table(anchored(experiment))
    return msgspec.toml.encode({"format_version": FORMAT_VERSION, **table})


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` strings to overrides."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        require(bool(equals), f"--set {assignment} has no value. Write KEY=VALUE.")
        overrides[key.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    """A TOML value, a bare word, or a list of bare words whose quotes the shell has eaten."""
    text = text.strip()
    try:
        return msgspec.toml.decode(f"value = {text}")["value"]
    except (msgspec.DecodeError, ValueError, RecursionError):
        if re.fullmatch(r"\[[^][{}]*\]", text):
            return [parse_value(word) for word in text[1:-1].split(",")]
        return {"true": True, "false": False}.get(text.lower(), text)


def require_known_version(version: object, what: str) -> None:
    require(
        version in range(1, FORMAT_VERSION + 1),
        f"{what} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
        "Upgrade oac to open it.",
    )


def _read(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        table = _lowered(msgspec.toml.decode(_straightened(text)))
    except InputError:
        raise
    except (msgspec.DecodeError, RecursionError, ValueError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text, and numbers with units, in straight "
            "quotes, Windows paths in single ones, and write decimals with a point."
        ) from error
    if not text.strip():
        log.warning("%s is empty, so every key has its default.", path)
    if not str(table).isascii() and detect_encoding(path) == LEGACY:
        log.warning("%s is not UTF-8; it is read as Windows-1252.", path)
    if "\ufffd" in str(table):
        log.warning("%s has a value with a damaged character in it.", path)
    require_known_version(table.pop("format_version", FORMAT_VERSION), str(path))
    return _with_paths_from(path.parent, table)


def _straightened(text: str) -> str:
    """Undo the no-break spaces and curly quotes of editors and web pages, outside strings."""

    def plain(match: re.Match[str]) -> str:
        return match[0] if match["kept"] else f"'{match['curly']}'" if match["curly"] else " "

    return _TYPOGRAPHY.sub(plain, text)


def _with_paths_from(folder: Path, table: dict[str, Any]) -> dict[str, Any]:
    for section, key in (("input", "file"), ("channel", "noise"), ("channel", "fading")):
        name = table[section].get(key) if isinstance(table.get(section), dict) else None
        words = ("", *_KNOWN_WORDS.get(f"{section}.{key}", ()))
        if isinstance(name, str) and name.strip().lower() not in words:
            path = folder / user_path(name)
            if not os.path.lexists(path):
                path = folder / user_path(name.replace("\\", "/"))
            table[section][key] = str(path)
    for section, key in (("scheme", "name"), ("input", "function")):
        name = table[section].get(key) if isinstance(table.get(section), dict) else None
        if isinstance(name, str) and name.rpartition(":")[0].endswith(".py"):
            table[section][key] = str(folder / user_path(name))
    return table


def _lowered(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = {str(key).lower(): _lowered(item) for key, item in value.items()}
        require(len(table) == len(value), f"A key is given twice among {', '.join(value)}.")
        return table
    if isinstance(value, list | tuple):
        return [_lowered(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value


def _overridden(table: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for dotted, value in _lowered(overrides).items():
        *sections, key = dotted.split(".")
        inner = table
        for section in sections:
            inner = inner.setdefault(section, {})
            if not isinstance(inner, dict):
                raise not_a_table(section, inner)
        if isinstance(value, dict) and isinstance(inner.get(key), dict):
            _overridden(inner[key], value)
        else:
            inner[key] = value
    return table


def _convert(table: dict[str, Any]) -> Experiment:
    check_keys(table)
    marks = table["input"].get("missing") if isinstance(table.get("input"), dict) else None
    if isinstance(marks, str | int | float | list):
        # JSON has no infinity, so it is kept as the word that a cell would hold.
        table["input"]["missing"] = [
            str(mark) if isinstance(mark, float) and not math.isfinite(mark) else mark
            for mark in (marks if isinstance(marks, list) else [marks])
        ]
    for dotted in (*_WORDS, *_KNOWN_WORDS):
        section, key = dotted.split(".")
        word = table[section].get(key) if isinstance(table.get(section), dict) else None
        is_word = isinstance(word, str) and ":" not in word
        if is_word and (dotted in _WORDS or str(word).strip().lower() in _KNOWN_WORDS[dotted]):
            table[section][key] = str(word).strip().lower()
    try:
        # Not strict, so that `values = 1e6` is a whole number.
        return msgspec.convert(table, Experiment, strict=False)
    except (OverflowError, UnicodeError) as error:
        raise InputError(f"A value in the experiment cannot be used: {error}.") from error
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        problem, _, place = str(error).partition(" - at `$.")
        raise InputError(explain(place.rstrip("`"), problem)) from error
