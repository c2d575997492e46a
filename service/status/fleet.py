"""Follows every station on a broker. Whatever arrives is another machine's word, and is checked."""

import json
import threading
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from paho.mqtt.client import MQTTMessage

from service.ground.errors import StationError
from service.status.broker import Broker
from service.status.model import HEARTBEAT_S, Status, read_topic, salvage_status
from service.status.settings import MqttSettings

Condition = Literal["stale", "offline", "online"]

STALE_S = 3 * HEARTBEAT_S
_MAX_PAYLOAD_BYTES = 10_000
_CONNECT_S = 5
_SETTLE_S = 0.5


@dataclass(frozen=True)
class Sighting:
    """What is known of one station. `status` holds only the fields that it sent."""

    station: str
    available: bool = True
    status: Status | None = None
    sent_s: float | None = None
    problem: str | None = None

    @property
    def age_s(self) -> float | None:
        return None if self.sent_s is None else time.monotonic() - self.sent_s

    @property
    def condition(self) -> Condition:
        if not self.available:
            return "offline"
        age_s = self.age_s
        return "stale" if age_s is None or age_s > STALE_S else "online"


class Fleet:
    """A context manager; entering waits for what the broker has retained."""

    def __init__(self, settings: MqttSettings, folder: Path) -> None:
        self.broker = Broker(settings, folder, self._subscribe, self._hear)
        self._subscribed = threading.Event()
        self.broker.client.on_subscribe = lambda *_: self._subscribed.set()
        self._stations: dict[str, Sighting] = {}
        self._retained = 0

    def sightings(self) -> list[Sighting]:
        return [sighting for _, sighting in sorted(self._stations.copy().items())]

    def __enter__(self) -> Self:
        self.broker.start()
        if problem := self.broker.wait(_CONNECT_S):
            self.broker.stop()
            raise StationError(problem)
        self._subscribed.wait(_CONNECT_S)
        # MQTT does not mark the end of the retained messages.
        counted = -1
        while counted != self._retained:
            counted = self._retained
            time.sleep(_SETTLE_S)
        return self

    def __exit__(self, *exception: object) -> None:
        self.broker.stop()

    def _subscribe(self) -> None:
        self.broker.client.subscribe([("cit/+/availability", 0), ("cit/+/status", 0)])

    def _hear(self, message: MQTTMessage) -> None:
        self._retained += message.retain
        station, leaf = read_topic(message.topic)
        known = self._stations.get(station, Sighting(station))
        if not message.payload:
            # Clearing a retained topic is how a station is retired.
            self._stations.pop(station, None)
        elif leaf == "availability":
            self._stations[station] = replace(known, available=message.payload == b"online")
        else:
            status, problem = _read_status(bytes(message.payload))
            sent_s = time.monotonic() if not message.retain else _sent_s(status)
            self._stations[station] = replace(known, status=status, sent_s=sent_s, problem=problem)


def _read_status(payload: bytes) -> tuple[Status | None, str | None]:
    try:
        fields = json.loads(payload) if len(payload) <= _MAX_PAYLOAD_BYTES else None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        return None, f"unreadable status: {payload[:40].decode(errors='replace')}"
    # A later version may add fields.
    status, invalid = salvage_status({n: fields[n] for n in fields.keys() & Status.model_fields})
    return status, f"invalid {', '.join(invalid)}" if invalid else None


def _sent_s(status: Status | None) -> float | None:
    """A retained message may be of any age, so only here is the station's own clock believed."""
    if status is None or status.time is None:
        return None
    return time.monotonic() - max(0.0, (datetime.now(UTC) - status.time).total_seconds())
