"""CURVE keys, and the rule that the control plane needs them anywhere but on this computer."""

import ipaddress
import os
import re
from dataclasses import dataclass
from pathlib import Path

import zmq
from zmq.utils import z85

from oac_blocks.errors import InputError, require
from oac_blocks.text import read_text

_ENDPOINT = re.compile(r"tcp://(?P<host>\[[^]\s;]+\]|[^:;/\s]+):(?P<port>\d{1,5}|\*)", re.ASCII)
_MAX_BYTES = 10_000


@dataclass(frozen=True)
class Keys:
    """A host's own pair, and the public keys of the peers that it trusts, all in Z85."""

    public: bytes
    secret: bytes
    peers: frozenset[bytes]


def checked_endpoint(endpoint: str, keys: Keys | None, insecure: bool) -> str:
    """`endpoint` as ZeroMQ spells it, if it may be used with these keys."""
    match = _ENDPOINT.fullmatch(endpoint if "://" in endpoint else f"tcp://{endpoint}")
    if not match or (match["port"] != "*" and int(match["port"]) > 65535):
        raise InputError(f"{endpoint!r} is not an endpoint. Write it as tcp://127.0.0.1:5555.")
    host = "127.0.0.1" if match["host"].lower() == "localhost" else match["host"]
    require(
        keys is not None or insecure or _is_loopback(host),
        f"{endpoint} reaches beyond this computer, and whoever can use it can make the radios "
        "transmit. Make keys with `oac keygen` and pass --key, or waive them with --insecure.",
    )
    return f"tcp://{host}:{match['port']}"


def generate(stem: Path) -> tuple[Path, Path]:
    """Write a new pair as ZeroMQ certificates. Gives the public file, then the secret one."""
    require(stem.name not in ("", ".."), f"{stem} names no key. Give a name, as in keys/node0.")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    paths = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    for path in paths:
        require(not os.path.lexists(path), f"{path} exists. Choose another name, or remove it.")
    stem.parent.mkdir(parents=True, exist_ok=True)
    text = f'curve\n    public-key = "{public}"\n'
    paths[0].write_text(text)
    paths[1].touch(0o600, exist_ok=False)
    paths[1].write_text(f'{text}    secret-key = "{secret}"\n')
    return paths


def load(key: Path | None, peers: list[Path], peer_option: str) -> Keys | None:
    """The pair in `key`, and the public keys in `peers`, which may be folders of `.key` files."""
    if key is None and not peers:
        return None
    if key is None or not peers:
        raise InputError(f"--key and {peer_option} go together. Give both.")
    files = [file for peer in peers for file in (peer.glob("*.key") if peer.is_dir() else [peer])]
    require(bool(files), f"{peers[0]} holds no .key file. Copy the peers' public keys there.")
    secret = _read(key, "secret")
    return Keys(zmq.curve_public(secret), secret, frozenset(_read(f, "public") for f in files))


def _read(path: Path, kind: str) -> bytes:
    found = re.search(rf'{kind}-key\s*=\s*"([!-~]{{40}})"', read_text(path, _MAX_BYTES))
    if found and set(key := found[1].encode()) <= set(z85.Z85CHARS):
        return key
    ending = ".key_secret" if kind == "secret" else ".key"
    raise InputError(f"{path} holds no {kind} key. Name the {ending} file from `oac keygen`.")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False
