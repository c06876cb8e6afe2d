"""The options of a campaign or a replay, for the command line and `assert_refines` alike."""

import inspect
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netrefine.api.loading import check_definition, load_protocol, memo
from netrefine.api.tailoring import Words, listed, tailored
from netrefine.campaign.concealing import concealed_text
from netrefine.campaign.settings import OUT, SECONDS, SHRINK_S, Settings, random_seed
from netrefine.core.errors import SetupError
from netrefine.core.faults import HungUp
from netrefine.play.habits import MAX_PAUSE_S, Habits
from netrefine.play.rig import REPLY_TIMEOUT_S, Rig
from netrefine.protocols import SHIPPED
from netrefine.report.html.failure import failure_page
from netrefine.servers.targets import START_TIMEOUT_S, choose_target, tls_context
from netrefine.spec.fixed_size import native
from netrefine.spec.protocol import Protocol
from netrefine.traces.trace import Trace

# The options that a saved failure remembers: the name in its header, and the type.
REMEMBERED: dict[str, tuple[str, type]] = {
    "reply_timeout": ("reply_timeout_s", float),
    "max_connections": ("max_connections", int),
    "allow_close": ("allow_close", bool),
    "pipeline": ("pipeline", int),
    "max_pause": ("max_pause_s", float),
    "strict": ("strict", bool),
    "tls": ("tls", bool),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is the flag of that name."""

    protocol: Protocol[Any, Any] | str | None = None
    server: str | None = None
    connect: Words = None
    message_size: int | None = None
    seed: int | None = None
    seconds: float = SECONDS
    shrink_seconds: float = SHRINK_S
    no_shrink: bool = False
    out: str | os.PathLike[str] = OUT
    reply_timeout: float | None = None
    start_timeout: float = START_TIMEOUT_S
    max_connections: int | None = None
    allow_close: bool = False
    pipeline: int | None = None
    max_pause: float | None = None
    restart: bool = False
    strict: bool = False
    keep_going: bool = False
    tls: bool = False
    tls_ca: str | None = None
    tls_no_verify: bool = False
    without: Words = None
    base_path: str | None = None
    header: Words = None

    def settings(self) -> Settings:
        given = self.protocol or next(iter(SHIPPED))
        protocol = load_protocol(given) if isinstance(given, str) else given
        is_instance, protocol = protocol is given, self.tailored(protocol)
        check_definition(protocol)
        if self.message_size:
            if not (sized := native(protocol)):
                raise SetupError(f"protocol {protocol.name} takes no --message-size")
            protocol = sized.resized(self.message_size)
        if self.restart and (self.connect or not self.server):
            raise SetupError(
                "--restart needs --server: the command of a server that keeps its data"
            )
        return Settings(
            self.rig(protocol),
            random_seed() if self.seed is None else self.seed,
            self.seconds,
            0 if self.no_shrink else self.shrink_seconds,
            Path(self.out),
            fixed_size=bool(self.message_size) or is_instance,
            restarts=self.restart,
            keep_going=self.keep_going,
            draw=failure_page,
        )

    def tailored(self, protocol: Protocol[Any, Any]) -> Protocol[Any, Any]:
        return tailored(protocol, self.without, self.base_path, self.header, self.strict)

    def rig(self, protocol: Protocol[Any, Any]) -> Rig:
        timeout_s = self.reply_timeout or REPLY_TIMEOUT_S
        depth = None if self.pipeline is None else max(1, self.pipeline)
        uses_tls = self.tls or bool(self.tls_ca) or self.tls_no_verify
        tls = tls_context(self.tls_ca, not self.tls_no_verify) if uses_tls else None
        pause_s = MAX_PAUSE_S if self.max_pause is None else self.max_pause
        values = vars(self) | {"reply_timeout": timeout_s, "pipeline": depth, "tls": uses_tls}
        remembered = {key: values[name] for name, (key, _) in REMEMBERED.items() if values[name]}
        return Rig(
            choose_target(protocol, self.server, listed(self.connect), self.start_timeout, tls),
            protocol,
            timeout_s,
            max_pipeline=depth,
            habits=Habits(self.allow_close or protocol.allow_close, self.max_connections, pause_s),
            strict=self.strict,
            remembered=remembered | memo(protocol, self.base_path),
        )

    def replay_rig(self, trace: Trace, protocol: Protocol[Any, Any]) -> Rig:
        """What is not given again is as the trace remembers it."""
        unset = (name for name in REMEMBERED if not getattr(self, name))
        rig = replace(self, **{name: _remembered(trace, name) for name in unset}).rig(protocol)
        match trace.header:
            case {"failure": {"kind": HungUp.kind}}:
                # A server that closes on this first request again is not just slow to start.
                rig.habits.has_served = all(event.kind != "from_server" for event in trace.events)
        return rig

    def for_replay(self, tested: Protocol[Any, Any]) -> list[str]:
        """What a replay must be told again, since it runs nothing that a trace names."""
        protocol = self.protocol
        if isinstance(protocol, Protocol):
            shipped = type(protocol).__module__.startswith("netrefine.protocols.")
            protocol = None if shipped else inspect.getfile(type(protocol))
        given = [("--server", self.server), *(("--connect", each) for each in listed(self.connect))]
        given += [
            ("--protocol", None if protocol in SHIPPED else protocol),
            ("--tls-ca", self.tls_ca),
        ]
        words = [word for flag, value in given if value for word in (flag, value)]
        words += ["--tls-no-verify"] * self.tls_no_verify
        for line in listed(self.header):
            words += ["--header", f"{line.partition(':')[0]}: ..."]
        return [concealed_text(word, tested) for word in words]


def _remembered(trace: Trace, option: str) -> Any:
    key, kind = REMEMBERED[option]
    value = trace.header.get(key)
    if value is None:
        return None
    if kind in (int, float):
        if type(value) in (int, kind) and 0 < value < math.inf:
            return value
        raise SetupError(f"the header's {key} is not a {'whole ' * (kind is int)}number above 0")
    if not isinstance(value, kind):
        raise SetupError(f"the header's {key} is not a {kind.__name__}")
    return value
