"""Describes what users' programs can depend on, as one JSON document.

`python tests/released/surface.py > FILE` describes the `oac` that is on the path. In a
description, a dict may gain keys and a list may grow at its end. Anything else is fixed.
"""

import dataclasses
import importlib
import inspect
import json
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import typer
import yaml
from typer.testing import CliRunner

import oac
from hosts.experiment import Experiment
from oac.cli import build_app
from oac.grc import block_descriptions

#: What docs/api.md calls stable. None stands for every function and class that the module defines.
IMPORTS = {
    "oac": oac.__all__,
    "hosts.blocks.receiver": ["Receiver"],
    "hosts.blocks.replay": ["Replay"],
    "hosts.blocks.scheme": ["scheme_from"],
    "hosts.blocks.transmitter": ["Transmitter"],
    "hosts.experiment": ["Experiment"],
    "hosts.radios.pluto": ["PlutoTransmitter"],
    "hosts.virtual.monitor": ["RadioState", "radio_state"],
    "hosts.virtual.plutos": ["VirtualPlutos"],
    "oac_blocks.blocks.base": ["raise_failure"],
    "oac_blocks.blocks.capture_source": ["CaptureSource"],
    "oac_blocks.blocks.channel": ["Channel"],
    "oac_blocks.blocks.framer": ["Framer"],
    "oac_blocks.blocks.log_fsk": ["Demodulator", "OscillatorBank"],
    "oac_blocks.blocks.mapper": ["Mapper", "mapper_for", "use_large_buffers"],
    "oac_blocks.blocks.script": ["report_failures"],
    "oac_blocks.blocks.slicer": ["Slicer", "slicer_for"],
    "oac_blocks.blocks.slicer_noise": ["SlicerNoise"],
    "oac_blocks.blocks.synchroniser": ["Synchroniser"],
    "oac_blocks.blocks.tagged_equaliser": ["TaggedEqualiser"],
    "oac_blocks.channel.settings": ["ChannelSettings", "Fault"],
    "oac_blocks.frame.plan": ["FramePlan"],
    "oac_blocks.schemes.papers.cauchy": None,
    "oac_blocks.schemes.papers.gaussian": None,
    "oac_blocks.schemes.papers.sumcomp": None,
}
#: How a block works with the scheduler and its host, which no user's program calls.
_INNER_METHODS = {"work", "general_work", "process", "feed", "flush", "serve", "expect", "order"}


def describe(scratch):
    return {
        "commands": commands(),
        "keys": keys(),
        "imports": imports(),
        "generated imports": generated_imports(),
        "blocks": blocks(),
        "output": output(scratch),
    }


def breaks(released, present, place=""):
    """Each way in which `present` is not `released` with additions."""
    if isinstance(released, dict) and isinstance(present, dict):
        for key, value in released.items():
            if key in present:
                yield from breaks(value, present[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(released, list) and isinstance(present, list):
        if present[: len(released)] != released:
            yield f"{place} must start with {released}, and is {present}"
    elif released != present:
        yield f"{place} was {released!r}, and is {present!r}"


def commands():
    def option(each):
        return {"default": str(each.default), "flag": each.is_flag, "multiple": each.multiple}

    found = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        found[name] = {
            "arguments": [each.name for each in command.params if each not in options],
            "options": {flag: option(each) for each in options for flag in each.opts},
            "required": sum(each.required for each in command.params),
        }
    return found


def keys():
    """Every key of an experiment, with its default."""

    def table(values):
        return {k: table(v) if isinstance(v, dict) else repr(v) for k, v in values.items()}

    return table(dataclasses.asdict(Experiment()))


def generated_imports():
    """The statements that Companion writes at the top of a script, and a block that needs each."""
    return {
        statement: block["id"]
        for block in map(yaml.safe_load, block_descriptions().values())
        for statement in block["templates"]["imports"].splitlines()
    }


def imports():
    found = {}
    for path, names in IMPORTS.items():
        module = importlib.import_module(path)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", None) == path]
        for name in names or [name for name in own if not name.startswith("_")]:
            value = getattr(module, name)
            found[f"{path}.{name}"] = members(value) if inspect.isclass(value) else signature(value)
    return found


def members(kind):
    if issubclass(kind, Exception):
        return {base.__name__: "base" for base in kind.__mro__[1:]}
    found = {"()": signature(kind)}
    for name in [*vars(kind), *inspect.get_annotations(kind)]:
        if not name.startswith("_") and name not in _INNER_METHODS and name not in found:
            value = getattr(kind, name, None)
            found[name] = (
                signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else {}
            )
    if kind.__module__.startswith("hosts.blocks"):
        found.pop("decode", None)
    return found


def signature(function):
    def default(value):
        return "settings" if dataclasses.is_dataclass(value) else repr(value)

    every = inspect.signature(function).parameters.values()
    named = [each for each in every if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return {
        "positional": [each.name for each in named if each.kind != each.KEYWORD_ONLY],
        "required": " ".join(sorted(each.name for each in named if each.default is each.empty)),
        "defaults": {e.name: default(e.default) for e in named if e.default is not e.empty},
        "variadic": {each.kind.name: True for each in every if each not in named},
    }


def blocks():
    def parameter(each):
        options = dict.fromkeys(map(str, each.get("options", [])), True)
        return {"default": each.get("default"), "options": options}

    def ports(listed):
        return [f"{port.get('dtype')} x {port.get('multiplicity', 1)}" for port in listed]

    return {
        block["id"]: {
            "parameters": {each["id"]: parameter(each) for each in block.get("parameters", [])},
            "inputs": ports(block.get("inputs", [])),
            "outputs": ports(block.get("outputs", [])),
        }
        for block in map(yaml.safe_load, block_descriptions().values())
    }


def output(scratch):
    """The fields of each command's JSON, and the columns of the CSV files that it writes."""
    few, app = "--set nodes=2 --set values=200", build_app()
    lines = {
        "run": f"run {few} --set run.report=false --out @/run",
        "replay": "replay @/run --set run.report=false --out @/replay",
        "report": "report @/run",
        "inspect": "inspect @/run/capture.sigmf-meta",
        "design": "design",
        "sweep": f"sweep {few} --over channel.snr_db=20 --out @/sweep",
        "sweep --air": f"sweep {few} --air --over channel.snr_db=20 --out @/air",
        "reproduce": "reproduce grid-9 --trials 100 --out @/figures",
        "calibrate": "calibrate --set nodes=2 --seconds 1 --out @/calibration",
        "doctor": "doctor",
    }
    found, on_sigterm = {}, signal.getsignal(signal.SIGTERM)
    for name, line in lines.items():
        words = [word.replace("@", str(scratch)) for word in line.split()]
        result = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
        signal.signal(signal.SIGTERM, on_sigterm)  # which a command takes for its own
        found[name] = fields(json.loads(result.stdout))
    command = [sys.executable, "-m", "oac", "virtual-plutos", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            found["virtual-plutos"] = fields(json.loads(server.stdout.readline()))
        finally:
            server.terminate()
    for path in sorted(scratch.glob("*/*.csv")):
        header = path.read_text().partition("\n")[0]
        found[path.relative_to(scratch).as_posix()] = header.split(",")
    return found


def fields(document):
    """The nested names in a JSON document. Those of `frames` are outcomes, which vary by run."""
    if isinstance(document, list):
        return {name: inner for item in document for name, inner in fields(item).items()}
    if isinstance(document, dict):
        return {name: {} if name == "frames" else fields(item) for name, item in document.items()}
    return {}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        described = describe(Path(folder))
    # One line for each entry, so that a difference is easy to read.
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in section.items())
        + "\n}"
        for title, section in described.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
