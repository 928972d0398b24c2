"""Serves the live page on loopback, from threads of its own.

A page of another site must not act here. It can't read our page, so it lacks the token that an
action needs; a name that it rebinds to loopback fails the Host check; and no page may frame ours.
"""

import json
import math
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from pydantic import ValidationError

from mgcc.cosim.desk import Desk
from mgcc.dashboard.view import view_of
from mgcc.errors import InputError
from mgcc.report.diagram_layout import lay_out
from mgcc.report.page import render
from mgcc.results.actions import Action

_LOOPBACK_NAMES = ("127.0.0.1", "localhost")
_MOST_ACTION_BYTES = 4096
_VIEW_KEPT_S = 0.1
_FAREWELL_S = 1.5


class _Server(ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True

    def __init__(self, desk: Desk, port: int) -> None:
        self.desk, self.token, self._run = desk, secrets.token_urlsafe(), secrets.token_hex(6)
        self._layout = lay_out(desk.scenario)
        values = {
            "scenario": desk.scenario,
            "layout": self._layout,
            "token": self.token,
            "run": self._run,
        }
        self.page = render("mgcc.dashboard", "live.html", **values).encode(errors="replace")
        self._view_lock = threading.Lock()
        self._view, self._viewed_at, self._viewed_status = b"", -math.inf, desk.status
        super().__init__((_LOOPBACK_NAMES[0], port), _Handler)

    def view(self) -> bytes:
        """Made once for all browsers, however many ask."""
        with self._view_lock:
            status = self.desk.status
            if time.monotonic() > self._viewed_at + _VIEW_KEPT_S or status != self._viewed_status:
                self._view = json.dumps(
                    view_of(self.desk, self._layout) | {"run": self._run}
                ).encode()
                self._viewed_at, self._viewed_status = time.monotonic(), status
            return self._view

    def see_off(self) -> None:
        """Give a browser that is watching the time to learn how the run ended."""
        if time.monotonic() < self._viewed_at + _FAREWELL_S:
            time.sleep(_FAREWELL_S)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """The terminal belongs to the run."""

    def do_GET(self) -> None:
        if not self._names_loopback():
            self._refuse(HTTPStatus.FORBIDDEN, "Open this page as 127.0.0.1 or localhost.")
        elif self.path == "/":
            self._send(HTTPStatus.OK, "text/html", self.server.page)
        elif self.path == "/state":
            self._send(HTTPStatus.OK, "application/json", self.server.view())
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or len(length) > 9 or int(length) > _MOST_ACTION_BYTES:
            self._refuse(HTTPStatus.BAD_REQUEST, "An action is a short JSON document.")
            return
        body = self.rfile.read(int(length))
        if not self._is_from_our_page():
            self._refuse(HTTPStatus.FORBIDDEN, "Only this run's own page may act. Reload it.")
        elif self.path != "/action":
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        else:
            self._send(HTTPStatus.OK, "application/json", json.dumps(self._act(body)).encode())

    def _act(self, body: bytes) -> dict[str, str | None]:
        try:
            self.server.desk.ask(Action.model_validate_json(body))
        except ValidationError as error:
            problem = error.errors()[0]
            return {
                "refusal": f"{'.'.join(map(str, problem['loc'])) or 'Action'}: {problem['msg']}."
            }
        except InputError as error:
            return {"refusal": str(error)}
        return {"refusal": None}

    def _names_loopback(self) -> bool:
        """Any port will do, so that an SSH tunnel works."""
        name, _, port = self.headers.get("Host", "").partition(":")
        return name in _LOOPBACK_NAMES and (not port or port.isdecimal())

    def _is_from_our_page(self) -> bool:
        own_origin = f"http://{self.headers.get('Host')}"
        token = self.headers.get("X-Mgcc-Token", "").encode()
        return (
            self._names_loopback()
            and self.headers.get("Origin", own_origin) == own_origin
            and secrets.compare_digest(token, self.server.token.encode())
        )

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, "application/json", json.dumps({"refusal": reason}).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", "frame-ancestors 'none'")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serve_dashboard(desk: Desk, port: int) -> Iterator[str]:
    """Gives the page's address. Port 0 takes any that is free."""
    if not 0 <= port <= 65_535:
        raise InputError(f"--dashboard-port must be from 0 to 65535, not {port}.")
    try:
        server = _Server(desk, port)
    except OSError as error:
        raise InputError(
            f"The live page can't listen on port {port}: {error.strerror}. "
            "Choose another with --dashboard-port."
        ) from None
    threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
    try:
        yield f"http://{_LOOPBACK_NAMES[0]}:{server.server_address[1]}/"
    finally:
        try:
            server.see_off()
        finally:
            server.shutdown()
            server.server_close()
