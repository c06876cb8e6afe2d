"""SMTP: a greeting, an envelope for each connection, a message of many lines, and QUIT.

    netrefine test --protocol smtp.py \\
      --server 'python3 -m aiosmtpd -n -l 127.0.0.1:{port} -c aiosmtpd.handlers.Sink'
"""

from hypothesis import strategies as st

from netrefine import Earlier, Lines, Malformed, PerConnection, Wire

# Nothing is shared. A connection's own state is the last stage that it has reached.
State = tuple[None, str]
HELLOS = ["HELO client.test", "EHLO client.test"]
ENVELOPE = ["MAIL FROM:<ann@client.test>", "RCPT TO:<bob@server.test>", "DATA"]
# Its lines look like commands and like its end, and are neither.
MESSAGE = "Subject: hello\r\n\r\nQUIT\r\n..\r\n."


class Smtp(Lines[State]):
    initial = PerConnection(shared=None, own="connected")
    newline = "\r\n"
    max_pipeline = 1  # So that `follow` knows whether DATA was accepted.
    half_close = False

    def requests(self) -> st.SearchStrategy[str]:
        return st.sampled_from([*ENVELOPE * 4, *HELLOS, "RSET", "NOOP", "QUIT"])

    def follow(self, request: str, earlier: Earlier[str]) -> str:
        return MESSAGE if ("DATA", 354) in earlier.own[-1:] else request

    def read_request(self, wire: Wire) -> str:
        lines = [self.read_line(wire)]
        while lines[0].startswith("Subject:") and lines[-1] != ".":
            lines.append(self.read_line(wire))
        return self.newline.join(lines)

    def parse_reply(self, wire: Wire, request: str | None) -> int:
        if request == "QUIT":
            wire.expect_close()
        while (line := self.read_line(wire))[3:4] == "-":
            pass
        if not line[:3].isdecimal():
            raise Malformed("a reply starts with three digits")
        return int(line[:3])

    def on_connect(self, state: State, seen: int | None) -> tuple[State, int]:
        return state, 220

    def step(self, state: State, request: str) -> tuple[State, int]:
        _, stage = state
        match request[:4], stage:
            case (_, "message") | ("HELO" | "EHLO", _) | ("RSET", "sender" | "recipient"):
                return (None, "greeted"), 250
            case "MAIL", "greeted":
                return (None, "sender"), 250
            case "RCPT", "sender" | "recipient":
                return (None, "recipient"), 250
            case "DATA", "recipient":
                return (None, "message"), 354
        return state, {"RSET": 250, "NOOP": 250, "QUIT": 221}.get(request, 503)
