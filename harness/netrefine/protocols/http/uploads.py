"""What is sent to a store: bodies, and the ways of sending them."""

from random import Random

from netrefine.protocols import content
from netrefine.protocols.http.messages import Request

# The second is more than a lazy client's socket holds. nginx takes no more than 1 MiB.
LARGE, LARGER = range(4000, 70_000), range(130_000, 300_000)
HUGE = range(700_000, 1_000_000)
SIZE_WEIGHTS = {
    range(1): 8,
    range(1, 13): 56,
    range(13, 300): 24,
    range(300, 4000): 7,
    LARGE: 4,
    LARGER: 0.5,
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
IDLE_FIELDS = (
    ("X-Note", "plain"),
    ("X-Note", "Connection: close"),
    ("X-Content-Length", "1"),
    ("X-Empty", ""),
    ("X-Padding", "x" * 1500),
)
MAX_IDLE_FIELDS = 3
CHUNK_COUNTS = (1, 2, 2, 3, 5, 40)


def upload(path: str, random: Random, among: range | None = None) -> Request:
    among = among or random.choices(list(SIZE_WEIGHTS), list(SIZE_WEIGHTS.values()))[0]
    edges = [size + step for size in BUFFER_SIZES for step in (-1, 0, 1) if size + step in among]
    data = body(random.choice(edges if edges and random.getrandbits(1) else among), random)
    expects = data and random.random() < 0.1
    chunked = random.random() < 0.25
    return Request(
        "PUT",
        path,
        data,
        headers={"Expect": "100-continue"} if expects else {},
        chunks=_chunk_sizes(len(data), random) if chunked else None,
        trailers=idle_fields(random) if chunked and random.random() < 0.4 else {},
    )


def idle_fields(random: Random) -> list[tuple[str, str]]:
    """A few fields that mean nothing to a server which reads them right."""
    return random.sample(IDLE_FIELDS, random.randint(1, MAX_IDLE_FIELDS))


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
    count = random.choice(CHUNK_COUNTS)
    return [random.randint(1, max(1, 2 * size_bytes // count)) for _ in range(count - 1)]
