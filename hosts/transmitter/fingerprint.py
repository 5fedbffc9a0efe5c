"""A fingerprint of a node's table, by which the receiver knows that a returning node is the same.

A plain hash would give a short table away: ten readings of 16 levels are only 2^40 guesses, and one
reading is 16. So it is an HMAC (RFC 2104), under a secret that stays with the node. The receiver
learns whether two tables of that node are equal, and nothing else.
"""

import hmac
import logging
import os
import secrets
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from hosts.control.keys import Keys
from oac_blocks.tables.table import Table

log = logging.getLogger("oac")

_SECRET_BYTES = 32
_HASHED_ROWS = 2**16


def fingerprint(table: Table, keys: Keys | None) -> str:
    """It depends on the values and their order alone, not on the file's name or format."""
    digest = hmac.new(keys.secret if keys else _stored_secret(), b"oac table", "sha256")
    for start in range(0, table.rows, _HASHED_ROWS):
        values = table.read(start, start + _HASHED_ROWS) + 0.0  # -0.0 becomes 0.0
        digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()


def _stored_secret() -> bytes:
    """This user's secret, made at first use. It must outlast the host, which may be restarted."""
    secret = secrets.token_bytes(_SECRET_BYTES)
    try:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
        path = Path(state) / "oac/table-secret"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=path.parent) as draft:  # for its owner alone
                draft.write(secret)
                draft.flush()
                with suppress(FileExistsError):  # another node of this computer was first
                    os.link(draft.name, path)
        if len(stored := path.read_bytes()) == _SECRET_BYTES:
            return stored
        cause = f"{path} is damaged; delete it"
    except (OSError, RuntimeError) as error:
        cause = str(error)
    log.warning(
        "If this host is restarted, it cannot rejoin the run: it has no place for the secret that "
        "proves its table the same (%s). Give it --key, or set XDG_STATE_HOME.",
        cause,
    )
    return secret
