"""A swap server with a data folder, a Unix socket or TLS: WHERE SIZE [OPTION=VALUE]..."""

import os
import socket
import ssl
import sys
import threading
from contextlib import suppress
from pathlib import Path

WHERE, SIZE = sys.argv[1], int(sys.argv[2])
OPTIONS = dict(word.split("=", 1) for word in sys.argv[3:])
FILE = Path(OPTIONS["dir"], "store") if "dir" in OPTIONS else None
store, lock = FILE.read_bytes() if FILE and FILE.exists() else b"0" * SIZE, threading.Lock()
if OPTIONS.get("fault") == "starts-once" and FILE.exists():
    sys.exit("the data is corrupt")


def save(message):
    FILE.with_name("draft").write_bytes(message)
    FILE.with_name("draft").replace(FILE)


def serve(client):
    global store
    with suppress(OSError):
        if "cert" in OPTIONS:
            client = context.wrap_socket(client, server_side=True)
        with client, client.makefile("rb") as requests:
            while len(request := requests.read(SIZE)) == SIZE:
                with lock:
                    reply, store = store, request
                    if FILE:  # The faulty one is always a write behind.
                        save(reply if OPTIONS.get("fault") == "writes-late" else request)
                client.sendall(reply)


if "cert" in OPTIONS:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(OPTIONS["cert"])
if WHERE.isdecimal():
    listener = socket.create_server(("127.0.0.1", int(WHERE)), backlog=1024)
else:
    listener = socket.create_server(WHERE, family=socket.AF_UNIX)
os.write(1, b"listening\n")
while True:
    accepted = listener.accept()[0]
    if WHERE.isdecimal():
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    threading.Thread(target=serve, args=(accepted,), daemon=True).start()
