import os
import pty
import re
import subprocess
from contextlib import suppress

from tests.runs import QUICK, sets


def test_a_terminal_shows_a_row_for_each_node_and_json_stays_clean(oac):
    ours, theirs = pty.openpty()
    command = oac.command(["run", *sets(*QUICK, "values=300000"), "--json"])
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        command, cwd=oac.folder, stdout=subprocess.PIPE, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # the terminal closes with the program
            while chunk := os.read(ours, 65536):
                screen += chunk
        assert process.stdout.read().startswith(b'{"format_version":2,')
    os.close(ours)
    text = re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", screen.decode())
    assert "300,000 of 300,000 values" in text
    for node in range(3):
        assert re.search(rf"{node} +locked +\d+\.\d dB +\d\.\d° +0", text)
