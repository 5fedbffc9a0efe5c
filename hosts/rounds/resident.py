"""A node's host that outlives the program that started it, until the receiver ends the run.

Flower starts a new process for every message, and the radio must stay locked from one to the next.
"""

import hashlib
import os
import socket
import stat
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hosts.rounds.host_process import HostConnection, start_host
from hosts.rounds.node_client import NODE_HOST, NodeClient
from hosts.rounds.requests import BeNode
from oac_blocks.errors import require


@contextmanager
def resident_node(request: BeNode) -> Iterator[NodeClient]:
    """A client of this user's host for that node, which is started if there is none."""
    identity = repr((request.node, request.endpoint, request.uri, request.limits))
    stem = _private_folder() / hashlib.sha256(identity.encode()).hexdigest()[:16]
    address, output = stem.with_suffix(".socket"), stem.with_suffix(".log").open("a+b")
    end = socket.socket(socket.AF_UNIX)
    with closing(HostConnection(end, output)) as host:
        try:
            end.connect(str(address))
        except (FileNotFoundError, ConnectionRefusedError):
            address.unlink(missing_ok=True)
            output.truncate(0)
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(str(address))
            listener.listen()
            end.connect(str(address))
            start_host(NODE_HOST, listener, output, parent=0)
        yield NodeClient(host, request)


def _private_folder() -> Path:
    """Whoever reaches a host's socket can run code in it, so no other user may."""
    folder = Path(tempfile.gettempdir()) / f"oac-hosts-{os.getuid()}"
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    require(
        stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077,
        f"{folder} must be a folder that you alone can open. Remove it, or set TMPDIR.",
    )
    return folder
