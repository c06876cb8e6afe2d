"""The base class for specifications of HTTP services."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from netrefine.core.errors import SetupError
from netrefine.protocols.http import added_headers, framing
from netrefine.protocols.http.messages import NO_HEADERS, Headers, Received, Request, Response
from netrefine.spec.protocol import Protocol, Refusal, State
from netrefine.spec.wire import Malformed, Wire

# Without Accept-Encoding a server may choose any coding.
USUAL_HEADERS = Headers({"Host": "localhost", "Accept-Encoding": "identity"})
NOT_NOW = {408: "it timed the connection out", 503: "it is not available"}
# These are refusals only until the server has served a request with the same method.
NOT_AT_ALL = {
    **dict.fromkeys((301, 302, 307, 308), "it redirects {}; see --base-path"),
    401: "it wants credentials for {}; give them with --header",
    403: "it forbids {}; see --header and --base-path",
    405: "it does not allow {}",
    407: "a proxy wants credentials for {}; give them with --header",
    421: "it does not serve this host; name another with --header 'Host: NAME'",
    501: "it does not implement {}",
}
_BASE_PATH = re.compile(r"/(?!/)[-\w.~%!$&'()*+,;=:@/]*", re.ASCII)


class Http(Protocol[State, Request]):
    """Write `initial`, `requests` and `step`. A request is a `Request`, and `step` gives a
    `Response`. In `outcomes` and `follow`, a reply that was seen is a `Received`.
    """

    # Real clients do not pipeline, and some servers run pipelined handlers all at once.
    max_pipeline: int | None = 1
    half_close = False
    replies_mid_request = False
    # RFC 9112, section 9.5: a server may close at any time.
    allow_close = True

    base_path = "/"
    """What the paths of requests are relative to."""
    _added = NO_HEADERS

    def take_option(self, option: str, value: Any) -> None:
        if option == "header":
            self._added = Headers([*self._added.lines, added_headers.parse_header(value)])
        elif option != "base_path":
            super().take_option(option, value)
        elif _BASE_PATH.fullmatch(value):
            self.base_path = value
        else:
            raise SetupError(f"--base-path takes a path such as /files/, not {value!r}")

    def conceal(self, data: bytes) -> bytes:
        return added_headers.conceal(data, self._added)

    def encode(self, request: Request) -> bytes:
        if not isinstance(request, Request):
            raise TypeError(f"requests() must give a Request, not {request!r}")
        own = request.headers.without(*self._added) if self._added else request.headers
        usual = USUAL_HEADERS.without(*own, *self._added)
        headers = Headers([*usual.lines, *self._added.lines, *own.lines])
        path = self.base_path.rstrip("/") + request.path
        return framing.write_request(replace(request, path=path, headers=headers))

    def read_request(self, wire: Wire) -> Request:
        request, base = framing.read_request(wire, self._acts_on_head), self.base_path.rstrip("/")
        if not request.path.startswith(f"{base}/"):
            raise Malformed(f"its path is not under {self.base_path}")
        own = (line for line in request.headers.lines if not self._is_added(*line))
        return replace(request, path=request.path.removeprefix(base), headers=Headers(own))

    def parse_reply(self, wire: Wire, request: Request) -> Received:
        return framing.read_response(wire, request)

    def refusal(
        self, request: Request | None, reply: bytes, earlier: Sequence[tuple[Request, Any]]
    ) -> Refusal | None:
        status = framing.final_status(reply)
        if status in NOT_NOW:
            return Refusal(NOT_NOW[status], temporary=True)
        if status == 429:
            return Refusal("it limits the rate of requests")
        if status not in (causes := self._causes_of_refusal(request)):
            return None
        alike = (seen for asked, seen in earlier if not request or asked.method == request.method)
        if any(seen.status != status for seen in alike):
            return None
        assert status
        return Refusal(causes[status].format(request.method if request else "requests"))

    def describe_reply(self, reply: Any, request: Any) -> str | None:
        if isinstance(reply, Response):
            return reply.text(bodiless=request.method == "HEAD")
        return super().describe_reply(reply, request)

    def _causes_of_refusal(self, request: Request | None) -> Mapping[int, str]:
        return NOT_AT_ALL

    def _acts_on_head(self, headers: Headers) -> bool:
        """Whether a request may take effect before its body has come, which may go unused."""
        return True

    def _is_added(self, name: str, value: str) -> bool:
        usual = USUAL_HEADERS.get(name) == value
        return usual or name in self._added or added_headers.is_blotted(value)
