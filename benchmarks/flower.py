"""The Flower example, with plain FedAvg and over the air. Run as `python -m benchmarks.flower`.

The SuperNodes reach the SuperLink through a relay that keeps what they send, so the count of
arrays in Flower's messages does not rest on our own code. It needs the `flower` extra.
"""

import argparse
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from oac.examples.flower import Federation, require_flower

#: Flower writes each array in NumPy's file format, which starts with this.
ARRAY_MARK = b"\x93NUMPY"
MOST_POINTS = 0.5


@contextmanager
def relay(port: int, uplinks: list[bytearray]) -> Iterator[int]:
    """Passes connections on to `port`, and keeps what each one sends. Gives its own port."""

    def copy(source: socket.socket, target: socket.socket, kept: bytearray) -> None:
        with suppress(OSError):
            while data := source.recv(2**16):
                kept += data
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as link:
                back = threading.Thread(target=copy, args=(link, self.request, bytearray()))
                back.start()
                uplinks.append(sent := bytearray())
                copy(self.request, link, sent)
                back.join()

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=10)
    asked = parser.parse_args()
    require_flower()
    uplinks: list[bytearray] = []
    runs, arrays = {}, {}
    with ExitStack() as stack:
        federation = Federation(stack)
        port = stack.enter_context(relay(federation.port, uplinks))
        for _ in range(asked.nodes):
            federation.add_node(port)
        for name in ("over the air", "plain FedAvg"):
            runs[name] = federation.run(asked.rounds, name == "over the air")
            arrays[name] = sum(sent.count(ARRAY_MARK) for sent in uplinks) - sum(arrays.values())
            accuracies = " ".join(f"{100 * share:.1f}" for share in runs[name]["accuracy"])
            print(f"{name}: {accuracies} %; {arrays[name]} arrays from the SuperNodes", flush=True)
    air, plain = runs.values()
    points = 100 * (air["accuracy"][-1] - plain["accuracy"][-1])
    ours, theirs = (np.concatenate(run["model"]) for run in (air, plain))
    print(air["air"])
    print(f"Difference: {points:+.2f} points. The models differ by at most ", end="")
    print(f"{np.abs(ours - theirs).max():.1e}, in weights of up to {np.abs(theirs).max():.2f}.")
    if abs(points) > MOST_POINTS or arrays["over the air"] or not arrays["plain FedAvg"]:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
