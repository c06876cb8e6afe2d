"""FTP's control connection: logging in, and making, removing and renaming directories.

    netrefine test --protocol ftp.py \\
      --server 'python3 -m pyftpdlib -i 127.0.0.1 -p {port} -u ann -P secret -w -d {dir}'
"""

from hypothesis import strategies as st

from netrefine import Lines, Malformed, PerConnection, Wire

# The directories; how far this client has logged in, and what it has begun to rename.
State = tuple[frozenset[str], tuple[str, str | None]]
ON_PATHS = [f"{verb} {name}" for verb in ("MKD", "RMD", "RNFR", "RNTO") for name in "ab"]


class Ftp(Lines[State]):
    initial = PerConnection(shared=frozenset(), own=("unnamed", None))
    newline = "\r\n"
    half_close = False  # The end of the control connection aborts all that is under way.

    def requests(self) -> st.SearchStrategy[str]:
        return st.sampled_from([*ON_PATHS * 2, "USER ann", *["PASS secret"] * 4, "FEAT", "QUIT"])

    def parse_reply(self, wire: Wire, request: str | None) -> int:
        if request == "QUIT":
            wire.expect_close()
        line = self.read_line(wire)
        if not (code := line[:3]).isdecimal():
            raise Malformed("a reply starts with three digits")
        while not line.startswith(f"{code} "):
            line = self.read_line(wire)
        return int(code)

    def on_connect(self, state: State, seen: int | None) -> tuple[State, int]:
        return state, 220

    def step(self, state: State, request: str) -> tuple[State, int]:
        directories, own = state
        login, renaming = own
        match request.split():
            case ["QUIT" | "FEAT"]:
                return state, 221 if request == "QUIT" else 211
            case ["USER", _]:
                return (directories, ("named", None)), 331
            case ["PASS", _]:
                return ((directories, ("in", None)), 230) if login == "named" else (state, 503)
            case _ if login != "in":
                return state, 530
            case ["MKD", name] if name not in directories:
                return (directories | {name}, own), 257
            case ["RMD", name] if name in directories:
                return (directories - {name}, own), 250
            case ["RNFR", name] if name in directories:
                return (directories, (login, name)), 350
            case ["RNTO", name] if renaming in directories:
                return (directories - {renaming} | {name}, (login, None)), 250
            case ["RNTO", _]:
                return (directories, (login, None)), 550 if renaming else 503
        return state, 550
