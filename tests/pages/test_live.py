"""The live page: in Chromium, and as other clients meet its server."""

import http.client
import json
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import pytest
from browser import PHONE_PX
from cases import scenario
from measuring import free_port
from page_cases import LINE, MARKUP, microgrid

import mgcc
from mgcc.results.tables import COLUMNS
from mgcc.scenario.loading import dump_scenario

FREQUENCIES = "document.querySelector('.chart').data[0].y"


class LiveRun:
    def __init__(self, port, future):
        self.port, self.future, self.url = port, future, f"http://127.0.0.1:{port}/"
        self.state(lambda state: state["status"] == "running")
        self.token = re.search('data-token="(.*?)"', self.request("GET", "/")[1])[1]

    def request(self, method, path, body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as link:
            link.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
            response = link.getresponse()
            return response.status, response.read().decode(), response.headers

    def state(self, wanted=lambda state: True):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not self.future.done():
            try:
                if wanted(state := json.loads(self.request("GET", "/state")[1])):
                    return state
            except ConnectionRefusedError:
                pass
            time.sleep(0.02)
        raise AssertionError(self.future.done() and self.future.result())

    def act(self, action, **fields):
        body = json.dumps({"action": action, **fields})
        return json.loads(self.request("POST", "/action", body, X_Mgcc_Token=self.token)[1])[
            "refusal"
        ]

    def finish(self):
        if not self.future.done():
            self.act("speed", speed=100_000), self.act("resume")
        return self.future.result(60)


@contextmanager
def live_run(case, folder, **options):
    with ThreadPoolExecutor(1) as thread:
        port = free_port()
        live = LiveRun(port, thread.submit(mgcc.run, case, folder, dashboard_port=port, **options))
        try:
            yield live
        finally:
            live.finish()


def assert_replays(results, folder):
    mgcc.replay(results.folder, folder)
    for table in COLUMNS:
        assert (folder / f"{table}.csv").read_bytes() == (
            results.folder / f"{table}.csv"
        ).read_bytes()


def test_a_clicked_trip_dips_the_frequency_which_recovers_and_a_replay_repeats_it(
    browser, tmp_path
):
    with live_run(
        microgrid(minutes=360), tmp_path / "live", speed=240, realisation="forecast"
    ) as live:
        browser.open(live.url)
        browser.wait_until("document.getElementById('link').textContent.startsWith('answers')")
        assert min(browser.value_of(FREQUENCIES)) > 49.9
        assert browser.find("#units td").text == MARKUP
        browser.find("#units button").click()
        # The unit gave 10 kW or more, and 52.5 kW/Hz are left to make up for it.
        browser.wait_until(f"Math.min(...{FREQUENCIES}) < 50 - 10 / 52.5 + 0.02")
        browser.wait_until(f"Math.abs({FREQUENCIES}.at(-1) - 50) < 0.02")
        assert f"trip {MARKUP}" in browser.find("#events").text
        assert browser.find(".diagram .generator.out text").text.startswith(MARKUP)

        browser.find("#pause").click()
        browser.wait_until("document.getElementById('status').textContent === 'Paused.'")
        for button in ("#units button", "#load-step button", "#switching [value=trip]"):
            browser.find(button).click()
        waiting = f"restore {MARKUP}; step L by +10 kW; trip {LINE}."
        browser.wait_until(
            f"document.getElementById('waiting').textContent.endsWith({json.dumps(waiting)})"
        )
        browser.find("#pause").click()
        browser.wait_until(
            "document.querySelector('.diagram .line.out tspan')?.textContent === 'open'"
        )
        browser.find("#switching [value=restore]").click()
        browser.wait_until("!document.querySelector('.diagram g.out')")
        browser.resize(PHONE_PX)
        browser.wait_until(f"document.documentElement.scrollWidth <= {PHONE_PX}")
        speed = browser.find("#pace input")
        speed.clear(), speed.send_keys("50000\n")
        browser.wait_until("document.getElementById('status').textContent.includes('has finished')")
        assert browser.complaints() == []
        assert {url.removeprefix(live.url) for url in browser.requests()} == {"", "state", "action"}
        assert browser.value_of("document.querySelectorAll('img, b').length") == 0
        results = live.future.result(60)
    lines = (results.folder / "actions.jsonl").read_text(encoding="utf-8").splitlines()
    done = ["trip", "pause", "restore", "load_step", "trip", "resume", "restore", "speed"]
    assert [json.loads(line)["action"] for line in lines] == done
    assert "step L by +10 kW" in (results.folder / "report.html").read_text(encoding="utf-8")
    assert_replays(results, tmp_path / "again")


def test_a_pause_stops_the_steps_and_a_restore_spares_a_later_outage(tmp_path):
    units = {name: {"p_max_kw": 100, "p_set_kw": 30} for name in "AB"}
    events = [{"at": "00:00", "trip": "A"}, {"at": "09:00", "trip": "A", "for_min": 2}]
    case = scenario(minutes=600, generators=units, events=events)
    with live_run(case, tmp_path / "live", controller="fixed", speed=1200) as live:
        assert live.act("pause") is None
        time.sleep(0.3)  # a step that was due may still come
        step = live.state()["step"]
        assert live.act("restore", name="A") is None
        time.sleep(0.3)  # six steps, if it were running
        assert live.state()["step"] == step
        results = live.finish()
    table = results.table("events").query("kind != 'start'")
    assert list(zip(table.step, table.kind, strict=True)) == [
        *((0, "trip"), (step + 1, "restore"), (540, "trip"), (542, "restore"))
    ]
    assert_replays(results, tmp_path / "again")


def test_only_the_runs_own_page_can_act_and_bad_actions_are_refused(tmp_path):
    with live_run(scenario(minutes=600), tmp_path, controller="fixed") as live:
        trip, token = json.dumps({"action": "trip", "name": "G"}), {"X_Mgcc_Token": live.token}
        for headers in (
            {},
            {"X_Mgcc_Token": "guess"},
            token | {"Origin": "http://other.example"},
            token | {"Origin": "null"},
            token | {"Host": f"other.example:{live.port}"},
        ):
            assert live.request("POST", "/action", trip, **headers)[0] == 403
        assert live.request("GET", "/", Host=f"other.example:{live.port}")[0] == 403
        assert live.request("GET", "/action?action=trip&name=G")[0] == 404
        headers = live.request("GET", "/")[2]
        assert headers["Content-Security-Policy"] == "frame-ancestors 'none'"
        assert "Access-Control-Allow-Origin" not in headers
        assert live.act("trip", name="H") == "Nothing is named 'H'."
        assert "There is no load 'G'" in live.act("load_step", name="G", kw=5)
        assert "G has no outage to end" in live.act("restore", name="G")
        assert "other than 0" in live.act("load_step", name="L")
        assert "finite" in live.act("load_step", name="L", kw=float("nan"))
        assert "The speed must be" in live.act("speed", speed=0)
        assert live.state()["speed"] == 60  # a step a second
        assert live.finish().summary.events == {}


def test_the_run_ends_though_a_browser_never_reads_or_never_finishes_asking(tmp_path):
    with live_run(scenario(minutes=600), tmp_path, controller="fixed") as live:
        address = ("127.0.0.1", live.port)
        with socket.create_connection(address) as deaf, socket.create_connection(address) as mute:
            deaf.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            mute.sendall(b"GET /sta")
            assert live.finish().summary.steps == 600
            mute.setblocking(False)
            with pytest.raises(BlockingIOError):  # the server is still waiting for it
                mute.recv(1)


def test_a_terminal_that_closes_loses_nothing_of_a_live_run(tmp_path):
    (tmp_path / "case.yaml").write_text(dump_scenario(scenario(minutes=600)), encoding="utf-8")
    port, out = free_port(), tmp_path / "out"
    command = [sys.executable, "-m", "mgcc", "run", tmp_path / "case.yaml", "--out", out]
    command += ["--controller", "fixed", "--speed", "600", "--dashboard-port", str(port)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    hears = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    with (
        subprocess.Popen(command, preexec_fn=hears, **quiet) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            live = LiveRun(port, thread.submit(process.wait))
            live.act("load_step", name="L", kw=5)
            step = live.state(lambda state: state["events"])["step"]
            live.state(lambda state: state["step"] > step)
            live.act("pause"), time.sleep(0.3), live.act("trip", name="G")
        finally:
            process.send_signal(signal.SIGHUP)
    results = mgcc.open_results(out)
    assert (process.returncode, results.summary.status) == (130, "interrupted")
    assert [event.kw for event in results.scenario().events] == [5]
    assert "trip G (too late: the run ended)" in (out / "report.html").read_text(encoding="utf-8")


def test_a_port_in_use_is_refused_before_anything_is_written(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(mgcc.InputError, match=f"can't listen on port {port}"):
            mgcc.run(scenario(), tmp_path / "out", dashboard_port=port)
    assert not (tmp_path / "out").exists()
