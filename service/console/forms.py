"""Read a posted form, within limits and never by way of the disk."""

from dataclasses import dataclass, field

from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import FormParser, MultiPartException, MultiPartParser
from starlette.requests import Request

from service.ground.errors import InputError

FORM_LIMIT_MB = 1
UPLOAD_LIMIT_MB = 100
_MOST_FIELDS = 5000
_MOST_FILES = 1000


@dataclass(frozen=True)
class Form:
    fields: dict[str, list[str]] = field(default_factory=dict)
    files: dict[str, dict[str, bytes]] = field(default_factory=dict)

    def exact(self, name: str) -> str:
        """The value as typed, for a passphrase."""
        return self.fields.get(name, [""])[0]

    def text(self, name: str) -> str:
        return self.exact(name).replace("\r\n", "\n").strip()

    def required(self, name: str, label: str, *, longest: int = 200) -> str:
        value = self.text(name)
        if not value:
            raise InputError(f"The {label} is missing. Fill it in.")
        if len(value) > longest:
            raise InputError(f"The {label} has {len(value)} characters. Use {longest} or fewer.")
        return value

    def all(self, name: str) -> list[str]:
        return self.fields.get(name, [])

    def uploads(self, name: str) -> dict[str, bytes]:
        """Contents by file name."""
        return self.files.get(name, {})

    def confirmed(self, name: str, remedy: str) -> None:
        if not self.text(name):
            raise InputError(f"This needs your confirmation. {remedy}")


class _InMemoryParser(MultiPartParser):
    # At zero a spooled file never rolls over to the disk, as by default it does at 1 MB.
    spool_max_size = 0


async def read_form(request: Request, limit_mb: int) -> Form:
    length = request.headers.get("content-length", "")
    # The server passes on no more than the declared length, so this bounds the memory used.
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise HTTPException(411, "The form did not state its size. Use an ordinary browser.")
    if int(length) > limit_mb * 2**20:
        raise HTTPException(413, f"That is over the limit of {limit_mb} MB. Send less at a time.")
    headers, stream = request.headers, request.stream()
    try:
        if headers.get("content-type", "").startswith("multipart/form-data"):
            parts = await _InMemoryParser(
                headers, stream, max_files=_MOST_FILES, max_fields=_MOST_FIELDS
            ).parse()
        else:
            parts = await FormParser(headers, stream, max_fields=_MOST_FIELDS).parse()
    except MultiPartException as error:
        raise HTTPException(400, f"The form cannot be read. {error.message}") from error
    form = Form()
    for name, value in parts.multi_items():
        if not isinstance(value, UploadFile):
            form.fields.setdefault(name, []).append(value)
        elif value.filename:
            form.files.setdefault(name, {})[value.filename] = await value.read()
            await value.close()
    await parts.close()
    return form
