"""Faults that take pauses, crowds or many visits to show."""

import resource
from dataclasses import replace

import pytest
from small_servers import UNTIL_FOUND_S, rig, small_server

from netrefine.campaign import shrink
from netrefine.campaign.probes import trial
from netrefine.campaign.run import Settings, run_campaign
from netrefine.campaign.schedule import Schedule
from netrefine.campaign.session import Counterexample, open_session
from netrefine.core.faults import HungUp
from netrefine.play import resources
from netrefine.play.coverage import Coverage
from netrefine.play.recorder import Visit
from netrefine.protocols.swap import Swap
from netrefine.report.text.summary import campaign_text
from netrefine.script import scenes
from netrefine.script.composer import Bounds
from netrefine.script.drawing import Scripts
from netrefine.script.pace import MAX_LOAD
from netrefine.script.steps import Connect, Pause, Read, Send

ROOMY = Bounds(MAX_LOAD)


def wayward(habits, size=3, **terms):
    return replace(rig(small_server("wayward", habits)), protocol=Swap(size), **terms)


def test_a_pause_holds_up_only_its_own_client_and_is_saved_in_the_order_taken():
    slow = (Connect(0), Send(0, (b"abc",), 1), Pause(0, 3_600_000), Send(0), Read(0))
    quick = (Connect(0), Send(0, (b"def",)), Read(0))
    with open_session(wayward(""), Coverage()) as session:
        session.play(slow, defer=True)
        session.play(quick)
        assert session.runner.replies == 1 and session.runner.untaken == slow[2:]
        session.runner._acted_at[0] -= 3600
        session.play(())
        session.end()
    assert session.fault is None and session.runner.replies == 2
    assert [step.conn for step in session.script] == [0, 0, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("habits", ["timer=0.6", "send-timeout=0.3", "stale-timer=0.6"])
def test_the_pauses_of_a_campaign_meet_a_timer(habits):
    patient = wayward(habits, 100)
    patient.habits.any_loopback = True
    patient.habits.max_pause_s = UNTIL_FOUND_S  # So that none counts as having run over.
    with open_session(patient, Coverage()) as session:
        session.play(Scripts(1).pauses(Swap(100), ROOMY, 1.5), defer=True)
        if not session.fault:
            session.play(())
    assert session.fault.kind == "hung up"


def test_a_close_after_a_longer_pause_than_the_server_must_bear_is_no_fault():
    begun = (Connect(0), Send(0, (b"abc",) * 2, 1), Read(0))
    impatient, seen = wayward("timer=0.3"), Coverage()
    impatient.habits.max_pause_s = 0.1
    assert trial(impatient, (*begun, Pause(0, 60_000), Send(0)), seen).fault is None
    assert seen.closes_after_long_pauses + seen.idle_closes == 1


def test_a_pause_is_shrunk_to_about_the_shortest_that_fails(monkeypatch):
    script = (Connect(0), Connect(1), Send(1, (b"abc",)), Pause(0, 2800), Send(0, (b"abc",)))
    example = Counterexample(HungUp("gone", 0), Swap(), script, None, [Visit(script[0], [])])

    def fails_alike(rig, original, protocol, script, hasty):
        waited_ms = sum(step.ms for step in script if isinstance(step, Pause))
        return replace(example, script=script) if waited_ms >= 700 else None

    monkeypatch.setattr(shrink.candidates, "_fails_alike", fails_alike)
    shrink.shrink(wayward(""), example, False, UNTIL_FOUND_S, (found := []).append)
    connect, pause = found[-1].script
    assert 700 <= pause.ms <= 700 * 1.25


def test_pauses_fit_into_a_short_campaign_and_can_be_turned_off():
    assert Schedule(10, 3, True).pause_s == 3 and Schedule(2, 3, True).pause_s == pytest.approx(0.8)
    assert Schedule(10, 3, True).pauses_are_due(5) and not Schedule(10, 3, True).pauses_are_due(4)
    assert not Schedule(10, 0, True).pauses_are_due(10)


@pytest.fixture
def low_descriptor_limit():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, limits[1]))
    yield
    assert resource.getrlimit(resource.RLIMIT_NOFILE)[0] == 200
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def crowd():
    scripts = Scripts(1)
    scripts._next(scenes.bursts_of_arrivals)(script := scripts._composer(Swap(), ROOMY))
    return script.script()


def test_a_crowd_goes_past_a_table_of_256():
    assert trial(wayward("table=256"), crowd()).fault.kind == "crashed"


def test_a_crowd_goes_past_our_own_limit_and_names_the_servers(
    swap_server, low_descriptor_limit, monkeypatch
):
    monkeypatch.setattr(scenes, "CROWD_SIZES", (230,))
    monkeypatch.setattr("netrefine.servers.dialing.CROWD_DESCRIPTORS", 0)
    seen, command = Coverage(), f"{swap_server} --port {{port}} --max-connections 220"
    assert trial(rig(command, 0.4), crowd(), seen).fault is None
    assert seen.most_connections_at_once > 220 and seen.connection_limit == 220


@pytest.mark.parametrize("wrapper, outcome", [("", None), ("prlimit --nofile=200", "crashed")])
def test_a_server_runs_out_of_descriptors_only_under_a_limit_of_its_own(
    wrapper, outcome, low_descriptor_limit, monkeypatch
):
    monkeypatch.setattr(scenes, "CROWD_SIZES", (300,))
    fault = trial(rig(f"{wrapper} {small_server('wayward', size=3)}"), crowd()).fault
    assert (fault and fault.kind) == outcome


@pytest.fixture
def measure(monkeypatch):
    monkeypatch.setattr(resources, "FIRST_REST_S", UNTIL_FOUND_S)
    monkeypatch.setattr(resources, "RELEASE_S", 0.1)
    monkeypatch.setattr(resources, "CONVINCING_VISITS", 18)

    def play(habits, **terms):
        script, seen = Scripts(1).resources(Swap(3000), ROOMY, 18, resources.ROUNDS), Coverage()
        return trial(wayward(habits, 3000, **terms), script, seen), seen.warnings

    return play


def test_a_server_that_gives_back_what_it_takes_gets_no_warning(measure, monkeypatch):
    monkeypatch.setattr(resources, "SPIN_S", UNTIL_FOUND_S)
    session, warnings = measure("")
    assert session.fault is None and not warnings and not session.runner.resources.suspects_leak


@pytest.mark.parametrize(
    "habits, kind, figures",
    [
        (
            "leaks-descriptors",
            "leaks",
            "54 clients came and went, and the server's descriptors went",
        ),
        ("leaks-threads", "leaks", "threads went from"),
        ("leaks-bytes=300000", "leaks", "memory went from"),
        ("spins", "spins", "busy for 1.5 s after all its clients had left"),
    ],
)
def test_growth_or_spinning_is_a_warning_with_its_figures(habits, kind, figures, measure):
    session, warnings = measure(habits)
    assert session.fault is None and figures in warnings[kind]


def test_a_warning_is_a_fault_in_a_strict_run(measure):
    assert measure("leaks-descriptors", strict=True)[0].fault.kind == "leaks"


def test_keep_going_lists_each_distinct_failure_once(tmp_path, monkeypatch):
    served = (Connect(0), Send(0, (b"abc",)), Read(0))
    hang_up, crash = (*served, Send(0, (b"bad",))), (*served, *map(Connect, range(1, 9)), Read(8))
    scripts = iter([hang_up, crash + (Send(8, (b"abc",)),), hang_up, served])
    monkeypatch.setattr(Scripts, "next_script", lambda *_: next(scripts))
    monkeypatch.setattr(Scripts, "next_is_race", False)
    faulty = rig(small_server("wayward", "gives-up=8", size=3))
    settings = Settings(faulty, 1, UNTIL_FOUND_S, 0, tmp_path, keep_going=True, max_tests=4)
    result = run_campaign(settings)
    kinds = [each.example.fault.kind for each in (result.failure, *result.further_failures)]
    assert kinds == ["hung up", "crashed"] and (tmp_path / "2/failure.jsonl").exists()
    assert "2 distinct failures in 4 tests" in campaign_text(result, ["netrefine"])


def test_what_has_not_come_about_is_tried_again_with_more_force():
    def flood_bytes(unmet):
        scripts, bounds = Scripts(1), replace(ROOMY, unmet=frozenset(unmet))
        scripts._drawn = 14
        sends = (s for s in scripts.next_script(Swap(100), bounds) if isinstance(s, Send))
        return sum(len(request) for step in sends for request in step.requests)

    assert flood_bytes([]) < scenes.FLOOD_BYTES[0] < flood_bytes(["blocked_sends"]) / 3


@pytest.mark.parametrize("habits, elsewhere", [("", True), ("only-localhost", False)])
def test_where_tcp_remembers_too_much_lazy_clients_come_from_new_addresses_if_they_may(
    habits, elsewhere, monkeypatch
):
    monkeypatch.setattr("netrefine.campaign.probes.send_buffers_are_inflated", lambda: True)
    played, seen = wayward(habits, 100), Coverage()
    flood = (Send(0, (bytes(100),) * 240) for _ in range(16))
    assert trial(played, (Connect(0, lazy=True), *flood), seen).fault is None
    assert played.habits.any_loopback == elsewhere and (seen.blocked_sends or not elsewhere)


def test_pauses_begin_again_if_a_limit_that_was_unknown_cuts_them_short(tmp_path, monkeypatch):
    def served(conn):
        return Connect(conn), Send(conn, (b"abc",)), Read(conn)

    scripts, begun = iter([served(0), sum(map(served, range(24)), ())]), []
    monkeypatch.setattr(Scripts, "next_script", lambda *_: next(scripts))
    monkeypatch.setattr(Scripts, "next_is_race", False)
    paused = (*served(0), Pause(0, 10**6))
    monkeypatch.setattr(Scripts, "pauses", lambda *_: begun.append(1) or paused)
    monkeypatch.setattr("netrefine.campaign.schedule.LATEST_FIRST_PAUSES_S", 0)
    full = rig(small_server("wayward", "seats=20 turns-away", size=3))
    result = run_campaign(Settings(full, 1, UNTIL_FOUND_S, 0, tmp_path, max_tests=4))
    assert (result.outcome, len(begun), result.coverage.connection_limit) == ("passed", 2, 20)
    assert result.coverage.idle_closes == 0


def test_a_crowd_stays_below_a_known_limit_just_while_others_pause():
    limited = wayward("seats=60 turns-away")
    limited.habits.limit = 60
    arrivals = [step for conn in range(70) for step in (Connect(conn), Send(conn, (b"abc",)))]
    with open_session(limited, coverage := Coverage()) as session:
        session.play((Connect(0), Send(0, (b"abc",)), Read(0), Pause(0, 3_600_000)), defer=True)
        session.play(arrivals)
        assert session.runner.pausing and not coverage.clients_turned_away
        session.runner._acted_at[0] -= 3600
        session.play(())
        session.play(arrivals)
        session.end()
    assert session.fault is None and coverage.clients_turned_away >= 10
