"""Changes to `station.toml` that keep its owner's comments and layout."""

import contextlib
import re
import tempfile
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from service.files.toml import toml_text
from service.ground.atomic import write_atomically
from service.settings.config import Config, load_config
from service.settings.home import Home

# By dotted name, such as "screen.width_cm". None removes a setting, or a whole section.
Changes = Mapping[str, Any]
_Name = tuple[str, ...]


def edited(home: Home, changes: Changes) -> tuple[str, Config]:
    """Return the file as it would be, and its settings. Raises InputError if they are wrong."""
    path, text = home.folder / "station.toml", ""
    if path.exists():
        load_config(path)
        text = toml_text(path)
    for dotted, value in changes.items():
        name = tuple(dotted.split("."))
        text = _without(text, name) if value is None else _with(text, name, value)
    # Read back as it will be at the next start.
    with tempfile.TemporaryDirectory() as folder:
        (draft := Path(folder, "The settings")).write_bytes(text.encode())
        return text, load_config(draft)


def store(home: Home, text: str) -> None:
    write_atomically(home.folder / "station.toml", text.encode())
    home.reload()


def _with(text: str, name: _Name, value: Any) -> str:
    """A setting goes where its example stands, so that it is beside the comment on it."""
    for part, line in ((name[:-1], _heading(name[:-1])), (name, _assignment(name))):
        if part not in _names(text):
            text = _toggled(text, part, f"^#(?={line})", "")
    table: Any
    table = document = tomlkit.parse(text)
    for depth, key in enumerate(name[:-1], 2):
        if key not in table:
            table[key] = tomlkit.table(is_super_table=depth < len(name))
        table = table[key]
    table[name[-1]] = value
    return tomlkit.dumps(document)


def _without(text: str, name: _Name) -> str:
    """What is removed becomes an example again, with any comment on its line."""
    for each in sorted((n for n in _names(text) if n[: len(name)] == name), reverse=True):
        text = _toggled(text, each, rf"^[ \t]*(?={_heading(each)}|{_assignment(each)})", "#")
    if name not in _names(text):
        return text
    table: Any
    table = document = tomlkit.parse(text)
    for key in name[:-1]:
        table = table[key]
    del table[name[-1]]
    return tomlkit.dumps(document)


def _heading(name: _Name) -> str:
    return re.escape(f"[{'.'.join(name)}]")


def _assignment(name: _Name) -> str:
    return re.escape(name[-1]) + r"[ \t]*="


def _toggled(text: str, name: _Name, place: str, mark: str) -> str:
    """Put `mark` at the first `place` where that adds or removes `name`, and nothing beside it."""
    before = _names(text)
    own = {name[:depth] for depth in range(1, len(name) + 1)}
    for found in re.finditer(place, text, re.MULTILINE):
        changed = text[: found.start()] + mark + text[found.end() :]
        with contextlib.suppress(tomllib.TOMLDecodeError):
            if name in (differing := before ^ _names(changed)) and differing <= own:
                return changed
    return text


def _names(text: str) -> set[_Name]:
    def walk(table: Mapping[str, Any], above: _Name) -> Iterator[_Name]:
        for key, value in table.items():
            yield (*above, key)
            if isinstance(value, dict):
                yield from walk(value, (*above, key))

    return set(walk(tomllib.loads(text), ()))
