"""A 408 that arrives in the middle of an upload: an idle close that it crossed, or impatience."""

from netrefine.campaign.probes import trial
from netrefine.play.habits import Habits
from netrefine.play.rig import Rig
from netrefine.protocols.http import Request
from netrefine.protocols.http.store import Store
from netrefine.script.requests import scripted
from netrefine.script.steps import Connect, Pause, Read, Send
from netrefine.servers.targets import Command

STORE = Store()
GET = scripted(STORE, Request("GET", "/a"))


def put(size_bytes):
    return (scripted(STORE, Request("PUT", "/a", bytes(size_bytes))),)


def fault_of(server, *steps):
    habits = Habits(allow_close=True, closes_idle=True, has_served=True, unready_s=0)
    return trial(Rig(Command(server), STORE, 30, habits=habits), steps).fault


def test_an_upload_may_cross_the_408_of_an_idle_connection(quirky):
    late = (Connect(0, lazy=True), Pause(0, 500))
    more_than_one_write = Send(0, put(8 << 20), rush=True)
    assert fault_of(quirky("idle-408"), *late, more_than_one_write, Read(0)) is None


def test_a_408_for_a_short_pause_in_an_upload_is_a_fault(quirky):
    served = (Connect(0), Send(0, (GET,)), Read(0))
    paused = (Send(0, put(10), hold_bytes=10), Pause(0, 2500), Send(0), Read(0))
    assert fault_of(quirky("body-408"), *served, *paused).kind == "hung up"
