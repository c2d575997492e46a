"""Pages that answer a form are fetched by a redirect, so that Back never offers to resend it."""

import secrets
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

_MOST_HELD = 8
_TICKET = "answer"


@dataclass(frozen=True)
class _Held:
    reader: str | None
    path: str
    body: bytes
    status: int


class Answers:
    """In memory only, since a search or a refused form holds words of a case."""

    def __init__(self) -> None:
        self._held: dict[str, _Held] = {}

    def redirected(self, request: Request, response: Response) -> Response:
        """What to send in reply to a POST."""
        if isinstance(response, RedirectResponse):
            # Something was done, so what is held may be out of date, or erased.
            self.forget()
        # A program has no Back button, and is answered at once.
        is_browser = "text/html" in request.headers.get("accept", "")
        if not (is_browser and isinstance(response, HTMLResponse)):
            return response
        ticket, path = secrets.token_urlsafe(), request.url.path
        held = _Held(_reader(request), path, bytes(response.body), response.status_code)
        self._held = dict([*list(self._held.items())[1 - _MOST_HELD :], (ticket, held)])
        address = request.url.include_query_params(**{_TICKET: ticket})
        return RedirectResponse(f"{path}?{address.query}", 303)

    def find(self, request: Request) -> Response | None:
        held = self._held.get(request.query_params.get(_TICKET, ""))
        if held is None or (held.reader, held.path) != (_reader(request), request.url.path):
            return None
        return HTMLResponse(held.body, held.status)

    def forget(self) -> None:
        self._held = {}


def _reader(request: Request) -> str | None:
    return request.state.sign_in.cookie if request.state.sign_in else None
