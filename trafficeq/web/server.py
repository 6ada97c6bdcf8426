"""The editor's routes on loopback, and the checks that every request must pass."""

import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from types import FrameType

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from trafficeq.base.errors import InputError
from trafficeq.reporting.options import MapOptions
from trafficeq.web import views
from trafficeq.web.calls import Calls
from trafficeq.web.messages import Call, Message, read_message
from trafficeq.web.released_calls import ReleasedCalls
from trafficeq.workflows.editing.jobs import StoppedError
from trafficeq.workflows.editor import Editor, ExistsError
from trafficeq.writing.json import plain

LOOPBACK = "127.0.0.1"
Endpoint = Callable[[Request], Awaitable[Response]]

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline' data:; "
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
            editor.jobs.stop()
            super().handle_exit(sig, frame)

    with listen(port) as listener, suppress(KeyboardInterrupt):
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = make_app(editor, drawing, token, port)
        quiet = {"log_level": "error", "access_log": False, "ws": "none", "lifespan": "off"}
        config = uvicorn.Config(app, timeout_graceful_shutdown=5, **quiet)  # type: ignore[arg-type]
        ready(f"http://{LOOPBACK}:{port}/?token={token}")
        Server(config).run([listener])
    editor.jobs.finish()


def listen(port: int) -> socket.socket:
    """On any free port, if this one is busy."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError:
        listener = socket.create_server((LOOPBACK, 0))
    # Otherwise the body of each small reply waits 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_app(editor: Editor, drawing: MapOptions, token: str, port: int) -> Starlette:
    calls = Calls(editor, drawing).by_route() | ReleasedCalls(editor, drawing).by_route()
    page = views.editor_page(editor, drawing)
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
        if name := request.query_params.get("name", editor.last_report):
            with suppress(OSError, InputError):
                return HTMLResponse(editor.report_page(name).read_bytes())
        raise HTTPException(404, "There is no such report. Make it in the editor.")

    def calling(work: Call) -> Endpoint:
        async def respond(request: Request) -> Response:
            reply = await run_in_threadpool(_reply, work, await read_message(request))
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
        raise HTTPException(
            403, "Open the whole address that `trafficeq serve` printed. It is new at each start."
        )


def _reply(work: Call, message: Message) -> str:
    """What a user may well run into is an answer like any other, and no fault of the request."""
    try:
        reply = work(message)
    except StoppedError:
        reply = {"replaced": True}
    except ExistsError as error:
        asks = {"question": str(error), "digest": error.digest} if message["kind"] else {}
        reply = {"exists": error.name, **asks}
    except InputError as error:
        reply = {"refused": str(error)}
    # Maps are large, and plain already.
    drawn = {key: reply.pop(key) for key in ("map", "provisional") if key in reply}
    return json.dumps(plain(reply) | drawn, separators=(",", ":"))
