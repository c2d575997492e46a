"""Calls on the system bus, with their failures in plain words."""

import time
from collections.abc import Callable
from typing import Any, Self

from jeepney import DBusAddress, HeaderFields, Message, MessageType, new_method_call
from jeepney.io.blocking import open_dbus_connection

from service.ground.errors import StationError

PATIENCE_S = 25.0
_ABSENT = ("ServiceUnknown", "NameHasNoOwner", "NoSuchUnit", "Spawn.")
_REFUSED = ("AccessDenied", "NotAuthorized", "PermissionDenied", "AuthorizationRequired")

Objects = dict[str, dict[str, dict[str, Any]]]


class BusError(StationError):
    """`name` is the service's own for what went wrong."""

    name = ""


class Service:
    """One service, on a connection of its own. `title` is what an examiner would call it."""

    def __init__(self, name: str, title: str) -> None:
        self._name, self._title = name, title
        # Given each call that the service makes back, while it is being waited for.
        self.answer: Callable[[Message], Message] | None = None

    def __enter__(self) -> Self:
        try:
            self._connection = open_dbus_connection("SYSTEM", auth_timeout=PATIENCE_S)
        except (OSError, ValueError, RuntimeError) as error:
            raise self._error("ServiceUnknown", "") from error
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def call(
        self,
        path: str,
        method: str,
        signature: str = "",
        *arguments: Any,
        patience_s: float = PATIENCE_S,
    ) -> tuple[Any, ...]:
        """`method` begins with its interface. A variant is a pair of signature and value."""
        interface, _, member = method.rpartition(".")
        address = DBusAddress(path, self._name, interface)
        serial = next(self._connection.outgoing_serial)
        deadline_s = time.monotonic() + patience_s
        try:
            self._connection.send(new_method_call(address, member, signature, arguments), serial)
            while True:
                reply = self._connection.receive(timeout=max(0, deadline_s - time.monotonic()))
                if reply.header.fields.get(HeaderFields.reply_serial) == serial:
                    break
                if reply.header.message_type is MessageType.method_call and self.answer:
                    self._connection.send(self.answer(reply))
        except OSError as error:
            raise self._error("NoReply", "it does not answer") from error
        if reply.header.message_type is MessageType.error:
            words = str(reply.body[0]) if reply.body else ""
            raise self._error(reply.header.fields[HeaderFields.error_name], words)
        body: tuple[Any, ...] = reply.body
        return body

    def properties(self, path: str, interface: str) -> dict[str, Any]:
        return plain(self.call(path, "org.freedesktop.DBus.Properties.GetAll", "s", interface)[0])

    def switch_on(self, path: str, interface: str, name: str) -> None:
        self.call(path, "org.freedesktop.DBus.Properties.Set", "ssv", interface, name, ("b", True))

    def objects(self, root: str) -> Objects:
        """Every object's properties, by path and then by interface."""
        (found,) = self.call(root, "org.freedesktop.DBus.ObjectManager.GetManagedObjects")
        return {
            path: {interface: plain(values) for interface, values in found[path].items()}
            for path in sorted(found)
        }

    def _error(self, name: str, words: str) -> BusError:
        if any(part in name for part in _ABSENT):
            text = f"This machine has no {self._title}. The station's own image has one."
        elif any(part in name for part in _REFUSED):
            text = f"The {self._title} does not let the station do that. Run the installer again."
        else:
            cause = words.strip().rstrip(".") or name.rpartition(".")[2]
            text = f"The {self._title} failed ({cause}). Try again, or restart the station."
        error = BusError(text)
        error.name = name
        return error


def plain(variants: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, (_, value) in variants.items()}
