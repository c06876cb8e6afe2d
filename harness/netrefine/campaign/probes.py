"""Settles by experiment whether a stall or a hang-up was something that a right server may do.

One close looks the same whether an idle timer, a limit or a fault caused it. But a timer or a limit
shows again in a quiet script that is made to meet it, and a fault does not.
"""

import math
from dataclasses import replace
from itertools import takewhile

from netrefine.campaign.session import Session, played
from netrefine.core.errors import SetupError, Untestable
from netrefine.core.faults import Circumstances, HungUp, Stalled, Violation
from netrefine.play.coverage import Coverage
from netrefine.play.habits import MIN_CONNECTION_LIMIT, Habits
from netrefine.play.rig import CHECK_S, Rig
from netrefine.script.steps import Connect, Pause, Read, Script, Send, Step
from netrefine.servers.dialing import max_clients, send_buffers_are_inflated
from netrefine.servers.targets import Running

# A probe goes so many times as far as the fault needs, so that few probes are made.
MARGIN = 2
MAX_EXTRA_CLIENTS = 100


def trial(rig: Rig, script: Script, coverage: Coverage | None = None) -> Session:
    """A whole session with just this script, played again if the first had to teach a habit."""
    if any(isinstance(step, Connect) and step.lazy for step in script):
        sends = (step.requests[0] for step in script if isinstance(step, Send) and step.requests)
        prepare_pressure(rig, next(sends, None))
    return settled(played(rig, script, coverage or Coverage()), coverage)


def settled(session: Session, coverage: Coverage | None = None) -> Session:
    """This session if its outcome stands, or else one in which its script was played again."""
    while _must_play_again(session):
        # What came before an excused fault has been judged. A stall may need it, to recur.
        given = session.fault and session.fault.circumstances
        is_excused = given and session.rig.habits.excuse(given)
        script = session.latest_script if is_excused else session.script
        session = played(session.rig, script, coverage or Coverage())
    if _was_turned_away_in_words(session):
        session.fault = session.undecided = None
        (coverage or Coverage()).connection_limit = session.rig.habits.limit or 0
    if session.fault and (given := session.fault.circumstances) and given.refusal:
        raise Untestable(given.refusal)
    return session


def prepare_pressure(rig: Rig, request: bytes | None) -> None:
    """Lets lazy clients come from addresses that TCP has no memory of, if that is needed and the
    server does not mind. Many serve only 127.0.0.1."""
    if rig.habits.any_loopback is not None or not request or not send_buffers_are_inflated():
        return
    habits = replace(rig.habits, any_loopback=True)
    script = (Connect(0, lazy=True), Send(0, (request,), rush=True), Read(0))
    try:
        session = played(replace(rig, habits=habits, confirms_stalls=False), script, Coverage())
        rig.habits.any_loopback = not (session.fault or session.found_unready)
    except SetupError:
        rig.habits.any_loopback = False


def _must_play_again(session: Session) -> bool:
    habits, fault = session.rig.habits, session.fault
    if session.found_unready:
        habits.unready_s = 0.0
        return True
    if not fault or not (given := fault.circumstances) or not session.some_request:
        return False
    if habits.may_have_limit(given):
        _probe_limit(session.rig, session.some_request, given)
        # A stall that a limit might excuse is not waited out, so it has yet to be confirmed.
        if habits.excuse(given) or isinstance(fault, Stalled):
            return True
    if habits.may_close_idle(given):
        _probe_idle_timeout(session.rig, session.some_request, given)
        return habits.closes_idle
    return False


def _was_turned_away_in_words(session: Session) -> bool:
    """Whether a fault is only how a full server says so, in words unknown to the protocol."""
    habits, (words, given) = session.rig.habits, _parting_words(session)
    if words and session.some_request and habits.may_have_limit(given):
        _probe_limit(session.rig, session.some_request, given, words)
    return bool(words) and words == habits.words_when_full and bool(habits.excuse(given))


def _parting_words(session: Session) -> tuple[bytes, Circumstances]:
    """All that a wronged client received, if that may be wrong and the server then closed on it."""
    events, conn = session.runner.record.events, session.fault and session.fault.conn
    own = [event for event in events if event.conn == conn]
    # Greetings to a whole burst are more than the search can judge, and leave only the hang-up.
    is_suspect = isinstance(session.fault, Violation) or session.undecided
    if not is_suspect or all(event.kind != "eof" for event in own):
        return b"", Circumstances(closed=False, served=False)
    arrived_ns, timeout_ns = own[0].time_ns or 0, session.rig.reply_timeout_s * 1e9
    others, leaving = set(), set()
    for event in takewhile(lambda event: event is not own[0], events):
        if event.kind == "connect":
            others.add(event.conn)
        elif event.kind in ("close", "eof") and event.conn in others:
            others.remove(event.conn)
            if (event.time_ns or 0) > arrived_ns - timeout_ns:
                leaving.add(event.conn)
    words = b"".join(event.data for event in own if event.kind == "from_server")
    return words, Circumstances(True, False, others=len(others), others_leaving=len(leaving))


def _probe_limit(rig: Rig, request: bytes, given: Circumstances, words: bytes = b"") -> None:
    """Clients arrive one at a time, and stay. Each leaves a fragment, and so is never idle."""
    needed = given.others + given.others_leaving + 1
    wanted = min(MARGIN * needed, needed + MAX_EXTRA_CLIENTS)
    steps: list[Step] = []
    for conn in range(min(wanted, max_clients())):
        steps += [Connect(conn, rush=True), Send(conn, (request,), rush=True), Read(conn)]
        steps.append(Send(conn, (request,), max(1, len(request) - 1), rush=True))
    session = _probe(rig, tuple(steps), Coverage(), judged=bool(words))
    fault, (said, wronged) = session.fault, _parting_words(session)
    met = fault.circumstances if isinstance(fault, Stalled | HungUp) else None
    met = wronged if words and said == words else met
    if met and not met.served and met.others >= MIN_CONNECTION_LIMIT:
        rig.habits.limit, rig.habits.words_when_full = met.others, said
    else:
        rig.habits.no_limit_below = math.inf if fault else wanted


def _probe_idle_timeout(rig: Rig, request: bytes, given: Circumstances) -> None:
    """A client that was served and one that was not do nothing, until a sweep must have come."""
    pause_s, seen = MARGIN * given.idle_s + rig.reply_timeout_s, Coverage()
    served = (Connect(0), Send(0, (request, request), rush=True), Read(0))
    session = _probe(rig, (*served, Connect(1), Pause(0, math.ceil(1000 * pause_s))), seen)
    if seen.idle_closes and not session.fault:
        rig.habits.closes_idle = True
    else:
        rig.habits.no_idle_close_within_s = MARGIN * given.idle_s


def _probe(rig: Rig, script: Script, coverage: Coverage, judged: bool = False) -> Session:
    """Plays with no excuse but for a slow start."""
    strict = Habits(max_pause_s=math.inf, no_limit_below=math.inf, has_served=rig.habits.has_served)
    if not isinstance(rig.target, Running):
        strict.unready_s = rig.habits.unready_s
    probing = replace(rig, habits=strict, confirms_stalls=False, check_s=CHECK_S * judged)
    return played(probing, script, coverage)
