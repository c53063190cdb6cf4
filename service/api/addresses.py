"""Where callers reach the service, which behind a proxy is not where it listens."""

from urllib.parse import unquote, urlsplit

from fastapi import Request
from fastapi.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.settings import Settings


def base_url(request: Request, settings: Settings) -> str:
    """Without a final slash. A proxy's word is taken only where it makes the address safer."""
    own = request.base_url
    if request.headers.get("x-forwarded-proto", "").startswith("https"):
        own = own.replace(scheme="https")
    return settings.public_url or str(own).rstrip("/")


class Published:
    """Takes the sub-path off requests, if the proxy has not, and puts it on every `Location`."""

    def __init__(self, app: ASGIApp, public_url: str | None) -> None:
        self._app = app
        self._base = public_url or ""
        self._prefix = unquote(urlsplit(self._base).path)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_located(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [
                    (name, self._located(value) if name == b"location" else value)
                    for name, value in message["headers"]
                ]
            await send(message)

        if self._prefix and scope["type"] == "http":
            if scope["path"] == self._prefix:
                return await RedirectResponse(f"{self._base}/")(scope, receive, send)
            if scope["path"].startswith(f"{self._prefix}/"):
                scope["path"] = scope["path"].removeprefix(self._prefix)
        return await self._app(scope, receive, send_located)

    def _located(self, address: bytes) -> bytes:
        """Starlette's redirects name the scheme and host that it sees, which are the proxy's."""
        parts = urlsplit(address)
        path = b"/" + parts.path.lstrip(b"/")
        return self._base.encode() + path + (parts.query and b"?" + parts.query)
