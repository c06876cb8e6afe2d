"""How the end of a campaign or a replay reads, and how a verdict does."""

import shlex
import textwrap
from collections.abc import Sequence

from netrefine.campaign.evidence import report_path, server_trace_path
from netrefine.campaign.results import Failure, Result
from netrefine.core.counting import counted
from netrefine.core.faults import Crashed, Fault, ServerViolation, Stalled, Violation
from netrefine.core.quoting import printable, quote
from netrefine.core.verdict import Verdict
from netrefine.play.coverage import Coverage
from netrefine.play.habits import MIN_CONNECTION_LIMIT
from netrefine.report.text.lanes import lanes
from netrefine.spec.fixed_size import message_size, native

WIDTH = 100
# Of a server that is still running. What a crash printed may be a backtrace, and is shown whole.
LOG_LINES = 8
NOTABLE_PAUSE_S = 0.15


def campaign_text(result: Result, replay_command: Sequence[str]) -> str:
    """`replay_command` is the name of this program, followed by the options that a replay needs."""
    if not (failure := result.failure):
        tests = f"{counted(result.tests, 'test')} in {result.seconds:.1f} s (seed {result.seed})"
        heading = (
            f"undecided: {result.undecided}; {tests}" if result.undecided else f"passed: {tests}"
        )
        return "\n".join(
            [
                heading,
                "",
                *_indented(_coverage(result.coverage)),
                *_indented(_bound(result)),
                *_left_out(result),
                *_warnings(result),
            ]
        )
    failures = (failure, *result.further_failures)
    texts = [_failure_text(each, result, replay_command) for each in failures]
    if result.further_failures:
        texts.append(f"{len(failures)} distinct failures in {counted(result.tests, 'test')}")
    return "\n".join(["\n\n".join(texts), *_warnings(result)])


def _warnings(result: Result) -> list[str]:
    found = result.coverage.warnings.items()
    lines = [f"warning: {kind}: {text}" for kind, text in found]
    return ["", *lines, "with --strict, a warning is a fault"] if lines else []


def _failure_text(failure: Failure, result: Result, replay_command: Sequence[str]) -> str:
    steps = len(failure.example.script)
    history = [f"found by test {failure.test} after {failure.seconds:.2f} s (seed {result.seed})"]
    if steps < failure.original_steps:
        history.append(f"shrunk from {failure.original_steps:,} steps to {steps:,}")
    else:
        history.append(counted(steps, "step"))
    program, *options = replay_command
    replay = printable(shlex.join([program, "replay", str(failure.path), *options]))
    lines = [*_fault(failure), *_size_hint(failure, result.coverage, options)]
    lines += ["; ".join(history + _reproduced(failure)), *failure.remarks]
    lines += _left_out(result) + _parts_hint(failure)
    if failure.path.exists():
        lines.append(f"replay: {replay}")
    if report_path(failure.path).exists():
        lines.append(f"report: {printable(str(report_path(failure.path)))}")
    if isinstance(failure.example.fault, ServerViolation):
        lines.append(f"server's trace: {printable(str(server_trace_path(failure.path)))}")
    return "\n".join(lines)


def replay_text(result: Result) -> str:
    if result.failure:
        return "\n".join(
            [*_fault(result.failure), *_reproduced(result.failure), *_left_out(result)]
        )
    if result.undecided:
        return f"undecided: {result.undecided}"
    return "\n".join(
        [
            f"passed: reproduced 0 of {counted(result.tests, 'time')}",
            *_left_out(result),
            *_warnings(result),
        ]
    )


def verdict_text(verdict: Verdict) -> str:
    place = f"line {verdict.line}: " if verdict.line else ""
    rows = []
    for shown in verdict.operations:
        request = shown.request_text or quote(bytes.fromhex(shown.request_hex))
        reply = shown.reply_text or quote(bytes.fromhex(shown.reply_hex))
        question = f"send {request}" if shown.request_hex else "connect"
        answer = f"recv {reply} (line {shown.reply_line})" if shown.reply_line else "no reply"
        note = f"   <- {shown.note}" if shown.note else ""
        client = f"process {shown.process}" if shown.process else f"conn {shown.conn}"
        if shown.process:
            question, answer = request, answer.removeprefix("recv ")
        rows.append(f"{client}: {question} (line {shown.request_line}), {answer}{note}")
    if verdict.operations_not_shown:
        rows.append(f"and {verdict.operations_not_shown:,} more")
    rows += _state(verdict)
    if verdict.shortest is False:
        rows += ["", "the budget ran out, and an earlier line may be impossible too"]
    heading = f"{verdict.verdict}: {place}{verdict.message}"
    return "\n".join([heading, "", *_indented(rows)] if rows else [heading])


def _state(verdict: Verdict) -> list[str]:
    return ["", f"the state that it met: {verdict.state}"] if verdict.state else []


def _fault(failure: Failure) -> list[str]:
    fault = failure.example.fault
    try:
        listing = lanes(failure.example)
    except Exception as error:  # The finding matters more than its picture.
        listing = [printable(f"(the trace cannot be listed: {type(error).__name__}: {error})")]
    listing += _state(fault.verdict) if isinstance(fault, Violation) else []
    lines = [str(fault), "", *_indented(listing), ""] if listing else [str(fault), ""]
    if fault.output and not isinstance(fault, Violation):
        last = 0 if isinstance(fault, Crashed) else -LOG_LINES
        lines += ["its last output:", *_indented(fault.output.splitlines()[last:]), ""]
    return lines + _half_close_hint(failure) + _flag_hint(fault)


def _half_close_hint(failure: Failure) -> list[str]:
    given = failure.example.fault.circumstances
    if not given or not given.half_closed or native(failure.example.protocol):
        return []
    return ["if it owes nothing after a half-close, give the protocol `half_close = False`", ""]


def _flag_hint(fault: Fault) -> list[str]:
    """Names the flag under which a right server could have done this."""
    if not (given := fault.circumstances):
        return []
    if given.closed and given.paused_s >= NOTABLE_PAUSE_S:
        pause = f"{given.paused_s:.1f} s"
        return [f"if it need not bear a pause of {pause}, give a shorter --max-pause", ""]
    if given.closed and given.served and not given.mid_reply:
        return ["if it may close a connection between two replies, give --allow-close", ""]
    clients = given.others or given.closed and given.others_leaving
    if not given.served and 0 < clients < MIN_CONNECTION_LIMIT:
        limit = f"{counted(clients, 'client')} at once, give --max-connections {clients}"
        return [f"if it serves only {limit}", ""]
    return []


def _size_hint(failure: Failure, did: Coverage, options: Sequence[str]) -> list[str]:
    """A server that has never answered may just be waiting for longer messages."""
    size = message_size(failure.example.protocol)
    told = any("{size}" in option for option in options)
    if not size or told or did.replies or not isinstance(failure.example.fault, Stalled):
        return []
    return [f"if its messages are not of {counted(size, 'byte')}, give --message-size", ""]


def _bound(result: Result) -> list[str]:
    if result.max_overlap is None:
        return []
    requests = counted(result.max_overlap, "request")
    return [f"{'bounded':<12}at most {requests} in flight beside the deepest pipeline"]


def _left_out(result: Result) -> list[str]:
    return [f"tested without: {', '.join(sorted(result.left_out))}"] if result.left_out else []


def _parts_hint(failure: Failure) -> list[str]:
    protocol = failure.example.protocol
    if protocol.optional_parts.keys() <= protocol.left_out:
        return []
    return ["to look past this fault, leave a part of the protocol out: see --without help"]


def _reproduced(failure: Failure) -> list[str]:
    if not (tried := failure.reproduction):
        return []
    return [f"reproduced {tried.failures} of {counted(tried.attempts, 'time')}"]


def _indented(lines: Sequence[str]) -> list[str]:
    return [line and f"  {line}" for line in lines]


def _allowed(did: Coverage) -> list[object]:
    """What the server did that a right one may."""
    return [
        did.connection_limit and f"a limit of {counted(did.connection_limit, 'connection')}",
        did.clients_kept_waiting and counted(did.clients_kept_waiting, "client") + " kept waiting",
        did.clients_turned_away and counted(did.clients_turned_away, "client") + " turned away",
        did.idle_closes and counted(did.idle_closes, "idle connection") + " closed",
        did.closes_between_replies
        and counted(did.closes_between_replies, "close") + " between replies",
        did.closes_after_long_pauses
        and counted(did.closes_after_long_pauses, "close") + " after a pause that ran over",
        did.unanswered_requests and counted(did.unanswered_requests, "request") + " unanswered",
        did.waits_for_start and counted(did.waits_for_start, "start") + " not ready at first",
    ]


def _coverage(did: Coverage) -> list[str]:
    sizes = sorted(did.message_sizes)
    topics: dict[str, list[object]] = {
        "checked": [
            counted(did.replies, "reply", "replies"),
            did.server_starts and counted(did.server_starts, "server start"),
            did.server_traces_checked and counted(did.server_traces_checked, "server trace"),
            did.late_replies and f"late but not stalled: {counted(did.late_replies, 'time')}",
        ],
        "framing": [
            counted(did.fragments, "fragment") + f" ({did.fragments_read_alone:,} read alone)",
            counted(did.writes_past_a_fragment, "write") + " while another's fragment hung",
            counted(did.pipelined_writes, "pipelined write"),
        ],
        "content": [
            counted(len(did.byte_values), "byte value"),
            len(sizes) == 1 and f"messages of {counted(sizes[0], 'byte')}",
            len(sizes) > 1 and f"{len(sizes)} message sizes from {sizes[0]} to {sizes[-1]:,} bytes",
        ],
        "life cycle": [
            counted(did.connections, "connection"),
            counted(did.half_closes, "half-close"),
            counted(did.resets, "reset"),
            counted(did.closes_mid_request, "close") + " in mid-request",
            f"{did.closes_with_replies_pending:,} with replies pending",
            counted(did.returns_to_an_empty_server, "return") + " to an empty server",
        ],
        "time": [
            did.pauses and f"{counted(did.pauses, 'pause')} of up to {did.longest_pause_s:.1f} s",
            did.restarts and counted(did.restarts, "restart"),
            did.measurements and counted(did.measurements, "measurement") + " of its resources",
        ],
        "pressure": [
            counted(did.blocked_sends, "blocked send"),
            counted(did.most_connections_at_once, "connection") + " at once",
            counted(did.concurrent_writes, "concurrent write"),
            counted(did.most_replies_in_one_trace, "reply", "replies") + " in one trace",
        ],
    }
    lines = []
    for topic, facts in {**topics, "allowed": _allowed(did)}.items():
        # Lines break between facts only.
        text = ", ".join(str(fact).replace(" ", "\0") for fact in facts if fact)
        heading = f"{topic:<12}"
        lines += textwrap.wrap(
            text,
            WIDTH - 2,
            initial_indent=heading,
            subsequent_indent=" " * len(heading),
            break_on_hyphens=False,
        )
    return [line.replace("\0", " ") for line in lines]
