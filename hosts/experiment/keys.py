"""Checks an experiment's keys as they were typed, and points from a wrong one to the right one."""

import dataclasses
import difflib
import re
import typing
from typing import Any

from hosts.experiment import Experiment
from hosts.units import quantity, unit_of
from oac_blocks.errors import InputError
from oac_blocks.schemes.plugins import is_plugin

#: What the field's papers and other tools call our keys.
_SYNONYMS = {
    "nodes": ("k", "users", "devices", "sensors", "clients", "num_nodes", "n_nodes"),
    "values": ("trials", "rows", "count"),
    "input.missing": ("na_values", "na", "nan", "nodata", "fill_value", "sentinel"),
    "input.sheet": ("sheet_name", "worksheet"),
    "input.time_column": ("long", "pivot"),
    "radio.frequency": ("fc", "freq", "carrier", "center_freq", "center_frequency", "lo"),
    "radio.sample_rate": ("fs", "rate", "samp_rate", "samplerate"),
    "radio.max_gain_db": ("gain", "tx_gain"),
    "radio.receiver": ("uri",),
    "scheme.name": ("modulation",),
    "scheme.parameters": ("params", "options", "args", "kwargs"),
    "channel.snr_db": ("snrdb", "esn0"),
}
_UNIT_ENDING = re.compile(r"_(db|hz|deg|ppm|mb)$")


def check_keys(table: dict[str, Any]) -> None:
    """Refuse an unknown key in an experiment's `table`, and turn its quantities into numbers."""
    _check(table, Experiment, "", table)


def not_a_table(section: str, value: Any) -> InputError:
    """The error for `scheme=sumcomp`, where a key inside the table was meant."""
    kind = _inner(typing.get_type_hints(Experiment).get(section))
    if not dataclasses.is_dataclass(kind):
        return InputError(f"{section} is not a table, so it has no keys inside it.")
    hints = typing.get_type_hints(kind)
    word = str(value).strip().lower()
    by_word = (key for key, hint in hints.items() if word in _choices(_inner(hint)))
    key = next(by_word, None) or _likely_key(section, word) or next(iter(hints))
    return InputError(f"{section} is a table of keys. Did you mean {section}.{key}={value}?")


def explain(key: str, problem: str) -> str:
    """msgspec's `problem` with the value of `key`, and how to write one."""
    kind: Any = Experiment
    for part in re.sub(r"\[\d+\]", "", key).split("."):
        kind = (
            _inner(typing.get_type_hints(kind).get(part)) if dataclasses.is_dataclass(kind) else 0
        )
    if choices := _choices(kind):
        return f"{key}: {problem}. Choose from: {', '.join(choices)}."
    examples = {float: "12.5", int: "12", bool: "true"}
    example = "[4, 4]" if "`array" in problem else examples.get(kind)
    if key == "input.columns":
        example = '["north", "south"] or [2, 3]'
    if key.endswith(".parameters"):
        example = f"{key}.gain = 2"
    cure = f" Write it as in {example}." if example and problem.startswith("Expected") else ""
    return f"{key}: {problem.replace('`', '').replace(' | null', '')}.{cure}"


def _check(table: Any, kind: Any, prefix: str, whole: dict[str, Any]) -> None:
    if isinstance(table, list):
        for item in table:
            _check(item, kind, prefix, whole)
    if not (isinstance(table, dict) and dataclasses.is_dataclass(kind)):
        return
    hints = typing.get_type_hints(kind)
    for key, value in table.items():
        if key not in hints:
            raise InputError(f"Unknown key {prefix}{key}. {_cure(prefix, key, list(hints), whole)}")
        inner = _inner(hints[key])
        if not prefix and dataclasses.is_dataclass(inner) and not isinstance(value, dict | list):
            raise not_a_table(key, value)
        if inner in (int, float):
            table[key] = with_units_applied(prefix + key, value)
        _check(value, inner, f"{prefix}{key}.", whole)


def with_units_applied(key: str, value: Any) -> Any:
    """`value`, with text such as 2.4GHz made a number if `key` has a unit."""
    if isinstance(value, list):
        return [with_units_applied(key, item) for item in value]
    return quantity(key, value) if isinstance(value, str) and unit_of(key) else value


def _cure(prefix: str, key: str, beside: list[str], whole: dict[str, Any]) -> str:
    known = _dotted_keys(Experiment)
    # The keys of a fault are no help outside one.
    usable = [name for name in known if name.count(".") < 2 or prefix.count(".") > 1]
    usable.sort(key=lambda name: name.rpartition(".")[0] != prefix[:-1])
    last_words = {name: _UNIT_ENDING.sub("", name.rpartition(".")[2]) for name in usable}
    word = _UNIT_ENDING.sub("", key.replace("-", "_"))
    near = [name for name, last in last_words.items() if word in (last, *_SYNONYMS.get(name, ()))]
    for section, naming in (("scheme", "name"), ("input", "function")):
        table = whole.get(section)
        is_own = isinstance(table, dict) and is_plugin(str(table.get(naming)))
        if is_own and (prefix == f"{section}." or not (prefix or near)):
            alike = difflib.get_close_matches(key, beside, 1, 0.75)
            other = f", or did you mean {prefix}{alike[0]}?" if alike else "."
            return f"A plug-in's own parameter is written {section}.parameters.{key}{other}"
    misspelt = difflib.get_close_matches(word, list(last_words.values()), 1, 0.8)
    near = near or [name for name, last in last_words.items() if last in misspelt]
    near = near or difflib.get_close_matches(prefix + key, known, 1, 0.75)
    return f"Did you mean {near[0]}?" if near else f"Known here: {', '.join(beside)}."


def _likely_key(section: str, word: str) -> str | None:
    """The key of a section that takes free text like `word`."""
    if section == "input":
        return "file" if re.search(r"\.\w{2,4}$", word) else "function"
    if section == "channel":
        is_number = re.match(r"[-+]?\d", word)
        return "snr_db" if is_number else "fading" if word in ("rayleigh", "rician") else "noise"
    return "receiver" if section == "radio" and not word[:1].isdigit() else None


def _choices(kind: Any) -> tuple[str, ...]:
    return typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()


def _inner(kind: Any) -> Any:
    """The element type of a tuple, or the type that an optional key has when it is set."""
    wraps = typing.get_args(kind) and typing.get_origin(kind) is not typing.Literal
    return _inner(typing.get_args(kind)[0]) if wraps else kind


def _dotted_keys(kind: Any, prefix: str = "") -> list[str]:
    keys = []
    for name, inner in typing.get_type_hints(kind).items():
        keys.append(prefix + name)
        if dataclasses.is_dataclass(_inner(inner)):
            keys += _dotted_keys(_inner(inner), f"{prefix}{name}.")
    return keys
