"""What every request must pass before any page sees it, so that no route can be left open."""

import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.console.access import Access

# The sign-in page, with what it needs to be drawn, and the restoring of a first vault.
PUBLIC = frozenset({"/sign-in", "/restore", "/static/console.css", "/static/icon.svg"})
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def cookie_name(request: HTTPConnection) -> str:
    """Browsers share cookies among a host's ports, so two stations on one need two names."""
    prefix = "__Host-" if request.scope["scheme"] == "https" else ""
    return f"{prefix}cit-{request.scope['server'][1]}"


class Guard:
    def __init__(self, app: ASGIApp, access: Access, names: frozenset[str]) -> None:
        self.app, self._access, self._names = app, access, names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = HTTPConnection(scope)
        request.state.sign_in = self._access.find(request.cookies.get(cookie_name(request), ""))
        await (self._refusal(request) or self.app)(scope, receive, send_protected)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        if not self._is_own_host(request):
            return PlainTextResponse(
                "The station does not know itself by this name. Use the address on its screen, "
                "or add the name to `names` under [console] in station.toml.",
                400,
            )
        if _is_cross_site(request):
            return PlainTextResponse("Another site cannot act on this station.", 403)
        if request.state.sign_in or request.scope["path"] in PUBLIC:
            return None
        if is_refresh(request):
            return PlainTextResponse("The station is locked.", 401)
        return RedirectResponse("/sign-in", 303)

    def _is_own_host(self, request: HTTPConnection) -> bool:
        try:
            host = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
            if host.removesuffix(".") in self._names:
                return True
            address = ipaddress.ip_address(host)
        except ValueError:
            return False
        return address.is_loopback or str(address) == request.scope["server"][0]


def is_refresh(request: HTTPConnection) -> bool:
    """Whether the page's script is asking, rather than the examiner."""
    return "x-refresh" in request.headers


def _is_cross_site(request: HTTPConnection) -> bool:
    headers = request.headers
    own = f"{request.scope['scheme']}://{headers['host']}"
    if headers.get("origin", own).lower() != own.lower():
        return True
    if headers.get("sec-fetch-site", "none") in ("none", "same-origin"):
        return False
    # A link from elsewhere may lead to the front door, and no further.
    is_link = request.scope["method"] == "GET" and headers.get("sec-fetch-mode") == "navigate"
    return not (is_link and request.scope["path"] in ("/", "/sign-in"))
