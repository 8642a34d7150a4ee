"""The editor's web server. It answers only this machine, and only those who have its token."""

import secrets
from typing import Any

import flask
import waitress
from pydantic import BaseModel, ValidationError

from seisproj.data import SeisprojError
from seisproj.editor.session import Session
from seisproj.editor.sheets import ChangedOnDisk
from seisproj.engine.outcomes import explain_system_error
from seisproj.project import Project

HOST = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
}


class _Saving(BaseModel):
    rows: list[dict[str, Any]]
    version: str


class _Creating(BaseModel):
    section: str
    name: str
    on: str


class Editor:
    """A listening server. `url` has the token in its path; `serve` answers until `close`."""

    def __init__(self, project: Project, port: int = 0) -> None:
        self.session, self._token = Session(project), secrets.token_urlsafe(24)
        self.app = flask.Flask(__name__, static_url_path=f"/{self._token}")
        self.app.config["MAX_CONTENT_LENGTH"] = 64 * 2**20
        self.app.before_request(self._admit)
        self.app.after_request(_with_headers)
        self.app.register_error_handler(SeisprojError, _refusal)
        self.app.register_error_handler(ValidationError, _refusal)
        self.app.register_error_handler(OSError, _refusal)
        self.app.register_blueprint(_routes(self.session), url_prefix=f"/{self._token}")
        try:
            self._server: Any = waitress.create_server(self.app, host=HOST, port=port)
        except OSError as error:
            raise SeisprojError(
                f"port {port} cannot be used ({error.strerror}); choose another."
            ) from None
        self.port = int(self._server.effective_port)
        self.url = f"http://{HOST}:{self.port}/{self._token}/"

    def serve(self) -> None:
        self._server.run()

    def close(self) -> None:
        self._server.trigger.pull_trigger(
            lambda: self._server.asyncore.close_all(self._server._map)
        )
        self._server.task_dispatcher.shutdown()

    def _admit(self) -> None:
        """A page on another site can send requests here, or point its own name at this address."""
        request, hosts = flask.request, [f"{name}:{self.port}" for name in (HOST, "localhost")]
        token = request.path.split("/")[1].encode(errors="replace")
        origin = request.headers.get("Origin")
        is_ours = origin in [f"http://{host}" for host in hosts]
        if (
            request.headers.get("Host") not in hosts
            or not secrets.compare_digest(token, self._token.encode())
            or not (is_ours or (origin is None and request.method in ("GET", "HEAD")))
        ):
            flask.abort(403, "Open the address that `seisproj edit` printed.")


def _with_headers(response: flask.Response) -> flask.Response:
    for name, value in _HEADERS.items():
        if name != "Content-Security-Policy" or name not in response.headers:
            response.headers[name] = value
    return response


def _refusal(error: Exception) -> tuple[flask.Response, int]:
    message = explain_system_error(error) if isinstance(error, OSError) else str(error)
    return flask.jsonify(error=message), 409 if isinstance(error, ChangedOnDisk) else 400


def _routes(session: Session) -> flask.Blueprint:
    routes = flask.Blueprint("editor", __name__)

    def target() -> str:
        return flask.request.args.get("target", "")

    @routes.get("/")
    def page() -> flask.Response:
        return flask.current_app.send_static_file("editor.html")

    @routes.get("/report")
    def report() -> flask.Response:
        with session.lock:
            response = flask.make_response(session.project.report().read_bytes())
        # Its own script may run, but as a stranger to this server.
        response.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-modals"
        return response

    @routes.get("/api/project")
    def project() -> dict[str, Any]:
        with session.lock:
            return session.refresh()

    @routes.get("/api/sheet")
    def sheet() -> dict[str, Any]:
        with session.lock:
            return session.open(target())

    @routes.get("/api/view")
    def view() -> dict[str, Any]:
        with session.lock:
            return session.view(target(), flask.request.args.get("frame", 0, int))

    @routes.get("/api/state")
    def state() -> dict[str, Any]:
        with session.lock:
            return session.state(target())

    @routes.post("/api/sheet")
    def save() -> dict[str, Any]:
        saving = _Saving.model_validate(flask.request.get_json())
        with session.lock:
            return session.save(target(), saving.rows, saving.version)

    @routes.post("/api/nodes")
    def create() -> dict[str, Any]:
        creating = _Creating.model_validate(flask.request.get_json())
        with session.lock:
            return session.create(creating.section, creating.name, creating.on)

    @routes.post("/api/run")
    def run() -> dict[str, Any]:
        with session.lock:
            session.rerun(target())
        return {}

    return routes
