"""The page's files and its JSON interface: a Flask application, served by Waitress.

It listens on loopback, but any page in the user's browser can send requests there, and so can
other users of the machine. The token in the address stops both. The Host check also stops DNS
rebinding, and the Origin check a request that another site forges.
"""

import errno
import gc
import logging
import os
import secrets
import socket
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from flask import Blueprint, Flask, Response, render_template, request, send_from_directory
from waitress.server import create_server

from ...models import DeclinedError, InputError
from ..report import palette
from ..results.figures import one_line, sentence_case
from .edits import Count, Edit, Move
from .session import Aim, OutOfStepError, Session

HOST = "127.0.0.1"

RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
STATIC = Path(__file__).parent / "static"
THREADS = 8
MOST_REQUEST_BYTES = 2**20

# Python would ask the system, and Windows may call a script plain text, which no browser runs.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

Body = TypeVar("Body")


@dataclass(frozen=True)
class Guard:
    """The address of one run of the server.

    Attributes:
        port: Where it listens.
        token: The random first part of every path.
    """

    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def address(self) -> str:
        """What the user opens."""
        return f"http://{HOST}:{self.port}/{self.token}/"

    def reason_to_refuse(self, host: str, origin: str | None, path: str) -> str | None:
        """Why a request with these headers and this path is refused, or None if it is not."""
        if host.lower() not in self._hosts():
            return "This server answers only at the address that `compare edit` printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "This server answers only its own page."
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that `compare edit` printed. Each run has a new one."
        return None

    def _hosts(self) -> list[str]:
        names = [HOST, "localhost"]
        hosts = [f"{name}:{self.port}" for name in names]
        if self.port == 80:  # a browser leaves that port out
            hosts += names
        return hosts


class _EditRequest(msgspec.Struct):
    revision: int
    edit: Edit


class _SolveRequest(msgspec.Struct):
    revision: int
    aim: Aim


class _SaveRequest(msgspec.Struct):
    revision: int
    files: list[Count]


class _WhatIf(msgspec.Struct):
    move: Move | None = None


def listen(port: int) -> socket.socket:
    """A socket that listens on loopback. Port 0 takes any free one.

    Raises:
        InputError: If the port is taken or forbidden.
    """
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        fault = "it is in use"
        if error.errno != errno.EADDRINUSE:
            fault = os.strerror(error.errno or errno.EIO)
        advice = "Give another --port, or none for any that is free."
        raise InputError(f"cannot listen on port {port}: {fault}. {advice}") from error


def serve(session: Session, guard: Guard, listener: socket.socket) -> None:
    """Answer requests until Ctrl-C."""
    # Waitress warns whenever a request has to wait for a thread, which is no fault here.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = create_server(
        create_app(session, guard),
        sockets=[listener],
        threads=THREADS,
        max_request_body_size=MOST_REQUEST_BYTES,
    )
    # The case lives as long as the server. Searching it for garbage would stall a move at times.
    gc.freeze()
    server.run()


def create_app(session: Session, guard: Guard) -> Flask:
    """The application of one session. Everything in it lies under the guard's token."""
    app = Flask(__name__, static_folder=None)
    app.register_blueprint(_files(), url_prefix=f"/{guard.token}")
    app.register_blueprint(_interface(session), url_prefix=f"/{guard.token}/api")

    @app.before_request
    def refuse_strangers() -> Response | None:
        headers = request.headers
        reason = guard.reason_to_refuse(
            headers.get("Host", ""), headers.get("Origin"), request.path
        )
        if reason:
            return Response(reason, 403, mimetype="text/plain")
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(RESPONSE_HEADERS)
        return response

    app.register_error_handler(InputError, lambda error: _refusal(error, 400))
    app.register_error_handler(DeclinedError, lambda error: _refusal(error, 400))
    app.register_error_handler(OutOfStepError, lambda error: _refusal(error, 409))
    return app


def _files() -> Blueprint:
    files = Blueprint("files", __name__)

    @files.get("/")
    @files.get("/static/<name>")
    def static_file(name: str = "index.html") -> Response:
        return send_from_directory(STATIC, name, mimetype=_MEDIA_TYPES.get(Path(name).suffix))

    @files.get("/palette.css")
    def colours() -> Response:
        return Response(render_template("palette.css", palette=palette), mimetype="text/css")

    return files


def _interface(session: Session) -> Blueprint:
    api = Blueprint("api", __name__)

    @api.get("/layout")
    def layout() -> Response:
        return _json(session.layout())

    @api.get("/state")
    def state() -> Response:
        return _json(session.state())

    @api.get("/pulse")
    def pulse() -> Response:
        return _json(session.pulse())

    @api.get("/files")
    def files() -> Response:
        return _json(session.file_statuses())

    @api.get("/starts/<int:task>")
    def starts(task: int) -> Response:
        return _json(session.snapshot.starts(task, rules_only="rules_only" in request.args))

    @api.post("/assessment")
    def assessment() -> Response:
        return _json(session.snapshot.assessment(_body(_WhatIf).move))

    @api.post("/outlook")
    def outlook() -> Response:
        return _json(session.outlook(_body(_WhatIf).move))

    @api.post("/edit")
    def edit() -> Response:
        body = _body(_EditRequest)
        session.edit(body.revision, body.edit)
        return state()

    @api.post("/solve")
    def solve() -> Response:
        body = _body(_SolveRequest)
        session.solve(body.revision, body.aim)
        return state()

    @api.post("/stop")
    def stop() -> Response:
        session.stop()
        return state()

    @api.post("/save")
    def save() -> Response:
        body = _body(_SaveRequest)
        return _json(session.save(body.revision, body.files))

    return api


def _body(shape: type[Body]) -> Body:
    try:
        return msgspec.json.decode(request.get_data(), type=shape)
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise InputError(f"the request is not understood: {error}") from error
    except RecursionError:
        raise InputError("the request is not understood: it is nested too deeply") from None


def _json(document: Any, status: int = 200) -> Response:
    content = msgspec.json.encode(document, enc_hook=lambda number: number.item())  # NumPy's own
    return Response(content, status, mimetype="application/json")


def _refusal(error: Exception, status: int) -> Response:
    return _json({"error": one_line(sentence_case(str(error)))}, status)
