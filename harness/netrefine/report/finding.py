"""What the page is about: a verdict or a recorded failure, and the rows that it points to."""

from dataclasses import dataclass, field
from typing import Any

from netrefine.core.errors import SetupError
from netrefine.core.faults import Crashed, HungUp, Leaks, Spins, Stalled, Violation
from netrefine.core.verdict import Verdict
from netrefine.report.timeline import INITIAL, Exchange, Row, Timeline

FAULT_KINDS = (Violation.kind, Stalled.kind, HungUp.kind, Crashed.kind, Spins.kind, Leaks.kind)


@dataclass
class Finding:
    kind: str
    message: str
    focus: Row | None = None
    """Where the page opens; None is the start."""
    reason: str = ""
    """What is written under the focus."""
    blames_focus: bool = False
    """Whether the focus is the fault itself, and not just the last thing before it."""
    conn: int | None = None
    """The connection that was wronged."""
    culprit: Exchange | None = None
    """The exchange whose reply is impossible."""
    notes: dict[Exchange, str] = field(default_factory=dict)
    """The exchanges to look at, each with its part in the fault. The culprit is last."""
    source: Row | None = None
    """Where the value in the impossible reply of a swap was stored, or else the nearest value."""
    source_value: bytes = b""
    """As many of its bytes as the reply had when it became impossible."""
    offset: int = 0
    """Long messages are shown from this byte on."""
    output: str = ""
    remarks: list[str] = field(default_factory=list)

    @property
    def blamed(self) -> Row | None:
        return self.focus if self.blames_focus else None

    @property
    def tone(self) -> str:
        return "fault" if self.kind in FAULT_KINDS else self.kind


def find(timeline: Timeline, verdict: Verdict | None) -> Finding:
    finding = _find(timeline, verdict)
    if parts := timeline.header.get("without"):
        finding.remarks.append(f"Tested without these parts of the protocol: {', '.join(parts)}.")
    return finding


def _find(timeline: Timeline, verdict: Verdict | None) -> Finding:
    if verdict is not None and verdict.verdict == "violation":
        return _violation(timeline, verdict)
    if (failure := timeline.header.get("failure")) is not None:
        return _recorded(timeline, failure, verdict)
    if verdict is None:
        raise ValueError("a trace that records no failure needs a verdict")
    finding = Finding(verdict.verdict, verdict.message, offset=verdict.offset)
    if verdict.explained_through_line and timeline.events:
        finding.focus = timeline.last_row(timeline.position_of(verdict.explained_through_line))
        finding.reason = "explained up to here"
    return finding


def _violation(timeline: Timeline, verdict: Verdict) -> Finding:
    notes: dict[Exchange, str] = {}
    for operation in verdict.operations:
        assert operation.index is not None
        notes[Exchange(operation.conn, operation.index)] = operation.note
    position = timeline.position_of(verdict.line or 0)
    if not notes:
        stray = Exchange(timeline.events[position].conn, timeline.serials_in(position)[-1])
        notes[stray] = "no reply was owed" if verdict.reason != "malformed" else "this is no reply"
    culprit, reason = list(notes.items())[-1]
    # The culprit may have no bytes on that line: it gets no reply, or the close ended its reply.
    focus = Row(position, culprit.serial)
    if culprit.serial not in timeline.serials_in(position) or timeline.is_empty(focus):
        focus = timeline.rows_of(culprit)[-1]
    finding = Finding(
        verdict.verdict,
        verdict.message,
        focus,
        reason,
        blames_focus=True,
        conn=verdict.conn,
        culprit=culprit,
        notes=notes,
        offset=verdict.offset,
    )
    if timeline.native and verdict.reason != "reply_before_request":
        finding.source, finding.source_value = _source(timeline, list(notes), position)
    if verdict.state:
        finding.remarks.append(f"In the order shown, it met this state: {verdict.state}")
    if verdict.shortest is False:
        finding.remarks.append("The search ran out of budget: an earlier reply may be wrong too.")
    return finding


def _source(timeline: Timeline, named: list[Exchange], position: int) -> tuple[Row | None, bytes]:
    """The checker names the request that it compared the reply with first, and the culprit last."""
    *others, own = (
        (timeline.end_of_request(conn, serial), timeline.connections[conn].requests.message(serial))
        for conn, serial in named
    )
    if timeline.initial is not None:
        others.append((INITIAL, timeline.initial))
    conn, serial = named[-1]
    replies = timeline.connections[conn].replies
    seen = replies.message(serial)[: replies.fragment(Row(position, serial)).stop]
    fitting = [(row, value) for row, value in (*others, own) if value.startswith(seen)]
    source, value = next(iter(fitting or others), (None, b""))
    return source, value[: len(seen)]


def _recorded(timeline: Timeline, failure: Any, verdict: Verdict | None) -> Finding:
    """A fault that only the tester could see, such as a stall, and wrote into the header."""
    match failure:
        case {"kind": str(kind), "message": str(message)} if kind in FAULT_KINDS:
            finding = Finding(kind, message)
        case _:
            kinds = ", ".join(FAULT_KINDS)
            raise SetupError(f'the header\'s "failure" needs a "message" and a "kind" ({kinds})')
    if isinstance(output := failure.get("last_words"), str):
        finding.output = output
    if verdict is not None and verdict.verdict == "undecided":
        finding.remarks.append(f"The replies may be wrong too: {verdict.message}.")
    if timeline.events:
        finding.focus = timeline.last_row(len(timeline.events) - 1)
        finding.reason = "then the server ended" if kind == Crashed.kind else "the trace ends here"
    if type(conn := failure.get("conn")) is int and conn in timeline.connections:
        _wrong(timeline, finding, conn)
    return finding


def _wrong(timeline: Timeline, finding: Finding, conn: int) -> None:
    """Points to what the connection was owed, and to how it was let down."""
    connection = timeline.connections[conn]
    finding.conn = conn
    owed = len(connection.replies.message_ends)
    if connection.requests.is_whole(owed) and timeline.rows_of(Exchange(conn, owed)):
        lacking = "the rest of its reply" if connection.replies.span(owed) else "its reply"
        finding.notes[Exchange(conn, owed)] = f"{lacking} never came"
    if finding.kind == Stalled.kind:
        finding.reason = f"connection {conn} waits, and nothing comes"
    for row in connection.milestones:
        if finding.kind == HungUp.kind and timeline.events[row.position].kind == "eof":
            finding.focus, finding.reason, finding.blames_focus = row, "too soon", True
