"""What is sent to a store: bodies, and the ways of sending them."""

from collections.abc import Container
from random import Random

from netrefine.protocols import content
from netrefine.protocols.http.messages import Request

# Each range of sizes with its weight. A lazy client's socket is full after some 50 kB, and no read
# takes the largest at once.
SIZES: dict[str, dict[range, float]] = {
    "empty-bodies": {range(0, 1): 8},
    "usual": {range(1, 13): 56, range(13, 300): 22, range(300, 4000): 5},
    "large-bodies": {
        range(4000, 20_000): 3,
        range(65_000, 140_000): 3,
        range(260_000, 600_000): 0.5,
    },
}
BUFFER_SIZES = (256, 512, 1024, 4096, 8192, 16_384, 65_536, 131_072, 262_144)
# A server that loses its place in the stream takes these for framing.
LOOKALIKES = (
    b"\r\n\r\n",
    b"0\r\n\r\n",
    b"\r\n0\r\n\r\n",
    b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n",
    b"\r\nContent-Length: 1\r\n",
    b"\r\nConnection: close\r\n",
)
WIDE_CHARACTERS = "aé ß€日本😀"
MAX_CHUNKS = 5


def upload(path: str, random: Random, left_out: Container[str]) -> Request:
    sizes = dict(pair for part in SIZES if part not in left_out for pair in SIZES[part].items())
    (among,) = random.choices(list(sizes), list(sizes.values()))
    edges = [size + step for size in BUFFER_SIZES for step in (-1, 0, 1) if size + step in among]
    data = body(random.choice(edges if edges and random.getrandbits(1) else among), random)
    expects = data and "expect" not in left_out and random.random() < 0.1
    chunked = "chunked" not in left_out and random.random() < 0.25
    return Request(
        "PUT",
        path,
        data,
        headers={"Expect": "100-continue"} if expects else {},
        chunks=_chunk_sizes(len(data), random) if chunked else None,
        trailers={"X-Note": "end"} if chunked and random.random() < 0.3 else {},
    )


def body(size_bytes: int, random: Random) -> bytes:
    kind = random.random()
    if kind < 0.15:
        text = "".join(random.choices(WIDE_CHARACTERS, k=min(size_bytes, 500))).encode()
        text = (text * (size_bytes // 500 + 1))[:size_bytes].decode(errors="ignore").encode()
        return text + content.letters(size_bytes - len(text), random)
    if kind < 0.25:
        letters = content.letters(size_bytes, random)
        return content.overwrite(letters, random.choice(LOOKALIKES), random)
    return random.choice(content.KINDS)(size_bytes, random)


def _chunk_sizes(size_bytes: int, random: Random) -> list[int]:
    count = random.randrange(MAX_CHUNKS)
    return [random.randint(1, max(1, size_bytes // count)) for _ in range(count)]
