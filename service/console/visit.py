"""One request, as a view sees it."""

import base64
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Any, get_args

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from service import __version__
from service.console.access import IN_TEST, SHORTEST_PASSPHRASE, Access, SignIn
from service.console.forms import UPLOAD_LIMIT_MB, Form
from service.console.guard import is_refresh
from service.console.typed_table import shown_roles
from service.ground.errors import InputError, StationError
from service.ground.stimuli import RowRole
from service.languages.messages import Text
from service.report.html import template_environment
from service.report.names import METHOD_NAMES, PROTOCOL_NAMES, protocol_words, title, with_titles
from service.report.pictures import thumbnail
from service.session.listing import Listed
from service.session.result import NOT_VALIDATED, PLAIN_WORDS, SIMULATED
from service.session.session import MAX_NOTE_CHARACTERS
from service.station import Station
from service.vault import Vault

_ROWS_A_PAGE = 50


def _thumbnail(picture: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(thumbnail(picture)).decode()}"


def local_moment(wall: datetime) -> str:
    return f"{wall.astimezone():%Y-%m-%d %H:%M}"


_TEMPLATES = template_environment("service.console")
_TEMPLATES.filters.update(
    moment=local_moment,
    thumbnail=_thumbnail,
    protocol_words=protocol_words,
    method_title=partial(title, METHOD_NAMES),
    protocol_title=partial(title, PROTOCOL_NAMES),
)
_TEMPLATES.globals.update(
    IN_TEST=IN_TEST,
    MAX_NOTE_CHARACTERS=MAX_NOTE_CHARACTERS,
    NOT_VALIDATED=NOT_VALIDATED,
    PLAIN_WORDS=PLAIN_WORDS,
    ROW_ROLES=get_args(RowRole),
    SHORTEST_PASSPHRASE=SHORTEST_PASSPHRASE,
    SIMULATED=SIMULATED,
    UPLOAD_LIMIT_MB=UPLOAD_LIMIT_MB,
    Text=Text,
    VERSION=__version__,
    shown_roles=shown_roles,
)


@dataclass
class Visit:
    """With `error`, a page is drawn again around the `form` that was refused."""

    request: Request
    station: Station
    access: Access
    form: Form = field(default_factory=Form)
    error: str = ""

    @property
    def sign_in(self) -> SignIn:
        """Guard lets only the sign-in page be reached without one."""
        sign_in: SignIn = self.request.state.sign_in
        return sign_in

    @property
    def vault(self) -> Vault:
        if (vault := self.station.vault) is None:
            raise StationError("The station has locked. Sign in again.")
        return vault

    @property
    def address(self) -> str:
        return self.request.client.host if self.request.client else ""

    def session(self) -> Listed:
        """The session that the path names."""
        try:
            return Listed.of(self.vault.session(self.request.path_params["id"]))
        except InputError:
            raise InputError("There is no such session. Look for it under Sessions.") from None

    def require_no_test(self, what: str) -> None:
        if self.station.view.state in IN_TEST:
            raise StationError(f"A test is under way. Finish or stop it before {what}.")

    def page(self, name: str, **values: Any) -> Response:
        sign_in, notice = self.request.state.sign_in, ""
        if sign_in and not is_refresh(self.request):
            notice, sign_in.notice = sign_in.notice, ""
        vault = self.station.vault
        context = {
            "page": name,
            "station_name": self.station.home.config.station.name,
            "examiner": vault.examiner if vault and sign_in else None,
            "token": sign_in.form_token if sign_in else "",
            "view": self.station.view,
            "form": self.form,
            "error": with_titles(self.error),
            "notice": notice,
            "session": None,
            "unsent": sign_in.unsent if sign_in else {},
        }
        return HTMLResponse(_TEMPLATES.get_template(f"{name}.html").render(context | values))

    def go(self, path: str, notice: str = "") -> Response:
        if notice:
            self.sign_in.notice = notice
        return RedirectResponse(path, 303)

    def paged(self, rows: list[Any]) -> dict[str, Any]:
        """The part of a long list that is asked for, with what its links need."""
        asked = self.form.text("page") or self.request.query_params.get("page", "")
        pages = max(1, -(-len(rows) // _ROWS_A_PAGE))
        number = min(max(int(asked[:9]), 1), pages) if asked.isdecimal() else 1
        start = (number - 1) * _ROWS_A_PAGE
        return {"rows": rows[start : start + _ROWS_A_PAGE], "number": number, "pages": pages}


def attachment(name: str) -> dict[str, str]:
    """`name` must be of the station's making, never a user's text."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}
