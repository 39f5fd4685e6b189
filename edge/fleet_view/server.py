"""Serve the view over HTTP: the page, its JSON and the metrics. The server only ever reads."""

import gzip
import re
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple, Self
from urllib.parse import parse_qs, parse_qsl, unquote

from feedercast.edge.congestion.listing import Question, congestion_list, first_day_named
from feedercast.edge.errors import ConfigError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.congestion_text import list_as_csv, list_for_page
from feedercast.edge.messages.codec import Json, encoded
from feedercast.edge.outputs import prometheus

MOST_CLIENTS = 32  # a browser opens up to six connections
AGEING_SECONDS = 10  # the view is made anew after this long, even if no message has come
MOST_SHARED = 16  # replies that are kept for other pages
FOLDER = files("feedercast.edge.fleet_view")
PAGE_FILES = {f"/{file.name}" for file in FOLDER.iterdir() if file.name.endswith((".css", ".js"))}
TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
HEADERS = {
    # The browser itself then refuses any other host, and any script that a text might smuggle in.
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


class Reply(NamedTuple):
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: HTTPStatus = HTTPStatus.OK
    tag: str | None = None  # changes when the body does


WRONG_HOST = Reply(b"ask for 127.0.0.1, or list this name under `names` in [monitor]\n", status=HTTPStatus.FORBIDDEN)


class FleetServer(ThreadingTCPServer):
    """The server listens from the moment that it is made, and answers within a `with` block."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = MOST_CLIENTS

    def __init__(self, board: Board, host: str, port: int) -> None:
        self.board = board
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._free_connections = threading.Semaphore(MOST_CLIENTS)
        self._sharing = threading.Lock()
        self._replies: dict[str, Reply] = {}
        try:
            super().__init__((host, port), Request)
        except (OSError, OverflowError, TypeError) as error:  # the last two: no port at all, and no name at all
            reason = getattr(error, "strerror", error)
            raise ConfigError(f"cannot listen on {host}:{port}: {reason}: set another host or port") from None

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, name="http", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/"

    def answer(self, address: str) -> Reply:
        path, _, query = address.partition("?")
        if path == "/" or path in PAGE_FILES:
            name = path[1:] or "page.html"
            return Reply((FOLDER / name).read_bytes(), f"{TYPES[name.partition('.')[2]]}; charset=utf-8")
        if path == "/fleet.json":
            return self._shared(path, self.board.view)
        if path == "/curves.json":
            return self._shared(address, lambda _: self.board.curves(parse_qs(query).get("site", ())))
        if path in ("/congestion.csv", "/congestion.json", "/list.json"):
            return self._congestion(path, dict(parse_qsl(query)))
        if path.startswith("/sites/") and path.endswith(".json"):
            return self._site(unquote(path.removeprefix("/sites/").removesuffix(".json")))
        if path == "/metrics":
            return Reply(self.metrics().encode(errors="replace"), prometheus.CONTENT_TYPE)
        if path != "/health":
            paths = b"/, /fleet.json, /congestion.json, /congestion.csv, /sites/ID.json, /metrics or /health"
            return Reply(b"ask for %b\n" % paths, status=HTTPStatus.NOT_FOUND)
        if problem := self.health_problem():
            return Reply(f"{problem}\n".encode(), status=HTTPStatus.SERVICE_UNAVAILABLE)
        return Reply(b"ok\n")

    def metrics(self) -> str:
        return prometheus.fleet_metrics(self.board.view(time.time()))

    def health_problem(self) -> str | None:
        return self.board.trouble

    def verify_request(self, *_: object) -> bool:
        """Clients that never hang up must not cost a thread each."""
        return self._free_connections.acquire(blocking=False)

    def process_request_thread(self, *request: Any) -> None:
        try:
            super().process_request_thread(*request)
        finally:
            self._free_connections.release()

    def _shared(self, key: str, make: Callable[[float], Json]) -> Reply:
        """Make a JSON reply once for all the pages that are open."""
        with self._sharing:
            now = time.time()
            tag = f'W/"{self.board.changes}-{now // AGEING_SECONDS:.0f}"'
            current = [(known, reply) for known, reply in self._replies.items() if reply.tag == tag]
            self._replies = dict(current[-MOST_SHARED:])
            if key not in self._replies:
                self._replies[key] = Reply(encoded(make(now)), "application/json", tag=tag)
            return self._replies[key]

    def _congestion(self, path: str, query: dict[str, str]) -> Reply:
        """Serve a list, by default tomorrow's. A file cannot show that it is stale, so it needs the broker."""
        try:
            first_day = first_day_named(query.get("day", "tomorrow"), "day")
        except ConfigError as error:
            return Reply(f"{error}\n".encode(errors="replace"), status=HTTPStatus.BAD_REQUEST)
        question = Question(first_day, at_gate=query.get("list") == "gate")

        def listing(now: float) -> Json:
            return congestion_list(self.board.verdicts(question, now), at_gate=question.at_gate)

        if path == "/list.json":
            return self._shared(repr(question), lambda now: list_for_page(listing(now)))
        if self.board.trouble:
            return Reply(f"{self.board.trouble}\n".encode(errors="replace"), status=HTTPStatus.SERVICE_UNAVAILABLE)
        if path == "/congestion.csv":
            return Reply(list_as_csv(listing(time.time())).encode(errors="replace"), "text/csv; charset=utf-8")
        return Reply(encoded(listing(time.time())), "application/json")

    def _site(self, site: str) -> Reply:
        if (found := self.board.site(site, time.time())) is None:
            return Reply(b"there is no such site\n", status=HTTPStatus.NOT_FOUND)
        return Reply(encoded(found), "application/json")


class Request(BaseHTTPRequestHandler):
    server: FleetServer
    timeout = 5

    def handle(self) -> None:
        with suppress(OSError):  # the client hung up
            super().handle()

    def do_GET(self) -> None:
        body, content_type, status, tag = self.server.answer(self.path) if self._is_meant_for_us() else WRONG_HOST
        headers = {**HEADERS, "Content-Type": content_type, **({"ETag": tag} if tag else {})}
        if tag and tag == self.headers["If-None-Match"]:
            body, status = b"", HTTPStatus.NOT_MODIFIED
        else:
            if len(body) > 10_000 and "gzip" in self.headers.get("Accept-Encoding", ""):
                body, headers["Content-Encoding"] = gzip.compress(body, 1), "gzip"
            headers["Content-Length"] = str(len(body))
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_HEAD = do_GET

    def _is_meant_for_us(self) -> bool:
        """Any web page can point a name of its own at 127.0.0.1, and would then be let read ours.

        It cannot do so with an address or a name without a dot. Nor can it send `Via`, which proxies add.
        """
        host = re.sub(r":\d*$", "", self.headers.get("Host", "")).lower().removesuffix(".")
        names = {name.lower() for name in (socket.gethostname(), *self.server.board.config.monitor_names)}
        is_on_loopback = self.connection.getsockname()[0].startswith(("127.", "::1", "::ffff:127."))
        is_local = re.fullmatch(r"[^.]*|[\d.]+|\[.*\]|.*\.localhost", host)
        return bool(not is_on_loopback or is_local or host in names or "Via" in self.headers)

    def log_message(self, *_: object) -> None:
        """Do not log requests."""
