"""The console's web server. It listens on loopback, answers only its own page, and wants a token for commands."""

import asyncio
import contextlib
import errno
import functools
import json
import math
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from aiohttp import web

from ground.console.desk import COMMANDS, Desk
from ground.console.feed import Feed, LiveFeed
from ground.console.status import status
from ground.console.views import VIEWS, Look
from ground.errors import InputError
from ground.report.figures import Figure, notice
from ground.report.page import PLOTLY, STYLE
from ground.telemetry.channels import Channel, channels_of
from ground.telemetry.story import Story
from ground.verification.verdict import plain
from telemetry_defs.codec import MalformedMessage, encode
from telemetry_defs.log import LogError
from telemetry_defs.sockets import MAX_MESSAGE_BYTES, LinkError

_STATIC = Path(__file__).with_name("static")
_FILES = {path.name: path for path in _STATIC.iterdir()} | {"plotly.js": PLOTLY, "page.css": STYLE}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_IDLE_S, _ASK_AGAIN_S = 0.05, 2.0
_MOST_EVENTS = 2000  # in one answer

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def listen(port: int) -> socket.socket:
    """Port 0 takes any that is free."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on port {port}: {cause}. Choose another --http-port") from None


def _number(request: web.Request, key: str, otherwise: float = math.nan) -> float:
    with contextlib.suppress(ValueError):
        if not math.isnan(value := float(request.query.get(key, otherwise))):
            return value
    raise web.HTTPBadRequest(text=f"{key} must be a number")


def _answer(values: Any) -> web.Response:
    return web.json_response(plain(values), dumps=functools.partial(json.dumps, allow_nan=False))


class Console:
    def __init__(self, feed: Feed, desk: Desk | None, listener: socket.socket, title: str) -> None:
        self._feed, self._desk, self._listener, self._title = feed, desk, listener, title
        port = listener.getsockname()[1]
        self._hosts = {f"{host}:{port}".removesuffix(":80") for host in ("127.0.0.1", "localhost")}
        self._token = secrets.token_urlsafe(24)
        self.url = f"http://127.0.0.1:{port}/" + f"#token={self._token}" * bool(desk)
        self._reader = ThreadPoolExecutor(1)  # all work on the feed takes its turn here, so it needs no lock

    def run(self, stop: threading.Event) -> None:
        with contextlib.closing(self._feed), self._reader:
            asyncio.run(self._serve(stop))

    async def _in_turn(self, work: Callable[..., Any], *arguments: Any) -> Any:
        return await asyncio.get_running_loop().run_in_executor(self._reader, work, *arguments)

    async def _serve(self, stop: threading.Event) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MAX_MESSAGE_BYTES)
        app.add_routes(
            [
                web.get("/api/about", self._about),
                web.get("/api/status", self._status),
                web.get("/api/events", self._events),
                web.get("/api/view/{name}", self._view),
                web.post("/api/command/{name}", self._command),
                web.post("/api/plan", self._plan),
                web.post("/api/upload", self._upload),
                web.get("/{name:[^/]*}", self._file),
            ]
        )
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        asking = asyncio.create_task(self._ask_for_tables())
        try:
            while not stop.is_set():
                if not await self._in_turn(self._feed.poll):
                    await asyncio.sleep(_IDLE_S)
        finally:
            asking.cancel()
            await runner.cleanup()

    async def _ask_for_tables(self) -> None:
        while isinstance(feed := self._feed, LiveFeed) and self._desk:
            if await self._in_turn(lambda: feed.lacks_table):
                with contextlib.suppress(LinkError, OSError):  # a replay has no flight process to ask
                    snapshot = await asyncio.to_thread(self._desk.snapshot)
                    await self._in_turn(feed.add_snapshot, encode("snapshot", **snapshot))
                await asyncio.sleep(_ASK_AGAIN_S)
            await asyncio.sleep(10.0 * _IDLE_S)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Checking the Host stops DNS rebinding, and checking the Origin stops requests from another site's page."""
        host = request.headers.get("Host", "")
        if host not in self._hosts or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="the console answers only its own page, at 127.0.0.1 or localhost")
        if request.method == "POST" and not self._has_token(request):
            raise web.HTTPForbidden(text="commands need the token: open the whole address that the console printed")
        try:
            response = await handler(request)
        except (LogError, MalformedMessage) as error:  # the file has changed since it was read
            self._feed.problem, self._feed.archive = str(error), None
            response = _answer(None)
        response.headers.update(_HEADERS)
        return response

    def _has_token(self, request: web.Request) -> bool:
        given = request.headers.get("Authorization", "").encode(errors="replace")
        return secrets.compare_digest(given, f"Bearer {self._token}".encode())

    async def _file(self, request: web.Request) -> web.StreamResponse:
        if not (path := _FILES.get(request.match_info["name"] or "index.html")):
            raise web.HTTPNotFound
        return web.FileResponse(path, headers={"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8"})

    async def _about(self, request: web.Request) -> web.Response:
        channels = {name: channel.unit_text for name, channel in self._channels.items()}
        may_command = bool(self._desk) and self._has_token(request)
        return _answer(
            {"title": self._title, "live": bool(self._desk), "may_command": may_command, "channels": channels}
        )

    async def _status(self, request: web.Request) -> web.Response:
        return _answer(await self._in_turn(status, self._feed, _number(request, "time", math.inf)))

    @property
    def _story(self) -> Story:
        return archive.story if (archive := self._feed.archive) else Story()

    @property
    def _channels(self) -> dict[str, Channel]:
        return archive.channels if (archive := self._feed.archive) else channels_of(None)

    async def _events(self, request: web.Request) -> web.Response:
        first = round(min(max(_number(request, "after", 0.0), 0.0), 1e9))
        return _answer([list(event[:4]) for event in self._story.events[first : first + _MOST_EVENTS]])

    async def _view(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if name not in VIEWS and name not in self._channels:
            raise web.HTTPNotFound(text="there is no such view or channel")
        window = (_number(request, "from"), _number(request, "to")) if "from" in request.query else None
        if window and not -math.inf < window[0] < window[1] < math.inf:
            raise web.HTTPBadRequest(text="from must come before to")
        time_s = _number(request, "time", math.inf)

        def draw() -> list[Figure]:
            if not (archive := self._feed.archive):
                return [notice("", "There is no telemetry yet.")]
            look = Look(archive, window, time_s)
            figures = VIEWS[name](look) if name in VIEWS else [look.plots.channel(name)]
            return figures or [notice("", "This flight has nothing for this view.")]

        return _answer(await self._in_turn(draw))

    @property
    def _live_desk(self) -> Desk:
        if not self._desk:
            raise web.HTTPForbidden(text="a log takes no commands")
        return self._desk

    async def _command(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) not in COMMANDS:
            raise web.HTTPNotFound(text=f"the commands are: {', '.join(COMMANDS)}")
        return _answer(await asyncio.to_thread(self._live_desk.command, name))

    async def _plan(self, request: web.Request) -> web.Response:
        name, lead = request.query.get("name", "plan"), request.query.get("lead", "").strip()
        return _answer(await asyncio.to_thread(self._live_desk.check, name, await request.read(), lead, self._story))

    async def _upload(self, request: web.Request) -> web.Response:
        return _answer(await asyncio.to_thread(self._live_desk.upload, request.query.get("ticket", "")))
