"""A swap server with one event loop: PORT SIZE [QUIRK]. Some quirks are faults."""

import selectors
import socket
import sys
import time

PORT, SIZE, QUIRK = int(sys.argv[1]), int(sys.argv[2]), "".join(sys.argv[3:])
INITIAL = b"0" * SIZE
store = INITIAL
selector = selectors.DefaultSelector()
leftovers = {}
leaked = []


class Connection:
    def __init__(self, client):
        self.client = client
        self.request = bytearray(leftovers.pop(client.fileno(), b""))
        self.response = bytearray()
        self.ended = False
        client.setblocking(QUIRK == "blocking-send")
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(client, selectors.EVENT_READ, self)

    def turn(self, events):
        try:
            if events & selectors.EVENT_READ:
                self.receive()
            if self.response:
                del self.response[: self.client.send(self.response)]
        except BlockingIOError:
            if QUIRK == "closes-on-eagain":
                return self.close()
        except OSError:
            return self.close()
        if self.ended and (not self.response or QUIRK == "drops-replies-at-half-close"):
            return self.close()
        queues_all = QUIRK in ("unbounded-output", "drops-replies-at-half-close")
        reads = not self.ended and (queues_all or not self.response)
        wanted = selectors.EVENT_READ * reads | selectors.EVENT_WRITE * bool(self.response)
        selector.modify(self.client, wanted, self)

    def receive(self):
        if QUIRK == "reports-sleepy-reads":
            time.sleep(0.005)
        chunk = self.client.recv(16384)
        if QUIRK == "reports-sleepy-reads":
            print(len(chunk), flush=True)
        self.ended = not chunk
        self.request += chunk
        while len(self.request) >= SIZE:
            self.response += swap(bytes(self.request[:SIZE]))
            del self.request[:SIZE]
            if QUIRK == "one-message-per-read":
                break

    def close(self):
        global store
        if QUIRK == "bequeaths-fragment":
            leftovers[self.client.fileno()] = self.request
        selector.unregister(self.client)
        if QUIRK == "leaks-after-fragment" and self.request:
            leaked.append(self.client)
        else:
            self.client.close()
        if QUIRK == "forgets-when-empty" and len(selector.get_map()) == 1:
            store = INITIAL


def swap(request):
    global store
    if QUIRK == "slow":
        time.sleep(0.03)
    if QUIRK == "ignores-all-ones" and SIZE > 4 and request == b"\xff" * SIZE:
        return store
    if QUIRK == "stops-at-nul":
        request = request.partition(b"\0")[0].ljust(SIZE, b"\0")
    if QUIRK == "sixteen-bit-length":
        request = request[: SIZE % 65536].ljust(SIZE, b"0")
    if QUIRK == "ignores-initial-value" and request == INITIAL:
        return store
    if QUIRK == "confused-by-equal" and request == store:
        return INITIAL
    reply, store = store, request
    return reply


def main():
    listener = socket.create_server(("127.0.0.1", PORT))
    selector.register(listener, selectors.EVENT_READ)
    while True:
        for key, events in selector.select():
            if key.data:
                key.data.turn(events)
            elif len(leaked) > 255:
                listener.accept()[0].close()
            else:
                Connection(listener.accept()[0])


main()
