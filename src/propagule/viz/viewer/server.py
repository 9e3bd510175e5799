"""Serve the page to this computer alone, with nothing fetched and nothing reported."""

import os
import socket
import threading
import warnings
import webbrowser
from typing import Any
from urllib.parse import urlsplit

from propagule.errors import ScenarioError
from propagule.parts.values import whole_number
from propagule.scenarios import Scenario

_HOST, _USUAL_PORT = "127.0.0.1", 8765
_SETTINGS = {
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_ASSETS_PROXY": "True",
    "SOLARA_MODE": "production",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "Propagule",
    # A tab that vanished without closing gives up its model.
    "SOLARA_KERNEL_CULL_TIMEOUT": "10m",
    "SOLARA_APP": f"{__name__}:page",
}
# Solara looks the page up by name.
page: Any = None


def serve(scenario: Scenario, seed: int, port: int | None, open_browser: bool) -> None:
    """Until Ctrl-C."""
    global page
    with _listening(port) as listener:
        os.environ.update(_SETTINGS)
        import uvicorn
        from solara.server import settings
        from solara.server.starlette import app

        from propagule.viz.viewer.page import Viewer

        # In case Solara had read its settings before.
        settings.telemetry.mixpanel_enable = False
        warnings.filterwarnings("ignore", "Cookies with samesite")
        page = Viewer(scenario, seed)
        address = f"http://{_HOST}:{listener.getsockname()[1]}"
        print(f"The viewer is at {address}. Stop it with Ctrl-C.", flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        config = uvicorn.Config(_local_only(app), log_level="error", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([listener])


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_HOST, _USUAL_PORT if port is None else _checked(port)))
    except OSError as error:
        if port is None:
            return socket.create_server((_HOST, 0))
        about = f"{port} cannot be used: {os.strerror(error.errno or 0)}. Choose another."
        raise ScenarioError(about, path="port") from None


def _checked(port: int) -> int:
    if whole_number(port, "port", 0) > 65535:
        raise ScenarioError(f"{port} is out of range; give 0 to 65535.", path="port")
    return port


def _local_only(app: Any) -> Any:
    """Refuse other sites' pages, which a browser would let reach a port on loopback."""
    from starlette.datastructures import Headers
    from starlette.responses import PlainTextResponse

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or _is_local(Headers(scope=scope)):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Open the viewer at 127.0.0.1.", 403)(scope, receive, send)

    return guarded


def _is_local(headers: Any) -> bool:
    host = headers.get("host", "")
    same_origin = urlsplit(headers.get("origin", f"//{host}")).netloc == host
    return same_origin and host.rsplit(":", 1)[0] in (_HOST, "localhost")
