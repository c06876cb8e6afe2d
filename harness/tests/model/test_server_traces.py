"""`swap_model check` names the first call that the implementation model does not allow."""

import json

import pytest

HEADER = {"format": "netrefine-trace", "version": 1, "side": "server", "protocol": "swap"}


def trace_of(*calls, batch=1, **header):
    lines = [HEADER | {"message_size": 3, "batch": batch} | header, *calls]
    return "".join(json.dumps(line) + "\n" for line in lines)


def accept(conn):
    return {"event": "accept", "result": "ok", "conn": conn}


def close(conn):
    return {"event": "close", "conn": conn}


def transfer(name):
    def call(conn, size, text=None, result="ok"):
        moved = {} if text is None else {"text": text}
        return {"event": name, "conn": conn, "size": size, "result": result, **moved}

    return call


recv, send = transfer("recv"), transfer("send")

WRONG_CALLS = {
    "a wrong reply": (
        [recv(0, 3, "abc"), send(0, 3, "00c")],
        'send(conn 0, size 3) of "00c"',
        'send(conn 0, size 3) of "000"; byte 3 differs',
    ),
    "a reply to a fragment": (
        [recv(0, 3, "ab"), send(0, 3, "000")],
        'send(conn 0, size 3) of "000"',
        "recv(conn 0, size 1)",
    ),
    "a recv over a fragment": (
        [recv(0, 3, "ab"), recv(0, 3, "c")],
        'recv(conn 0, size 3) of "c"',
        "recv(conn 0, size 1)",
    ),
    "a recv while a reply is owed": (
        [recv(0, 3, "abc"), recv(0, 3, result="again")],
        "recv(conn 0, size 3)",
        'send(conn 0, size 3) of "000"',
    ),
    "a short send that starts again": (
        [recv(0, 3, "abc"), send(0, 3, "0"), send(0, 3, "000")],
        'send(conn 0, size 3) of "000"',
        'send(conn 0, size 2) of "00"',
    ),
    "a close for no reason": (
        [recv(0, 3, result="again"), close(0)],
        "close(conn 0)",
        "recv(conn 0, size 3)",
    ),
    "no close at the end of the stream": (
        [recv(0, 3, result="eof"), accept(1)],
        "accept",
        "close(conn 0)",
    ),
    "no close after a failed send": (
        [recv(0, 3, "abc"), send(0, 3, result="error"), send(0, 3, "000")],
        'send(conn 0, size 3) of "000"',
        "close(conn 0)",
    ),
    "a lost swap": (
        [accept(1), recv(0, 3, "abc"), recv(1, 3, "def"), send(1, 3, "000")],
        'send(conn 1, size 3) of "000"',
        'send(conn 1, size 3) of "abc"; byte 1 differs',
    ),
}


@pytest.mark.parametrize("calls, made, allowed", WRONG_CALLS.values(), ids=WRONG_CALLS)
def test_the_first_wrong_call_is_named_with_what_was_allowed(verdict_on, calls, made, allowed):
    assert verdict_on(trace_of(accept(0), *calls[:-1]))
    verdict = verdict_on(trace_of(accept(0), *calls, accept(9), send(9, 1, "!")))
    assert (verdict.verdict, verdict.line) == ("violation", len(calls) + 2)
    assert verdict.message.startswith(f"the server called {made}, but ")
    assert verdict.message.endswith(f"allows only {allowed}")


def test_the_batch_decides_how_many_messages_one_recv_may_complete(verdict_on):
    calls = accept(0), recv(0, 9, "abcdefg"), send(0, 6, "000abc"), recv(0, 8, "hi")
    assert verdict_on(trace_of(*calls, send(0, 3, "def"), batch=3))
    assert verdict_on(trace_of(*calls, batch=2)).line == 3


def test_a_connection_may_be_refused_and_any_call_may_fail(verdict_on):
    refusal = accept(0), close(0), {"event": "accept", "result": "error"}
    failed_recv = accept(1), recv(1, 3, result="error"), close(1)
    failed_send = accept(2), recv(2, 3, "abc"), send(2, 3, result="error"), close(2)
    later = accept(3), recv(3, 3, "def"), send(3, 3, "abc")
    assert verdict_on(trace_of(*refusal, *failed_recv, *failed_send, *later))


def test_the_header_may_give_the_first_message_but_must_know_it(model, verdict_on):
    calls = accept(0), recv(0, 3, "abc"), send(0, 3, "xyz")
    assert verdict_on(trace_of(*calls, initial={"text": "xyz"}))
    done = model("check", "-", stdin=trace_of(*calls, initial="unknown"), codes=(2,))
    assert "cannot be unknown in a server trace" in done.stderr


def test_a_malformed_line_after_a_wrong_call_leaves_no_verdict(model):
    trace = trace_of(accept(0), send(0, 3, "000"), {"event": "recv"}, close(0))
    assert not model("check", "-", stdin=trace, codes=(2,)).stdout


def test_a_spent_budget_says_how_many_calls_were_followed(verdict_on):
    """The clock starts with the first call, and any machine has spent this by its next reading."""
    verdict = verdict_on(trace_of(*map(accept, range(2000))), "--seconds", "0.000001")
    assert verdict.verdict == "undecided" and 1 < verdict.explained_through_line < 2000
