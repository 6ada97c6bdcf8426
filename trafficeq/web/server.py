"""The editor's routes on loopback, and the checks that every request must pass."""

import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from types import FrameType
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from trafficeq.base.errors import InputError
from trafficeq.reporting.options import MapOptions
from trafficeq.web import views
from trafficeq.workflows.editor import LARGEST_SCENARIO, Editor, ReplacedError, names_no_file
from trafficeq.writing.json import plain

LOOPBACK = "127.0.0.1"
Message = dict[str, Any]
Call = Callable[[Message], Message]
Endpoint = Callable[[Request], Awaitable[Response]]

MOST_CHANGES, LONGEST_TEXT = 1000, 300
_TEXTS = ("name", "view", "link", "node", "shape")
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:{tiles}; connect-src 'self'; form-action 'none'; "
    "base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "strict-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def serve(editor: Editor, drawing: MapOptions, port: int, ready: Callable[[str], None]) -> None:
    """Listen until Ctrl-C. `ready` gets the address, once requests to it are accepted."""

    class Server(uvicorn.Server):
        def handle_exit(self, sig: int, frame: FrameType | None) -> None:
            editor.stop()
            super().handle_exit(sig, frame)

    with listen(port) as listener, suppress(KeyboardInterrupt):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = make_app(editor, drawing, token, port)
        quiet = {"log_level": "error", "access_log": False, "ws": "none", "lifespan": "off"}
        config = uvicorn.Config(app, timeout_graceful_shutdown=5, **quiet)  # type: ignore[arg-type]
        ready(f"http://{LOOPBACK}:{port}/?token={token}")
        Server(config).run([listener])


def listen(port: int) -> socket.socket:
    """On any free port, if this one is busy."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError:
        return socket.create_server((LOOPBACK, 0))


def _calls(editor: Editor, drawing: MapOptions) -> dict[str, Call]:
    """What the page may ask for. Each takes a message that `_read` has checked."""

    def solve(message: Message) -> Message:
        answer = editor.solve(message["changes"])
        drawn = views.map_of(answer, drawing, "change", None, message["shape"])
        return views.outcome(answer, editor.base) | {"map": drawn}

    def redraw(message: Message) -> Message:
        asked = (message[key] for key in ("view", "link", "shape"))
        return {"map": views.map_of(editor.answer, drawing, *asked)}

    def save(message: Message) -> Message:
        name, changes, overwrite = (message[key] for key in ("name", "changes", "overwrite"))
        return {"said": editor.save(name, changes, overwrite=overwrite)}

    def report(message: Message) -> Message:
        name, changes, overwrite = (message[key] for key in ("name", "changes", "overwrite"))
        folder = editor.write_report(name, changes, drawing, overwrite=overwrite)
        return {"said": f"The report is in outputs/{folder.name}, beside the model."}

    return {
        "solve": solve,
        "map": redraw,
        "road": lambda message: views.road(editor.answer.solution, message["link"]),
        "junction": lambda message: views.junction(editor.answer, message["node"]),
        "road_end": lambda message: views.road_end(editor.answer.solution, message["node"]),
        "progress": lambda _: {"progress": editor.progress},
        "scenarios": lambda _: {"scenarios": editor.saved_scenarios()},
        "save": save,
        "report": report,
    }


def make_app(editor: Editor, drawing: MapOptions, token: str, port: int) -> Starlette:
    calls, page = _calls(editor, drawing), views.editor_page(editor, drawing)
    tiles = " http: https:" if drawing.tiles else ""
    headers = {name: value.format(tiles=tiles) for name, value in HEADERS.items()}

    def guarded(respond: Endpoint) -> Endpoint:
        async def endpoint(request: Request) -> Response:
            _admit(request, token, port)
            response = await respond(request)
            response.headers.update(headers)
            return response

        return endpoint

    async def home(request: Request) -> Response:
        return HTMLResponse(page.encode(errors="xmlcharrefreplace"))

    async def report(request: Request) -> Response:
        if editor.report is None or not editor.report.is_file():
            raise HTTPException(404, "There is no report yet.")
        return HTMLResponse(editor.report.read_bytes())

    def calling(work: Call) -> Endpoint:
        async def respond(request: Request) -> Response:
            reply = await run_in_threadpool(_reply, work, await _read(request))
            return Response(reply, media_type="application/json")

        return respond

    routes = [Route(f"/api/{n}", guarded(calling(calls[n])), methods=["POST"]) for n in calls]
    return Starlette(routes=[Route("/", guarded(home)), Route("/report", guarded(report)), *routes])


def _admit(request: Request, token: str, port: int) -> None:
    """A page of another site can reach loopback, also under a name of its own that leads there."""
    host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
    is_ours = host in (f"127.0.0.1:{port}", f"localhost:{port}")
    if not is_ours or origin not in (None, f"http://{host}"):
        raise HTTPException(403, "trafficeq answers only its own page.")
    given = request.headers.get("x-token") or request.query_params.get("token", "")
    if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
        raise HTTPException(403, "Open the whole address that `trafficeq serve` printed.")


async def _read(request: Request) -> Message:
    body, stated = bytearray(), request.headers.get("content-length", "")
    too_large = HTTPException(413, f"A request may hold {LARGEST_SCENARIO:,} bytes.")
    if stated.isdecimal() and float(stated) > LARGEST_SCENARIO:
        raise too_large
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST_SCENARIO:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "The request was cut short.") from None
    try:
        defaults = {**dict.fromkeys(_TEXTS, ""), "changes": [], "overwrite": False}
        message: Message = defaults | json.loads(body)
        json.dumps(message, allow_nan=False, ensure_ascii=False).encode()
    except (ValueError, TypeError, RecursionError):
        raise HTTPException(400, "The request is not a JSON object.") from None
    texts = [message[key] for key in _TEXTS]
    if not all(isinstance(each, str) and len(each) <= LONGEST_TEXT for each in texts):
        raise HTTPException(400, f"Each of {', '.join(_TEXTS)} must be a short text.")
    if not names_no_file(message["changes"]) or len(message["changes"]) > MOST_CHANGES:
        remedy = f"Give up to {MOST_CHANGES:,} changes, none of which names a file."
        raise HTTPException(400, remedy)
    return message | {"overwrite": message["overwrite"] is True}


def _reply(work: Call, message: Message) -> str:
    """What a user may well run into is an answer like any other, and no fault of the request."""
    try:
        reply = work(message)
    except ReplacedError:
        reply = {"replaced": True}
    except FileExistsError as error:
        reply = {"exists": str(error)}
    except InputError as error:
        reply = {"refused": str(error)}
    drawn = {"map": reply.pop("map")} if "map" in reply else {}  # large, and plain already
    return json.dumps(plain(reply) | drawn, separators=(",", ":"))
