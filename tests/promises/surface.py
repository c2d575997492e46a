"""What users and their scripts can rely on, as one name a line.

At a release, `python -m tests.promises.surface` adds what is new to `released.txt`. It removes
nothing.
"""

import json
import os
import tempfile
from pathlib import Path
from unittest.mock import patch

import click
import numpy as np

from service.cli.main import main
from service.console.app import PAGES
from service.protocols import example_file
from service.status.discovery import announcements
from service.status.publisher import Publisher
from service.status.settings import parse_broker
from tests.command import cit
from tests.reference import commands, setting_sections
from tests.servers import Mosquitto, wait_until
from tests.service.recordings import writers
from tests.vaults import PASSPHRASE

RELEASED = Path(__file__).with_name("released.txt")
FIXTURES = Path(__file__).parents[1] / "fixtures"
# These are keyed by the user's own items and questions.
_OPEN_ENDED = (".items", ".questionnaire")


def flags():
    for path, command in [("cit", main), *commands(main)]:
        yield f"command {path}"
        for option in command.params:
            if isinstance(option, click.Option):
                for name in (*option.opts, *option.secondary_opts):
                    yield f"flag {path} {name}"
                for choice in getattr(option.type, "choices", ()):
                    yield f"flag {path} {option.opts[0]} {choice}"
                if option.envvar:
                    yield f"variable {option.envvar}"


def settings():
    for section, rows in setting_sections().items():
        yield from (f"setting [{section}] {name.strip('`')}" for name, _, _ in rows)


def routes():
    for page in PAGES:
        yield f"route GET {page.path}"
        if page.submit:
            yield f"route POST {page.path}"


def topics(folder):
    yield from (f"topic {name}" for name in announcements("NAME"))
    broker = Mosquitto(folder)
    broker.start()
    try:
        with broker.subscribe() as heard, Publisher(parse_broker(broker.address), "NAME", folder):
            wait_until(lambda: len(dict(heard)) > 1)
            yield from _printed("monitor", "--broker", broker.address, "--home", folder)
        for name, text in heard:
            yield f"topic {name}"
            if text.startswith("{"):
                yield from (f"topic {name} {field}" for field in _fields(json.loads(text)))
    finally:
        broker.stop()


def documents(folder):
    """The fields that each command really prints."""
    (folder / "secret").write_text(PASSPHRASE)
    secret = ["--passphrase-file", folder / "secret"]
    home = ["--home", folder / "home", *secret]
    yield from _printed("init", "--home", folder / "new", *secret)
    yield from _printed("restore", FIXTURES / "3e3705e-three-stimulus/vault.backup", *home)
    unfinished, finished = (
        row["id"] for row in json.loads(cit("sessions", "--json", *home).stdout)
    )
    (folder / "home/station.toml").write_text('[headset]\nprofile = "simulated"')
    with patch.dict(os.environ, SDL_VIDEODRIVER="dummy"):
        yield from _printed("doctor", *home)
    for arguments in (
        ["sessions"],
        ["show", finished],
        ["resume", unfinished],
        ["report", finished, "--out", folder / "report.html"],
        ["export", finished, "--out", folder / "bundle.zip"],
        ["verify", folder / "bundle.zip"],
        ["backup", "--out", folder / "backup"],
        ["keys list"],
        ["keys public"],
        ["keys add", "spare", "--recovery"],
        ["keys remove", "spare"],
        ["erase", unfinished, "--yes"],
        ["log"],
        ["check", example_file("three-stimulus")],
    ):
        yield from _printed(*arguments, *home)

    made = writers.sample(repeats=25, recognised=[3])
    recording = writers.brainvision(folder, made)
    for choice in ([], ["--probe", 3, "--target", 4], ["--search"]):
        yield from _printed("analyze", recording, "--set", "draws=200", *choice)
    for onset, _ in made.events:
        made.data_uv[0, onset + 10 : onset + 60] += np.float32(5000)
    yield from _printed("calibrate", writers.brainvision(folder, made, "flashes"), *home)
    scores = [
        f"{'present' if n % 2 else 'absent'},{n % 2 * 40 + n},{n},{n // 6}" for n in range(12)
    ]
    (folder / "scores.csv").write_text("\n".join(["truth,one,other,group", *scores]))
    yield from _printed("evaluate", folder / "scores.csv", "--score", "one", "--compare", "other")


def _printed(command, *arguments):
    outcome = cit(*command.split(), *arguments, "--json")
    assert outcome.stdout, outcome.stderr
    return [f"json {command} {field}" for field in _fields(json.loads(outcome.stdout))]


def _fields(value, path=""):
    if isinstance(value, list):
        for each in value:
            yield from _fields(each, f"{path}[]")
    # Which causes of rejection appear is chance.
    elif isinstance(value, dict) and not path.endswith(".rejected"):
        for name, each in value.items():
            inner = f"{path}.{'*' if path.endswith(_OPEN_ENDED) else name}"
            yield inner
            yield from _fields(each, inner)


def surface(folder):
    return {*flags(), *settings(), *routes(), *topics(folder), *documents(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        names = surface(Path(folder)) | {*RELEASED.read_text().splitlines()}
    RELEASED.write_text("".join(f"{name}\n" for name in sorted(names)))
