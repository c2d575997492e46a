"""`station.toml`, and settings given on the command line."""

import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from analysis.settings import AnalysisSettings
from device.settings import HeadsetSettings
from display.settings import ScreenSettings
from service.files.toml import read_toml
from service.ground.errors import InputError
from service.languages.codes import language_code
from service.protocols import PROTOCOLS
from service.settings.console import ConsoleSettings
from service.status.settings import MqttSettings

Model = TypeVar("Model", bound=BaseModel)


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _language(typed: str) -> str:
    try:
        return language_code(typed)
    except InputError as error:
        raise ValueError(str(error)) from None


class StationSettings(_Section):
    name: str = Field(
        default="station", min_length=1, max_length=64, description="Its name over MQTT"
    )
    mains_hz: Literal[50, 60] = Field(default=50, description="The local mains frequency")
    language: Annotated[str, AfterValidator(_language)] = Field(
        default="en", description="The usual [language](languages.md) of the people tested"
    )
    patience_s: float = Field(
        default=600, gt=0, description="How long a session waits for a lost headset or screen"
    )


class Simulation(_Section):
    """The simulated person who takes a test."""

    subject: Literal["knowing", "naive"] = Field(
        default="knowing", description="What the person knows"
    )
    responder: Literal["clear", "any", "blinker"] = Field(
        default="clear", description="Which part of the simulated population they come from"
    )
    population: Literal["hard", "jewels", "rehearsed"] = Field(
        default="hard", description="The simulated population"
    )
    known_probes: int | None = Field(
        default=None, ge=1, description="A knowing person knows only this many of the probes"
    )
    practised: bool = Field(
        default=False, description="A countermeasure slows the presses by only 44 ms"
    )
    countermeasure: bool = Field(
        default=False, description="Respond covertly to two irrelevants a probe"
    )


class Config(_Section):
    station: StationSettings = StationSettings()
    headset: HeadsetSettings = HeadsetSettings()
    screen: ScreenSettings = ScreenSettings()
    console: ConsoleSettings = ConsoleSettings()
    mqtt: MqttSettings | None = None
    simulation: Simulation = Simulation()
    # These two hold only what the owner wrote, since each protocol has defaults of its own.
    protocols: dict[str, dict[str, Any]] = {}
    analysis: dict[str, Any] = {}


def load_config(path: Path) -> Config:
    """Read the file; a station without one has the defaults."""
    config = validated(Config, read_toml(path) if path.exists() else {}, path.name)
    validated(AnalysisSettings, config.analysis, f"{path.name}, [analysis]")
    for name, settings in config.protocols.items():
        protocol = chosen(PROTOCOLS, name, "protocol")
        validated(protocol, settings, f"{path.name}, [protocols.{name}]")
    return config


def validated(model: type[Model], values: Mapping[str, Any], place: str) -> Model:
    """Build `model`, or raise InputError naming the first wrong setting."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        name = ".".join(map(str, first["loc"]))
        if first["type"] == "extra_forbidden":
            close = get_close_matches(str(first["loc"][-1]), _field_names(model), n=1)
            remedy = f"Did you mean '{close[0]}'?" if close else "Correct or remove it."
            raise InputError(f"{place}: there is no setting '{name}'. {remedy}") from None
        cause = first["msg"].removeprefix("Value error, ").rstrip(".")
        given = "" if isinstance(first["input"], dict) else f" = {first['input']!r:.60}"
        where = f"{place}, {name}{given}" if name else place
        raise InputError(f"{where}: {cause}. Correct the setting.") from None


def _field_names(model: type[BaseModel]) -> list[str]:
    schema = model.model_json_schema()
    parts = [schema, *schema.get("$defs", {}).values()]
    return [name for part in parts for name in part.get("properties", {})]


def chosen(table: Mapping[str, Any], name: str, what: str) -> Any:
    if name not in table:
        raise InputError(f"There is no {what} '{name}'. Choose from: {', '.join(table)}.")
    return table[name]


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay settings over one another, the last on top."""
    result: dict[str, Any] = {}
    for layer in layers:
        for name, value in layer.items():
            nested = isinstance(value, Mapping) and isinstance(result.get(name), Mapping)
            result[name] = merged(result[name], value) if nested else value
    return result


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn `limits.eye_uv=200` and the like into nested settings."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"'{assignment}' is no setting. Write NAME=VALUE.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        for part in reversed(name.split(".")):
            value = {part: value}
        settings = merged(settings, value)
    return settings
