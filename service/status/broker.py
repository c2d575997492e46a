"""A connection to the broker that keeps itself up, and can say why it is down."""

import secrets
import ssl
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from service.ground.errors import InputError, StationError
from service.status.settings import MqttSettings

_KEEPALIVE_S = 15
_RETRY_S = 1, 8
# What Python 3.13 and later insist on, by OpenSSL's code for its absence.
_LACKING = {
    79: "its authority's certificate lacks basicConstraints=critical,CA:TRUE",
    85: "it lacks authorityKeyIdentifier=keyid",
    86: "its authority's certificate lacks subjectKeyIdentifier=hash",
    89: "its authority's certificate lacks basicConstraints=critical,CA:TRUE",
    92: "its authority's certificate lacks keyUsage=critical,keyCertSign,cRLSign",
}


class Broker:
    """Set a will on `client`, if any, before `start`. Callbacks run in the network's thread.

    `problem` says why there is no connection; it is None while connected, and before the first
    attempt has ended.
    """

    def __init__(
        self,
        settings: MqttSettings,
        folder: Path,
        on_connect: Callable[[], None] = lambda: None,
        on_message: Callable[[MQTTMessage], None] = lambda message: None,
    ) -> None:
        self._settings = settings
        self._on_connect = on_connect
        self._answered = threading.Event()
        self.name = "{}:{}".format(*settings.address)
        self.problem: str | None = None
        # Reconnecting under the same id makes the broker drop a half-dead earlier connection.
        self.client = Client(CallbackAPIVersion.VERSION2, client_id=f"cit{secrets.token_hex(8)}")
        # An exception in a callback would otherwise end the network's thread for good.
        self.client.suppress_exceptions = True
        self.client.on_connect = lambda _, __, ___, reason, ____: self._connected(reason)
        self.client.on_connect_fail = lambda *_: self._unreachable(sys.exception())
        self.client.on_disconnect = lambda *_: self._disconnected()
        self.client.on_message = lambda _, __, message: on_message(message)
        self.client.reconnect_delay_set(*_RETRY_S)
        if settings.username:
            self.client.username_pw_set(settings.username, settings.password(folder))
        if settings.encrypted:
            self.client.tls_set_context(_tls_context(settings, folder))

    def start(self) -> None:
        self.client.connect_async(*self._settings.address, keepalive=_KEEPALIVE_S)
        self.client.loop_start()

    def wait(self, timeout_s: float) -> str | None:
        """Wait for the first attempt to end, and return the problem, if any."""
        if not self._answered.wait(timeout_s):
            self._note("does not answer. Check host and port, and the network.")
        return self.problem

    def stop(self) -> None:
        connected = self.client.is_connected()
        self.client.on_disconnect = None
        self.client.disconnect()
        # The network's thread may be stuck in a connection attempt; nobody should wait for that.
        stopper = threading.Thread(target=self._release, daemon=True)
        stopper.start()
        stopper.join(2 if connected else 0.1)

    def _release(self) -> None:
        self.client.loop_stop()
        # paho would leave its wake-up sockets to the garbage collector.
        self.client._reset_sockets()

    def _connected(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._note(f"refused the connection ({reason}). Check the username and password.")
            return
        self.problem = None
        try:
            self._on_connect()
        finally:
            self._answered.set()

    def _unreachable(self, error: BaseException | None) -> None:
        if isinstance(error, ssl.SSLCertVerificationError) and error.verify_code in _LACKING:
            self._note(
                f"has a certificate that is not trusted: {_LACKING[error.verify_code]}. "
                "Make that certificate again with this extension."
            )
        elif isinstance(error, ssl.SSLCertVerificationError):
            self._note(
                f"has a certificate that is not trusted ({error.verify_message}). "
                "Check host and ca_file."
            )
        else:
            cause = getattr(error, "strerror", None) or error
            self._note(f"cannot be reached ({cause}). Check host, port and tls, and that it runs.")

    def _disconnected(self) -> None:
        if self.problem is None:
            self._note("closed the connection. Check that it runs, and whether it needs TLS.")

    def _note(self, problem: str) -> None:
        self.problem = f"The broker at {self.name} {problem}"
        self._answered.set()


def broker_problem(settings: MqttSettings, folder: Path, timeout_s: float = 5) -> str | None:
    """Connect once, publishing nothing, and say what went wrong, if anything."""
    try:
        broker = Broker(settings, folder)
    except StationError as error:
        return str(error)
    broker.start()
    try:
        return broker.wait(timeout_s)
    finally:
        broker.stop()


class _ClosingSocket(ssl.SSLSocket):
    """paho leaves the socket of a failed handshake open."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(settings: MqttSettings, folder: Path) -> ssl.SSLContext:
    ca_file = folder / settings.ca_file if settings.ca_file else None
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError(
            f"{ca_file} is missing or is not a PEM certificate. Correct ca_file under [mqtt]."
        ) from None
    context.sslsocket_class = _ClosingSocket
    return context
