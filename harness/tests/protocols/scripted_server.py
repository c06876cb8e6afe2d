"""A line server that misbehaves on cue, or says that it will not serve: PORT MODE."""

import itertools
import socket
import sys
import threading
import time
from contextlib import suppress

PORT, MODE = int(sys.argv[1]), sys.argv[2]
requests = itertools.count()


def serve(client):
    with client, suppress(OSError):
        for line in client.makefile("rb"):
            number = next(requests)
            if MODE == "loading" and number < 3 or MODE == "always-loading":
                client.sendall(b"LOADING\n")
            elif MODE in ("floods", "drips") and number == 1:
                client.sendall(b"ok")
                while True:
                    client.sendall(b"." * (1 if MODE == "drips" else 1 << 16))
                    time.sleep(0.002 * (MODE == "drips"))
            else:
                client.sendall(b"ok\n")


listener = socket.create_server(("127.0.0.1", PORT))
while True:
    threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()
