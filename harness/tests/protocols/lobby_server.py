"""The server of lobby.py: PORT [FAULT]."""

import itertools
import socket
import sys
import threading
from contextlib import suppress

holder, names, mutex, serials = None, {}, threading.Lock(), itertools.count()


def execute(client, words, fault):
    global holder
    own = None if fault == "one-name" else client
    if words[0] == "name":
        names[own] = words[1]
    elif words == ["lock"] and holder is None:
        holder = client
        return "yours"
    elif words == ["unlock"] and holder is client:
        holder = None
        return "freed"
    else:
        return {"who": names.get(own, "nobody"), "quit": "bye"}.get(words[0], "no")


def serve(client, fault):
    global holder
    with client, client.makefile("rb") as lines:
        with suppress(OSError):
            if fault != "no-greeting":
                client.sendall(b"hello\n")
            for line in itertools.takewhile(lambda line: line.endswith(b"\n"), lines):
                with mutex:
                    reply = execute(client, line.decode().split(), fault)
                if reply:
                    client.sendall(f"{reply} #{next(serials)}\n".encode())
                if reply == "bye" and fault != "stays":
                    break
        with mutex:
            if holder is client or fault == "any-leaver-frees":
                holder = None


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", int(sys.argv[1])), backlog=1024)
    while True:
        accepted = listener.accept()[0]
        if sys.argv[2:] == ["20-seats"] and threading.active_count() > 20:
            accepted.sendall(b"full\n")
            accepted.close()
            continue
        accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        threading.Thread(target=serve, args=(accepted, "".join(sys.argv[2:])), daemon=True).start()
