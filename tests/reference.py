"""Rewrites the generated part of the two reference pages: `python -m tests.reference`."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel

from analysis.settings import AnalysisSettings
from service.cli.main import main
from service.protocols import PROTOCOLS
from service.protocols.protocol import Protocol
from service.settings.config import Config

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- Generated from here on by `python -m tests.reference`. -->\n"
COMMON_OPTIONS = {"--home", "--passphrase-file", "--json"}


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(c.replace('|', chr(92) + '|') for c in r)} |\n" for r in lines)


def commands(group, path="cit"):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def command_line():
    parts = []
    for path, command in commands(main):
        assert command.help, f"{path} has no help"
        context = click.Context(command)
        usage = " ".join([path, *command.collect_usage_pieces(context)[1:]])
        text = "\n\n".join(" ".join(part.split()) for part in command.help.split("\n\n"))
        parts.append(f"\n## `{usage}`\n\n{text}\n")
        options = [
            option.get_help_record(context)
            for option in command.params
            if isinstance(option, click.Option) and not COMMON_OPTIONS & {*option.opts}
        ]
        assert all(help_text for _, help_text in options), f"an option of {path} has no help"
        if options:
            rows = [(f"`{name}`", help_text) for name, help_text in options]
            parts.append("\n" + _table(["Option", "Meaning"], rows))
    return "".join(parts)


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"{value:g}" if isinstance(value, float) else json.dumps(value, default=str)


def _settings(model, defaults=None, prefix="", skip=()):
    for name, field in model.model_fields.items():
        default = (
            field.get_default(call_default_factory=True)
            if defaults is None
            else getattr(defaults, name)
        )
        if isinstance(default, BaseModel):
            yield from _settings(type(default), default, f"{prefix}{name}.")
        elif name not in skip or default != skip[name].default:
            assert field.description, f"{model.__name__}.{name} has no description"
            meaning = field.description.rstrip(".")
            if choices := _choices(field.annotation):
                meaning += ": " + ", ".join(f"`{choice}`" for choice in choices)
            shown = "" if default is None else f"`{_toml(default)}`"
            yield f"`{prefix}{name}`", "required" if field.is_required() else shown, meaning


def setting_sections():
    """For each section of `station.toml`, rows of a name, its default and its meaning."""
    sections = {}
    for name, field in Config.model_fields.items():
        for model in (field.annotation, *get_args(field.annotation)):
            if (
                get_origin(model) is None
                and isinstance(model, type)
                and issubclass(model, BaseModel)
            ):
                sections[name] = _settings(model)
    sections["protocols.NAME"] = _settings(Protocol)
    for name, protocol in PROTOCOLS.items():
        sections[f"protocols.{name}"] = _settings(protocol, skip=Protocol.model_fields)
    sections["analysis"] = _settings(AnalysisSettings)
    return sections


def settings():
    return "".join(
        f"\n## `[{name}]`\n\n" + _table(["Setting", "Default", "Meaning"], rows)
        for name, rows in setting_sections().items()
    )


def pages():
    """Each page as it should be."""
    return {
        path: path.read_text().split(MARK)[0] + MARK + generate()
        for path, generate in (
            (DOCS / "command-line.md", command_line),
            (DOCS / "settings.md", settings),
        )
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
