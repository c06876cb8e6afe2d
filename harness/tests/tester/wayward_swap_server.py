"""A threaded swap server with timers, limits and leaks: PORT SIZE HABIT[=NUMBER]..."""

import itertools
import os
import socket
import sys
import threading
from contextlib import suppress

PORT, SIZE = int(sys.argv[1]), int(sys.argv[2])
HABITS = {name: float(number or 1) for name, _, number in (w.partition("=") for w in sys.argv[3:])}
store, lock = b"0" * SIZE, threading.Lock()
spinner, kept, forgotten, clients = threading.Lock(), [], [], set()
seats = threading.Semaphore(int(HABITS.get("seats", 100_000)))


def cut_off_everyone():
    for client in list(clients):
        with suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)


def read_request(client):
    request = b""
    while len(request) < SIZE:
        client.settimeout(HABITS.get("timer") or (None if request else HABITS.get("idle")))
        if not (chunk := client.recv(SIZE - len(request))):
            if request and "stale-timer" in HABITS:
                threading.Timer(HABITS["stale-timer"], cut_off_everyone).start()
            raise EOFError
        request += chunk
    client.settimeout(None)
    return request


def converse(client):
    global store
    for served in itertools.count(1):
        if "crossed" in HABITS:  # As if its idle timer had fired just as "old" was on its way.
            client.settimeout(0.2 if served == 1 else None)
            if client.recv(SIZE, socket.MSG_PEEK) == b"old":
                return
        request = read_request(client)
        if request == b"bad":
            print("Too many open files", file=sys.stderr, flush=True)
            return
        with lock:
            reply, store = store, request
        client.settimeout(HABITS.get("send-timeout"))
        client.sendall(reply)
        if served == HABITS.get("requests"):
            client.shutdown(socket.SHUT_WR)
            while client.recv(1 << 16):
                pass
            return


def spin():
    while True:
        os.sched_yield()


def misbehave_after_visit():
    if "spins" in HABITS and spinner.acquire(blocking=False):
        threading.Thread(target=spin, daemon=True).start()
    if "leaks-descriptors" in HABITS:
        os.dup(0)
    if "leaks-threads" in HABITS:
        threading.Event().wait()
    kept.append(b"x" * int(HABITS.get("leaks-bytes", 0)))


def serve(client):
    clients.add(client)
    with client, suppress(EOFError, OSError):
        converse(client)
    clients.remove(client)
    misbehave_after_visit()
    if "leaks-seats" not in HABITS:
        seats.release()


listener = socket.create_server(("127.0.0.1", PORT), backlog=int(HABITS.get("backlog", 1024)))
for visit in itertools.count():
    if "turns-away" not in HABITS:
        seats.acquire()
    accepted, (host, _) = listener.accept()
    if "only-localhost" in HABITS and host != "127.0.0.1":
        accepted.close()
        continue
    accepted.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if visit == HABITS.get("gives-up") or accepted.fileno() >= HABITS.get("table", 1 << 30):
        os._exit(125)
    if visit < HABITS.get("unready", 0) or "turns-away" in HABITS and not seats.acquire(False):
        if "says-so" in HABITS:
            accepted.sendall(b"too many clients\n")
        forgotten.append(accepted) if "forgets" in HABITS else accepted.close()
    else:
        threading.Thread(target=serve, args=(accepted,), daemon=True).start()
