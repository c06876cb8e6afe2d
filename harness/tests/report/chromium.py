"""Drives headless Chromium through its DevTools protocol, over pipes: no driver and no port."""

import json
import os
import select
import signal
import subprocess
from contextlib import contextmanager
from itertools import count

PATIENCE_S = 60
FLAGS = (
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",  # Or it refuses to run as root.
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


@contextmanager
def open_tab(profile):
    # Chromium reads commands from descriptor 3, and answers on 4.
    redirected = 'exec chromium "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
    command = ["sh", "-c", redirected, "sh", *FLAGS, f"--user-data-dir={profile}"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = {**os.environ, "TMPDIR": str(profile), "XDG_CONFIG_HOME": str(profile)}
    with subprocess.Popen(command, start_new_session=True, env=environment, **pipes) as process:
        try:
            yield Tab(process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)


class Tab:
    def __init__(self, process):
        self._process = process
        self._ids = count(1)
        self._unread = b""
        self._events = []
        self._session = {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log"):
            self.call(f"{domain}.enable")
        self.call("Page.setLifecycleEventsEnabled", enabled=True)

    def call(self, method, **params):
        command = {"id": next(self._ids), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self._receive()).get("id") != command["id"]:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def show(self, page, width=1280, height=720):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **screen)
        self._events.clear()
        # The blank page that the tab opened with may report its own load late.
        loaded = ("load", self.call("Page.navigate", url=page.as_uri())["loaderId"])
        while loaded not in [
            (e["name"], e["loaderId"]) for e in self.events("Page.lifecycleEvent")
        ]:
            self._receive()
        # The focus is given, and scrolled to, as a frame is drawn.
        self.evaluate("new Promise(r => requestAnimationFrame(() => requestAnimationFrame(r)))")

    def evaluate(self, expression):
        answer = self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def events(self, method):
        """Since the page began to load."""
        return [event["params"] for event in self._events if event["method"] == method]

    def _receive(self):
        output = self._process.stdout.fileno()
        while b"\0" not in self._unread:
            assert select.select([output], [], [], PATIENCE_S)[0], "Chromium does not answer"
            data = os.read(output, 1 << 20)
            assert data, "Chromium has ended; scripts/setup.sh installs it"
            self._unread += data
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self._events.append(message)
        return message
