"""A program that passes one TCP connection on to a local port, and keeps the bytes of each way."""

import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path


def copy(source, target, path):
    target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with path.open("wb") as file, suppress(OSError):
        while data := source.recv(2**16):
            file.write(data)
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)


if __name__ == "__main__":
    with socket.create_server(("127.0.0.1", 0)) as server:
        print(server.getsockname()[1], flush=True)
        near, far = server.accept()[0], socket.create_connection(("127.0.0.1", int(sys.argv[1])))
    threading.Thread(target=copy, args=(far, near, Path("down"))).start()
    copy(near, far, Path("up"))
