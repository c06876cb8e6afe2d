"""etcd's keys, through the HTTP gateway of each node. etcd_cluster.sh starts three nodes.

    netrefine test --protocol etcd.py --without serializable-reads \\
        --connect 127.0.0.1:23791 --connect 127.0.0.1:23792 --connect 127.0.0.1:23793
"""

from base64 import b64decode, b64encode
from random import Random
from typing import Any

from hypothesis import strategies as st

from netrefine import Earlier, Malformed, Wire
from netrefine.protocols.http import Http, Received, Request, Response

State = tuple[bytes, int]  # A key's value, and its version: the puts since it was last absent.
PUT, RANGE, DELETE = "/v3/kv/put", "/v3/kv/range", "/v3/kv/deleterange"
ENTRY = b"%s, version %d"


def changed(request: Request, **fields: bytes | bool) -> Request:
    values = {k: b64encode(v).decode() if isinstance(v, bytes) else v for k, v in fields.items()}
    return Request("POST", request.path, json=request.json | values)


class Etcd(Http[State]):
    initial: State = (b"", 0)
    optional_parts = {"serializable-reads": "reads that a node answers from its own copy"}

    def step(self, state: State, request: Request) -> tuple[State, Response]:
        """Every reply tells what the key held before."""
        reply = Response(200, ENTRY % state if state[1] else b"absent")
        if request.path == PUT:
            return (b64decode(request.json["value"]), state[1] + 1), reply
        return self.initial if request.path == DELETE else state, reply

    def parse_reply(self, wire: Wire, request: Request) -> Received:
        """Keeps only the entries. The revisions beside them count the writes to all keys."""
        if (seen := super().parse_reply(wire, request)).status != 200:
            return seen
        name = {PUT: "prev_kv", RANGE: "kvs", DELETE: "prev_kvs"}[request.path]
        try:
            found = seen.json.get(name, [])
            entries = found if isinstance(found, list) else [found]
            texts = [ENTRY % (b64decode(each["value"]), int(each["version"])) for each in entries]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise Malformed(f"its body is not JSON with entries under {name}") from None
        return Received(200, b"; ".join(texts) or b"absent")

    def only_reads(self, request: Request, seen: Any) -> bool:
        return request.path == RANGE

    def key(self, request: Request) -> bytes:
        return b64decode(request.json["key"])

    def with_key(self, request: Request, key: bytes) -> Request:
        return changed(request, key=key)

    def requests(self) -> st.SearchStrategy[Request]:
        put = Request("POST", PUT, json={"value": "MA==", "prev_kv": True})
        delete = Request("POST", DELETE, json={"prev_kv": True})
        reads = [Request("POST", RANGE, json={"serializable": each}) for each in (True, False)]
        return st.sampled_from([changed(each, key=b"k") for each in (put, put, *reads, delete)])

    def vary(self, request: Request, random: Random) -> Request:
        return self.simplify(request, random.randrange(10**6))

    def simplify(self, request: Request, serial: int) -> Request:
        return changed(request, value=b"%d" % serial) if request.path == PUT else request

    def follow(self, request: Request, earlier: Earlier[Request]) -> Request:
        is_left_out = self.left_out and request.path == RANGE
        return changed(request, serializable=False) if is_left_out else request

    def describe_request(self, request: Request) -> str:
        manner = "serializable " if request.json.get("serializable") else ""
        value = b64decode(request.json.get("value", "")).decode(errors="replace")
        return f"{manner}{request.path.removeprefix('/v3/kv/')} {value}".strip()
