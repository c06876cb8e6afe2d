"""The reply timeout counts only time in which the server could have answered."""

from itertools import count
from types import SimpleNamespace

import pytest

from netrefine.play import clock


def silence_after_a_second(monkeypatch, used_ns_per_tick, ticks=100):
    now, used = count(0, 1 / ticks), count(0, used_ns_per_tick or 0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: next(now)))
    threads = dict if used_ns_per_tick is None else lambda: {"thread": next(used)}
    silence = clock.Silence(SimpleNamespace(runnable_threads=threads))
    for _ in range(ticks):
        silence.tick()
    return silence.seconds


def test_a_server_that_sleeps_or_spins_is_charged_in_full(monkeypatch):
    assert silence_after_a_second(monkeypatch, None) == pytest.approx(1)
    assert silence_after_a_second(monkeypatch, 10_000_000) == pytest.approx(1, abs=0.02)


def test_a_server_that_waits_for_a_processor_is_charged_little(monkeypatch):
    assert silence_after_a_second(monkeypatch, 0) == pytest.approx(0.1)
    assert silence_after_a_second(monkeypatch, 4_000_000) == pytest.approx(0.4, abs=0.01)


def test_time_in_which_we_were_suspended_is_not_charged(monkeypatch):
    assert silence_after_a_second(monkeypatch, None, ticks=1) == pytest.approx(0.03)
